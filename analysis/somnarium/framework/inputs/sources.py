"""Everything that is known about one recording when a run begins."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.framework.inputs.signal_survey import SignalSurvey
from somnarium.reading.recordings.montage import Montage
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.subjects import Subject


class Source(BaseModel):
    """Scorings and events are already placed: their times count from the recording's first sample.

    `path` is None where only a scoring is at hand. The first scoring is the one that analyses follow.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    name: str
    subject: Subject
    path: Path | None = None
    sha256: str | None = None
    condition: str = ""
    night: int | None = None
    # The night's own, from a sheet or the grid.
    columns: dict[str, str] = Field(default_factory=dict)
    clock: dt.time | None = None
    simulated: bool = False
    montage: Montage = Field(default_factory=Montage)
    scorings: list[Scoring] = Field(default_factory=list)
    events: list[Event] = Field(default_factory=list)
    # A person's reason for leaving this night out of every analysis.
    set_aside: str = ""
    # Whatever must live as long as it does, such as the temporary file at `path`.
    kept_with_it: Any = Field(None, exclude=True, repr=False)

    @property
    def scoring(self) -> Scoring | None:
        return self.scorings[0] if self.scorings else None

    def open(self) -> Recording:
        if self.path is None:
            raise InputError("There is a scoring and no recording, and this analysis needs the signals.")
        return Recording(self.path, self.montage)

    def survey(self, recording: Recording, epoch_s: float) -> SignalSurvey:
        """Of the opened recording. An archive gives the one that it has kept."""
        return SignalSurvey(recording, epoch_s)

    def for_one_part(self) -> "Source":
        """Without what only a cohort's statistics use, so that regrouping subjects computes nothing again."""
        return self.model_copy(
            update={"subject": Subject(code=""), "condition": "", "night": None, "columns": {}}
        )

    def digest(self) -> str:
        """Changes with anything that a part can see. The file counts by its content, not by its place."""
        return hashlib.sha256(self.for_one_part().model_dump_json(exclude={"path"}).encode()).hexdigest()


def with_subjects_reconciled(sources: Sequence[Source]) -> list[Source]:
    """What one night says of its subject holds for all that subject's nights, and none may contradict it."""
    known: dict[str, dict[str, object]] = {}
    for source in sources:
        facts = known.setdefault(source.subject.code, {})
        for name in ("group", "sex", "age"):
            if (value := getattr(source.subject, name)) in ("", None):
                continue
            if facts.setdefault(name, value) != value and name != "age":  # Nights may be years apart.
                raise InputError(
                    f"Subject {quoted(source.subject.code)} is given the {name} {facts[name]} and also "
                    f"{value}. Two people need two codes."
                )
    own_age = [{} if s.subject.age is None else {"age": s.subject.age} for s in sources]
    return [
        s.model_copy(update={"subject": s.subject.model_copy(update=known[s.subject.code] | age)})
        for s, age in zip(sources, own_age, strict=True)
    ]
