"""A manifest tells the command line what the site knows of a recording. See docs/command-line.md."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from somnarium.basics.words import listed
from somnarium.errors import InputError, about
from somnarium.framework.inputs.sources import Source
from somnarium.framework.parameters import describe_invalid
from somnarium.methods.sleep.limits import with_lights_set
from somnarium.reading.converting.opening import open_files
from somnarium.reading.files.checksums import file_sha256
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.files.text import read_text
from somnarium.reading.recordings.montage import Montage
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.recordings.sidecars import stated_beside
from somnarium.reading.recordings.stated import Stated
from somnarium.reading.scorings.alignment import placed, placed_events, time_of_day
from somnarium.reading.scorings.building import build_events, build_scoring, has_stages
from somnarium.reading.scorings.codes import parse_codes
from somnarium.reading.scorings.events import Event, events_of
from somnarium.reading.scorings.meanings import Meaning
from somnarium.reading.scorings.reading import read_event_timeline, read_scoring, read_timelines
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.timeline import Timeline, one_per_epoch
from somnarium.reading.scorings.vocabulary import with_vocabulary
from somnarium.reading.subjects import Subject


class _Strict(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class ScoringEntry(_Strict):
    """A file, or the stages themselves. Without `offset_s` it is placed by the clock, or from the start."""

    file: str | None = None
    stages: list[str] | None = None
    codes: str | None = None
    epoch_s: float | None = None
    stage_column: str | None = None
    offset_s: float | None = None
    by_model: bool = False
    # What was doubtful when `stages` were read from their file.
    warnings: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if (self.file is None) == (self.stages is None):
            raise ValueError("A scoring needs either file or stages")
        return self

    def read(self, folder: Path) -> Scoring:
        if self.file is not None:
            return read_scoring(
                folder / self.file, self.codes, epoch_s=self.epoch_s, stage_column=self.stage_column
            )
        timeline = Timeline(
            layout="manifest", marks=one_per_epoch(self.stages or []), timing="epochs", only_stages=True
        )
        scoring = build_scoring(timeline, parse_codes(self.codes), self.epoch_s)
        return replace(scoring, warnings=[*self.warnings, *scoring.warnings])


class Entry(_Strict):
    """Paths count from the manifest's folder. With `events` given, no file's own events are added."""

    name: str
    # Several are consecutive files of one night.
    file: str | list[str] | None = None
    sha256: str | None = None
    subject: Subject | None = None
    condition: str = ""
    night: int | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    clock: dt.time | None = None
    simulated: bool = False
    montage: Montage = Field(default_factory=Montage)
    scorings: list[ScoringEntry] | None = None
    events: list[Event] | None = None
    event_files: list[str] = Field(default_factory=list)
    event_column: str | None = None
    vocabulary: dict[str, Meaning] = Field(default_factory=dict)
    bad_channels: list[str] = Field(default_factory=list)
    inverted_channels: list[str] = Field(default_factory=list)
    lights_off_s: float | None = None
    lights_on_s: float | None = None
    set_aside: str = ""

    @model_validator(mode="after")
    def _lights_are_in_order(self) -> Self:
        if (
            self.lights_off_s is not None
            and self.lights_on_s is not None
            and self.lights_on_s <= self.lights_off_s
        ):
            raise ValueError("lights_on_s must come after lights_off_s")
        return self

    def _opened(self, files: list[Path]) -> tuple[Recording, Montage]:
        plain = open_files(files, Montage())
        stated = plain.stated.updated_by(stated_beside(files[0], [own.label for own in plain.channels]))
        montage = self._montage(stated)
        return open_files(files, montage), montage

    def _montage(self, stated: Stated) -> Montage:
        """An entry's own list of bad or inverted channels, even an empty one, overrules the files'."""
        bad = self.bad_channels if "bad_channels" in self.model_fields_set else stated.bad
        inverted = self.inverted_channels if "inverted_channels" in self.model_fields_set else stated.inverted
        decided = {"bad": (*self.montage.bad, *bad), "inverted": (*self.montage.inverted, *inverted)}
        return stated.under(self.montage).model_copy(update=decided)

    def source(self, folder: Path) -> tuple[Source, list[str]]:
        """The source, and any warnings that belong to no scoring."""
        files = [folder / own for own in ([self.file] if isinstance(self.file, str) else self.file or [])]
        with about(files[0].name if files else self.name):
            recording, montage = self._opened(files) if files else (None, self._montage(Stated()))
            path = recording.path if recording else None
            own = (
                read_timelines(path)[""] if path and (self.scorings is None or self.events is None) else None
            )
            embedded = [build_scoring(own, {})] if own and self.scorings is None and has_stages(own) else []
        read = [
            (replace(got := entry.read(folder), by_model=got.by_model or entry.by_model), entry.offset_s)
            for entry in self.scorings or []
        ]
        read += [
            (replace(scoring, warnings=["The stages are those inside the recording."]), 0.0)
            for scoring in embedded
        ]
        clock = recording.clock if recording else next((scoring.start for scoring, _ in read), None)
        scorings = [
            placed(scoring, clock, recording.end_s if recording else None, offset_s)
            for scoring, offset_s in read
        ]

        events, warnings = with_vocabulary(self.events or [], self.vocabulary), []
        if self.events is None:
            events += with_vocabulary(build_events(own) if own else [], self.vocabulary)
            events += with_vocabulary(scorings[0].events if scorings else [], self.vocabulary)
        for name in self.event_files:
            with about(Path(name).name):
                timeline = read_event_timeline(folder / name, self.event_column)
                if timeline.only_stages and not timeline.events:
                    raise InputError(
                        "No events were found. An event list needs an onset and a label for each."
                    )
                listed_here = events_of(self.name, build_events(timeline), timeline.recordings)
            moved, doubts = placed_events(
                listed_here, timeline.start, clock, recording.end_s if recording else None
            )
            events += with_vocabulary(moved, self.vocabulary)
            warnings += [f"{Path(name).name}: {text}" for text in [*timeline.warnings, *doubts]]
        sha256 = file_sha256(path) if path else None
        if path and self.sha256 not in (None, sha256):
            warnings.append(
                f"{files[0].name} differs from the file that the manifest was written for, if only in "
                f"its header."
            )
        source = Source(
            name=self.name,
            subject=self.subject or Subject(code=self.name),
            path=path,
            sha256=sha256,
            condition=self.condition,
            night=self.night,
            columns=self.columns,
            clock=self.clock or time_of_day(clock),
            simulated=self.simulated,
            montage=montage,
            scorings=[replace(scoring, events=[]) for scoring in scorings],
            events=with_lights_set(list(dict.fromkeys(events)), self.lights_off_s, self.lights_on_s),
            set_aside=self.set_aside,
            kept_with_it=recording and recording.kept_with_it,
        )
        return source, warnings


class Manifest(_Strict):
    format: Literal[1] = 1
    # For all recordings. An entry's own comes first.
    vocabulary: dict[str, Meaning] = Field(default_factory=dict)
    recordings: list[Entry]
    # What was doubtful when a folder's files were paired.
    warnings: list[str] = Field(default_factory=list)

    @field_validator("recordings")
    @classmethod
    def _share_the_vocabulary(cls, entries: list[Entry], info: ValidationInfo) -> list[Entry]:
        shared = info.data.get("vocabulary", {})
        return [entry.model_copy(update={"vocabulary": shared | entry.vocabulary}) for entry in entries]

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        with about(path.name):
            if container_of(path) != "text":
                raise InputError("This is no manifest; expected a JSON file.")
            try:
                return cls.model_validate_json(read_text(path))
            except ValidationError as error:
                raise InputError(describe_invalid(error)) from None

    @classmethod
    def of(cls, sources: Iterable[tuple[Source, str | None]]) -> "Manifest":
        """The manifest that gives these sources again, each with the name of its file."""
        shared = {
            "name",
            "sha256",
            "subject",
            "condition",
            "night",
            "columns",
            "clock",
            "simulated",
            "events",
            "set_aside",
        }
        entries = []
        for source, file in sources:
            scorings = [
                ScoringEntry(stages=s.stages, epoch_s=s.epoch_s, offset_s=s.onset_s, by_model=s.by_model)
                for s in source.scorings
            ]
            entries.append(
                Entry(
                    file=file,
                    scorings=scorings,
                    montage=source.montage.model_copy(update={"bad": (), "inverted": ()}),
                    bad_channels=list(source.montage.bad),
                    inverted_channels=list(source.montage.inverted),
                    **{name: getattr(source, name) for name in shared},
                )
            )
        return cls(recordings=entries)

    def entry(self, name: str) -> Entry:
        if found := [entry for entry in self.recordings if entry.name == name]:
            return found[0]
        raise InputError(
            f"The manifest has no recording {name}. It has {listed(e.name for e in self.recordings)}."
        )
