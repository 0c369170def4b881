"""A run, the copy of its inputs, and its sections as they were drawn."""

import datetime as dt
import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar

import pandas as pd
from django.conf import settings
from django.db import Error, models
from django.utils import timezone

from somnarium.analyses import ANALYSES, analysis_named
from somnarium.basics.long_tables import concatenate_tables
from somnarium.compat.old_tables import old_layout_among
from somnarium.compat.results import result_as_today, tables_as_today
from somnarium.errors import InputError
from somnarium.framework import analysis as framework
from somnarium.framework.inputs.sources import Source
from somnarium.framework.notes import NOTES
from somnarium.framework.parameters import Parameters
from somnarium.framework.reporting.record import described_parameters
from somnarium.framework.running.steps import software_version
from somnarium.framework.trained import TrainedModel
from somnarium.pages.drawing import Drawing
from somnarium_web.archive.models import Deletable, Recording, Study
from somnarium_web.archive.models.sources import StoredSource
from somnarium_web.archive.models.studies import OutsideBin
from somnarium_web.runs.models.outputs import Output, StoredTable, parquets_of
from somnarium_web.runs.scope import Scope
from somnarium_web.runs.tables import from_parquet
from somnarium_web.storage import store
from somnarium_web.work.jobs import UNFINISHED, State

T = TypeVar("T")
# Begins the key of a correction that is about a damaged file, and not about the software.
DAMAGE = "damage"


class _Sources(Mapping[str, Source]):
    """Those of a thousand nights take seconds to load, and most pages need none."""

    def __init__(self, run: "Run") -> None:
        self._run = run

    def __getitem__(self, name: str) -> Source:
        return self._run.sources[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._run.sources)

    def __len__(self) -> int:
        return len(self._run.sources)


class Step(models.TextChoices):
    PREPARE = "prepare", "Checking the recordings"
    PLAN = "plan", "Planning the work"
    COMPUTE = "compute", "Computing"
    COMBINE = "combine", "Putting the results together"


class Run(Deletable):
    """One analysis of some recordings. It holds a copy of its inputs, so later edits cannot change it."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="runs")
    analysis_name = models.CharField(max_length=50)
    # Text, like a Part's spec, because PostgreSQL's own JSON type would reorder the keys.
    parameters = models.TextField()
    software_version = models.CharField(max_length=100)
    state = models.CharField(max_length=10, choices=State, default=State.RUNNING, db_index=True)
    error = models.TextField(blank=True)
    finding = models.TextField(blank=True)
    # The JSON of the engine's Record. The first release wrote none.
    stored_record = models.TextField(blank=True)
    # By the key of each correction that it was checked against: what to tell its readers, or nothing.
    corrections = models.JSONField(default=dict)
    # A `Scope`. The first release stored none, and an upgrade works it out.
    stored_scope = models.JSONField(null=True)
    output = models.OneToOneField(Output, models.RESTRICT, null=True, related_name="+")
    started_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    finished_at = models.DateTimeField(null=True)
    n_recordings = models.PositiveIntegerField(default=0)

    objects: ClassVar[OutsideBin[Self]] = OutsideBin()

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"{self.title}, run {self.pk}"

    @property
    def title(self) -> str:
        return self.analysis.title if self.analysis_name in ANALYSES else self.analysis_name

    @property
    def analysis(self) -> framework.Analysis[Any]:
        return analysis_named(self.analysis_name)

    @property
    def state_title(self) -> str:
        """A list has asked for `has_begun` with its rows."""
        if self.state != State.RUNNING:
            return self.get_state_display()
        has_begun = (
            self.has_begun if hasattr(self, "has_begun") else self.parts.exclude(started_at=None).exists()
        )
        return "Running" if has_begun else "Queued"

    @property
    def scope(self) -> Scope:
        return Scope.model_validate(self.stored_scope or {})

    @property
    def is_of_this_version(self) -> bool:
        return self.software_version == software_version()

    @cached_property
    def stored_parameters(self) -> dict[str, Any]:
        """As the run had them, whatever this version would make of them."""
        return dict(json.loads(self.parameters))

    @property
    def declared_parameters(self) -> type[Parameters]:
        return self.analysis.parameters if self.analysis_name in ANALYSES else Parameters

    @property
    def described_parameters(self) -> list[tuple[str, str]]:
        return described_parameters(self.declared_parameters, self.stored_parameters)

    @cached_property
    def settings(self) -> Parameters:
        """Only for computing and drawing. Raises `InputError` where this version does not accept them."""
        parameters: Parameters = self.analysis.parameters.checked(self.stored_parameters)
        return parameters

    @property
    def misfit(self) -> str:
        """Why this version cannot work with the run's settings, if it cannot."""
        try:
            _ = self.settings
        except InputError as error:
            return str(error)
        return ""

    @property
    def correction_texts(self) -> list[str]:
        return [text for text in self.corrections.values() if text]

    @property
    def drew_on_damage(self) -> bool:
        return any(key.startswith(DAMAGE) for key in self.corrections)

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        return self.output.frames() if self.output else {}

    @property
    def table_names(self) -> list[str]:
        return framework.exported_names(self.tables)

    @property
    def old_layout_names(self) -> list[str]:
        """Return the names of the tables that are only kept for scripts."""
        return old_layout_among(self.tables, self.analysis_name, self.software_version)

    @property
    def shown_table_names(self) -> list[str]:
        return [name for name in self.table_names if name not in self.old_layout_names]

    @property
    def notes(self) -> pd.DataFrame:
        """Return its notes, each with a code."""
        return tables_as_today(self.tables, self.analysis_name, self.software_version)[NOTES]

    @cached_property
    def sources(self) -> dict[str, Source]:
        return {own.name: own.source for own in self.inputs.all()}

    @property
    def applied_model(self) -> TrainedModel | None:
        model = self.stored_parameters.get("model")
        return TrainedModel.model_validate(model) if model else None

    @property
    def took_s(self) -> float:
        return ((self.finished_at or timezone.now()) - self.started_at).total_seconds()

    def result(
        self, tables: Mapping[str, pd.DataFrame] | None = None, *, only: str | None = None
    ) -> framework.Result[Any]:
        """With `only`, that one recording's source is loaded and not the whole cohort's."""
        sources = {only: self.inputs.get(name=only).source} if only else _Sources(self)
        result = framework.Result(
            self.settings, sources, self.tables if tables is None else tables, self.detail
        )
        return result_as_today(result, self.analysis_name, self.software_version)

    def detail(self, name: str, recording: str) -> pd.DataFrame:
        own = self.parts.filter(input__name=recording).order_by("pk").values_list("output", flat=True)
        tables = (StoredTable.objects.filter(output=output, name=name) for output in own if output)
        return concatenate_tables([from_parquet(data) for table in tables for data in parquets_of(table)])

    def ask(
        self,
        question: Callable[[framework.Analysis[Any], framework.Result[Any]], T],
        otherwise: T,
        *,
        only: str | None = None,
    ) -> T:
        """What today's analysis makes of the result, or `otherwise` where an old one is beyond it."""
        if self.misfit:
            return otherwise
        try:
            return question(self.analysis, self.result(only=only))
        except (Error, OSError):
            raise  # The surroundings' faults pass, and must not be taken for an answer.
        except Exception:
            if self.is_of_this_version:
                raise
            logging.getLogger(__name__).warning("Run %s is beyond this version.", self.pk, exc_info=True)
            return otherwise

    def proposals(self) -> Sequence[framework.Proposal]:
        return self.ask(lambda analysis, result: analysis.propose(result), ())

    def candidates(self) -> Sequence[framework.Candidate]:
        return self.ask(lambda analysis, result: analysis.candidates(result), ())

    def progress(self) -> dict[str, Any]:
        """The step that the run is in, how far it has come, and about how long it has to go."""
        step = self.parts.order_by("pk").values_list("step", flat=True).last()
        finished, worked = ~models.Q(state__in=UNFINISHED), models.Q(started_at__isnull=False)
        counts = self.parts.filter(step=step).aggregate(
            total=models.Count("pk"),
            finished=models.Count("pk", filter=finished),
            computed=models.Count("pk", filter=finished & worked),
            running=models.Count("pk", filter=models.Q(state=State.RUNNING)),
            began=models.Min("started_at"),
        )
        left_s = None
        if step == Step.COMPUTE and counts["computed"]:
            elapsed: dt.timedelta = timezone.now() - counts["began"]
            left_s = max(
                1,
                round(elapsed.total_seconds() / counts["computed"] * (counts["total"] - counts["finished"])),
            )
        return {**counts, "step": Step(step).label if step else "", "left_s": left_s}


class Change(models.TextChoices):
    """What has become of a run's input. The design is its subject, condition, number and columns."""

    NONE = ""
    DESIGN = "design"
    NIGHT = "night"


class RunInput(models.Model):
    run = models.ForeignKey(Run, models.CASCADE, related_name="inputs")
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="+")
    name = models.CharField(max_length=255)
    # A somnarium.framework.inputs.sources.Source without its path, since the data folder may move.
    data = models.JSONField()
    digest = models.CharField(max_length=64)
    # The name and version of the scoring that the run followed.
    scoring = models.TextField(blank=True)
    # How the recording differed from this when it last had that fingerprint. It only saves looking again.
    fingerprint = models.CharField(max_length=64, blank=True)
    change = models.CharField(max_length=10, choices=Change, blank=True)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def source(self) -> Source:
        sha256 = self.data["sha256"]
        return StoredSource.model_validate(self.data | {"path": sha256 and store.path_of(sha256)})


class DrawnSection(models.Model):
    """A section at its default choices, as the JSON of a `Drawing`. Once drawn, it never changes."""

    run = models.ForeignKey(Run, models.CASCADE, related_name="drawn_sections")
    key = models.CharField(max_length=100)
    software_version = models.CharField(max_length=100)
    stored_drawing = models.TextField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "key"], name="one_drawing_of_a_section")]

    def __str__(self) -> str:
        return self.key

    @property
    def drawing(self) -> Drawing:
        return Drawing.model_validate_json(self.stored_drawing)
