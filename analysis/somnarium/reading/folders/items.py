"""A file of a batch with what is proposed for it, and a night that was there before the batch."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar

from somnarium.errors import InputError
from somnarium.reading.folders.designs import Design
from somnarium.reading.folders.findings import Findings, RecordingFacts
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.reading import chosen_timeline
from somnarium.reading.scorings.scoring import Scoring


class ExaminedFile(Protocol):
    """An upload to the site, or a file in a folder. Its `name` has its folders, which help to pair it."""

    @property
    def name(self) -> Any: ...  # A text, which mypy does not see through a field of Django's.

    @property
    def findings(self) -> Findings: ...


F = TypeVar("F", bound=ExaminedFile, covariant=True)


@dataclass(frozen=True)
class KnownNight:
    """Without `sha256` and `facts`, only its scoring is at hand."""

    name: str
    file_name: str
    sha256: str
    facts: RecordingFacts | None
    design: Design


@dataclass
class Item(Generic[F]):
    """One file. `target` names the recording that it belongs to, and is empty if it makes its own."""

    upload: F
    # The night, or the subject's code, on whose own page it was dropped.
    dropped_on: KnownNight | None = None
    dropped_on_subject: str = ""
    include: bool = True
    target: str = ""
    name: str = ""
    subject: str = ""
    night: int | None = None
    condition: str = ""
    column: str | None = None
    # Its further columns in a table of sessions.
    session: dict[str, str] = field(default_factory=dict)
    # What follows from those choices.
    scoring: Scoring | None = None
    events: dict[str, list[Event]] = field(default_factory=dict)
    scoring_name: str = ""
    summary: str = ""
    warnings: list[str] = field(default_factory=list)
    problem: InputError | None = None

    @property
    def found(self) -> Findings:
        return self.upload.findings

    @property
    def makes_recording(self) -> bool:
        return self.found.kind in ("recording", "scoring") and not self.target

    @property
    def covers(self) -> list[str]:
        """The recordings that an event list names, if it names several."""
        named = next(iter(self.found.timelines.values())).recordings if self.found.kind == "events" else []
        return named if len(named) > 1 else []

    @property
    def can_be_attached(self) -> bool:
        annotated = any(timeline.marks or timeline.events for timeline in self.found.timelines.values())
        return not self.covers and (annotated or self.found.kind == "events")

    def choose_column(self, stage_column: str | None) -> None:
        """By name or number, if the file holds several scorings."""
        if stage_column and len(self.found.timelines) > 1:
            with suppress(InputError):  # Then the file is asked about by name.
                self.column = chosen_timeline(self.found.timelines, stage_column)[0]


AnyItem = Item[ExaminedFile]
