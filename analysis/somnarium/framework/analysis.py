"""The five functions of an analysis, and what each is handed."""

import hashlib
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Generic, Literal, TypeVar

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats
from somnarium.basics.long_tables import Table, TablesOnDemand
from somnarium.framework.inputs.night import USUAL_EPOCH_S, Night
from somnarium.framework.inputs.sources import Source
from somnarium.framework.notes import Level, Note, make_note
from somnarium.framework.parameters import LimitParameters, Parameters
from somnarium.framework.trained import TrainedModel
from somnarium.pages.blocks import Block, Page, Section
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.scoring import Scoring

P = TypeVar("P", bound=Parameters)
Tables = dict[str, pd.DataFrame]
# (table, recording) → that table as the recording's own parts made it.
Detail = Callable[[str, str], pd.DataFrame]
MODEL = "_model"
# The table that names the package of an analysis which is not our own.
PROVIDER = "_provider"
# The label of a detection that asks a scorer to look at an epoch again.
UNCERTAIN = "Uncertain stage"
# Detections of this label are rare enough to be shown on the strip of the whole night too.
CANDIDATE = "Candidate"


@dataclass(frozen=True)
class Part:
    """A few seconds of work. `spec` is plain JSON data, and with the source it decides the outcome."""

    recording: str | None
    label: str = ""
    spec: dict[str, Any] = field(default_factory=dict)


@dataclass
class _Context(Generic[P]):
    parameters: P
    notes: list[tuple[str, Note]] = field(default_factory=list, init=False)

    def rng(self, *identity: object) -> np.random.Generator:
        """A generator that depends on the seed and on `identity`, and never on the order of the work."""
        digest = hashlib.sha256("\0".join(map(str, identity)).encode()).digest()
        return np.random.default_rng([self.parameters.seed, int.from_bytes(digest[:16])])

    def add_note(
        self, code: str, /, recording: str = "", level: Level | None = None, **fields: object
    ) -> None:
        """Put a note from a `notes.toml` on the result page. A part's notes get its recording's name."""
        self.notes.append((recording, make_note(code, level, **fields)))

    def note(self, text: str, level: Level = "note", recording: str = "", *, code: str = "") -> None:
        """Put a plug-in's own sentence on the result page. Notes with one `code` are shown together."""
        note = make_note("free_text", level, message=text)
        self.notes.append((recording, replace(note, code=code)))


@dataclass
class Task(_Context[P]):
    """What prepare and compute see: one recording, without its subject."""

    _source: Source | None
    spec: dict[str, Any]

    @property
    def source(self) -> Source:
        assert self._source is not None, "This part was planned without a recording."
        return self._source

    @cached_property
    def night(self) -> Night:
        own = self.parameters if isinstance(self.parameters, LimitParameters) else LimitParameters()
        return Night(
            self.source, getattr(own, "epoch_s", USUAL_EPOCH_S), own.trimming, whole=not own.keep_to_night
        )

    @property
    def recording(self) -> Recording:
        return self.night.recording

    def reading(self, **settings: object) -> "Task[P]":
        """On the same night with other channels, rate or filters. Its notes are its own."""
        other = replace(self, parameters=self.parameters.model_copy(update=settings))
        other.night = self.night
        return other


@dataclass
class Job(_Context[P]):
    """What plan and combine see: every recording that could be prepared, by name."""

    sources: Mapping[str, Source]
    # One row for each night, of how it was recorded and prepared. See `framework.preparation`.
    preparation: pd.DataFrame = field(default_factory=pd.DataFrame)
    detail: Detail = field(default=lambda table, recording: pd.DataFrame())
    # Set by combine, where the analysis trains something.
    model: TrainedModel | None = None

    def copies(self) -> list[list[str]]:
        """The names of recordings that are one and the same file."""
        by_content = defaultdict(list)
        for name, source in self.sources.items():
            by_content[source.sha256].append(name)
        return [names for sha256, names in by_content.items() if sha256 and len(names) > 1]

    def note_files_as_subjects(self, consequence: str) -> None:
        """Where nobody has said whose each recording is, two may be one person's."""
        if len(self.sources) > 1 and all(
            source.subject.code == name for name, source in self.sources.items()
        ):
            self.add_note("files_as_subjects", consequence=consequence)

    def subjects(self) -> pd.DataFrame:
        """One row for each recording: recording, subject, group, age, sex, condition and night."""
        rows = [
            (name, s.subject.code, s.subject.group, s.subject.age, s.subject.sex, s.condition, s.night)
            for name, s in self.sources.items()
        ]
        columns = ["recording", "subject", "group", "age", "sex", "condition", "night"]
        return pd.DataFrame(rows, columns=columns).astype({"age": float, "night": "Int64"})


@dataclass(frozen=True)
class Result(Generic[P]):
    """What present sees. A table is loaded when it is first used."""

    parameters: P
    sources: Mapping[str, Source]
    tables: Mapping[str, pd.DataFrame]
    detail: Detail

    @property
    def model(self) -> TrainedModel | None:
        return model_in(self.tables)

    @property
    def exported(self) -> list[str]:
        return exported_names(self.tables)

    def has_rows(self, table: str) -> bool:
        """Return whether the result has this table, with at least one row."""
        return table in self.tables and not self.tables[table].empty

    def rows_of(self, table: str, recording: str) -> pd.DataFrame:
        """Return one recording's rows of a table."""
        rows = self.tables[table]
        return rows[rows["recording"] == recording]


def model_in(tables: Mapping[str, pd.DataFrame]) -> TrainedModel | None:
    return TrainedModel.model_validate_json(tables[MODEL]["json"][0]) if MODEL in tables else None


def exported_names(tables: Iterable[str]) -> list[str]:
    """The tables that a user can download. Those that begin with `_` only serve the page."""
    return [name for name in tables if not name.startswith("_")]


def exported(tables: Mapping[str, pd.DataFrame]) -> dict[str, Table]:
    """For writers, so a long table stays in its pieces."""
    given = tables.as_given if isinstance(tables, TablesOnDemand) else tables
    return {name: given[name] for name in exported_names(tables)}


@dataclass(frozen=True)
class Proposal:
    """A placed scoring that a member may accept. It `corrects` the one in use, or is a model's own."""

    recording: str
    text: str
    scoring: Scoring
    corrects: bool = False


@dataclass(frozen=True)
class Candidate:
    """A stretch that a member may accept into a recording's events, or reject.

    `text` says why it is here, and the viewer opens at `peak_s`.
    """

    recording: str
    event: Event
    text: str
    peak_s: float


@dataclass(frozen=True)
class Curve:
    """A value through a whole recording, in order of time. Candidates lie above its `threshold`."""

    title: str
    times_s: Floats
    values: Floats
    threshold: float


class Analysis(ABC, Generic[P]):
    """The site, the command line and the report know an analysis only through this class.

    A part's tables get a `recording` column from the framework, and are then stacked by name.
    Raise `InputError` for anything that the user can mend: that part fails alone, with the message.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    summary: ClassVar[str]
    parameters: type[P]
    # The least that a recording must have to take part.
    needs: ClassVar[Literal["signals", "signals or scoring", "scoring", "nothing"]] = "signals"
    # The demo runs it on the simulated study of this field.
    field: ClassVar[Literal["sleep", "epilepsy"]] = "sleep"
    # The site runs it unasked, with its defaults, whenever a scoring arrives.
    automatic: ClassVar[bool] = False
    # False where stages are the truth to learn from or to be judged by. A model's are then hidden.
    takes_predicted_stages: ClassVar[bool] = True
    # Tables that stay with their parts for `Job.detail` and `Result.detail`, being too large to stack for a
    # cohort.
    details: ClassVar[frozenset[str]] = frozenset()
    # Named sets of parameters that the form offers, such as the paper's own.
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    # Where a better method has come since a default was released, the values that the form starts from.
    proposed: ClassVar[Mapping[str, Any]] = {}
    # The tables that hold the numbers of its finding, beside those of any comparison.
    main_tables: ClassVar[Sequence[str]] = ("measures",)
    # True where its blocks say when they are about single subjects. Otherwise a report that leaves out
    # single subjects also searches all words for their names.
    marks_single_subjects: ClassVar[bool] = False
    # Set by the registry for a plug-in: its package, with the version.
    provided_by = ""

    def prepare(self, task: Task[P]) -> Tables:
        """Find what the parts need to know of a whole recording first."""
        return {}

    def plan(self, job: Job[P], prepared: Tables) -> Sequence[Part]:
        return [Part(name) for name in job.sources]

    @abstractmethod
    def compute(self, task: Task[P]) -> Tables: ...

    def combine(self, job: Job[P], tables: Tables) -> Tables:
        """The tables of the result, from those of prepare and compute. Any may be a `LongTable`."""
        return tables

    @abstractmethod
    def present(self, result: Result[P]) -> Page: ...

    def sections(self, result: Result[P]) -> Sequence[Section]:
        """Return the sections of the page alone, which a reader's choice draws again."""
        return self.present(result).sections

    def propose(self, result: Result[P]) -> Sequence[Proposal]:
        return []

    def candidates(self, result: Result[P]) -> Sequence[Candidate]:
        """The most promising first."""
        return []

    def detections(self, result: Result[P], recording: str) -> Sequence[Event]:
        """What the viewer lays over the traces. Here and below, `result.sources` may hold no other."""
        return []

    def beside_traces(self, result: Result[P], recording: str, at_s: float) -> Iterable[Block]:
        """What the viewer shows of this moment, in a column 300 pixels wide."""
        return []

    def beneath_traces(self, result: Result[P], recording: str) -> Curve | None:
        """What the viewer draws under the signals while the candidates are reviewed."""
        return None

    def warm_up(self) -> None:
        """Compile whatever compute needs, so that no user's run waits for it."""
