"""An analysis that says what to compute from clean epochs. The framework does the rest."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, cast

import numpy as np

from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Job, P, Part, Result, Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.epochs.polarity import note_if_inverted
from somnarium.framework.measures.places import PLACES, places_table
from somnarium.framework.measures.table import Measure
from somnarium.measuring import page
from somnarium.measuring.averaging import Averaging
from somnarium.measuring.checks import checked_measure, checked_measured
from somnarium.measuring.cohort import CHANNELS, LOG
from somnarium.measuring.combining import combine_cohort
from somnarium.measuring.measure_set import MeasureSet
from somnarium.measuring.parameters import MeasureParameters
from somnarium.measuring.recording import RecordingTables, chosen_tables
from somnarium.pages.blocks import Page, Section


class MeasureAnalysis(MeasureSet[P], Analysis[P]):
    """Declare `measures`, and compute them in `measure` or another step of `MeasureSet`.

    The framework chooses the channels and epochs, and gives the units, the means by stage, cycle and hour,
    the table of measures, its comparisons, scalp maps, a figure and the shared sentences of the methods.
    """

    parameters = cast(type[P], MeasureParameters)
    marks_single_subjects = True
    # Further sets that it is made of. They are computed and shown in this order, before its own measures.
    measure_sets: Sequence[MeasureSet[P]] = ()

    # True where an epoch is excluded from all channels if it is excluded from one.
    channels_together: ClassVar[bool] = False
    # True where `Epochs` also has the unscored epochs of a scored recording.
    keeps_unscored: ClassVar[bool] = False
    # A channel that is sampled more slowly is excluded.
    slowest_hz: ClassVar[float] = 0
    # The words for its own reasons to exclude an epoch.
    exclusion_reasons: ClassVar[Mapping[str, str]] = {}
    # What inverted polarity would do to the results, such as "reverse the sign of skew".
    inversion_would: ClassVar[str] = ""
    # True where means limit their far epochs, and are also given without detected artefacts.
    robust_means: ClassVar[bool] = False
    compares_stages: ClassVar[bool] = True
    # A recording is one part of the work, unless each channel is one, or it has more samples than this.
    # A part with only some of the epochs can return tables, and leaves values to `combine_recordings`.
    part_for_each_channel: ClassVar[bool] = False
    samples_in_a_part: ClassVar[int | None] = None
    has_maps: ClassVar[bool] = True
    # The measures that the scalp maps open on, if they have them, each with any sentence to stand below it.
    first_maps: ClassVar[Mapping[str, str]] = {}

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.details = frozenset(cls.details) | {LOG}

    def choose_epochs(self, task: Task[P]) -> list[Epochs]:
        """Return the epochs of each channel with the main one first, or those of all channels together."""
        if self.channels_together:
            return [Epochs.of(task, keep_unscored=self.keeps_unscored)]
        return Epochs.of_each_channel(task, keep_unscored=self.keeps_unscored)

    def inspect(self, task: Task[P], epochs: Epochs) -> Tables:
        """Return any tables that `plan` needs of the main channel's epochs, or refuse the recording."""
        return {}

    @property
    def all_sets(self) -> list[MeasureSet[P]]:
        """Return its measure sets, and last itself."""
        return [*self.measure_sets, self]

    def declared_measures(self, settings: P) -> dict[str, Measure]:
        """Return the measures of all its sets by name."""
        declared: dict[str, Measure] = {}
        for measure_set in self.all_sets:
            measures = measure_set.measures_for(settings)
            if repeated := declared.keys() & measures.keys():
                raise InputError(f"The analysis declares the measure {min(repeated)} twice.")
            declared |= {name: checked_measure(name, measure) for name, measure in measures.items()}
        return declared

    def prepare(self, task: Task[P]) -> Tables:
        tables = RecordingTables(self._averaging(task.parameters))
        for measure_set in self.all_sets:
            tables.add(checked_measured(measure_set.measure_scoring(task)))
        prepared = tables.joined()
        if task.source.path or self.needs == "signals":
            with self._going_on_without_signals(task):
                prepared |= self._prepare_signals(task)
        return prepared

    def plan(self, job: Job[P], prepared: Tables) -> Sequence[Part]:
        parts: list[Part] = []
        if CHANNELS in prepared:
            for recording, specs in prepared[CHANNELS].groupby("recording", sort=False)["spec"]:
                parts += self._parts_of(recording, [json.loads(spec) for spec in specs], job.parameters)
        return parts

    def compute(self, task: Task[P]) -> Tables:
        tables = RecordingTables(self._averaging(task.parameters))
        with self._going_on_without_signals(task):
            tables.measure_signals(task, self.all_sets, by_channel=not self.channels_together)
            return tables.joined()
        return {}

    def combine(self, job: Job[P], tables: Tables) -> Tables:
        averaging = self._averaging(job.parameters)
        return combine_cohort(job, tables, self.all_sets, averaging, compares_stages=self.compares_stages)

    def present(self, result: Result[P]) -> Page:
        return page.build(self, result)

    def sections(self, result: Result[P]) -> Sequence[Section]:
        if type(self).present is not MeasureAnalysis.present:  # A plug-in may build a page of its own.
            return self.present(result).sections
        return page.sections(self, result)

    def _averaging(self, settings: P) -> Averaging:
        return Averaging(self.declared_measures(settings), self.robust_means)

    def _parts_of(self, recording: str, chosen: list[dict[str, Any]], settings: Any) -> Iterator[Part]:
        """Yield a recording's parts. `chosen` has the spec of each of its `Epochs`."""
        if self.samples_in_a_part:
            for spec in chosen:
                excluded = [number for numbers in spec["left_out"].values() for number in numbers]
                numbers = np.setdiff1d(range(spec["n_epochs"]), excluded).tolist()
                epoch_samples = spec["rate_hz"] * settings.epoch_s * len(spec["channels"])
                size = max(1, int(self.samples_in_a_part / epoch_samples))
                for first in range(0, len(numbers), size):
                    some = numbers[first : first + size]
                    yield Part(recording, f"Epochs {some[0]}–{some[-1]}", {"epochs": [spec], "numbers": some})
        elif self.part_for_each_channel:
            yield from (Part(recording, spec["channels"][0], {"epochs": [spec]}) for spec in chosen)
        else:
            yield Part(recording, spec={"epochs": chosen})

    def _prepare_signals(self, task: Task[P]) -> Tables:
        chosen = [epochs for epochs in self.choose_epochs(task) if self._is_fast_enough(epochs)]
        if not chosen:
            raise InputError("No channel could be used.")
        tables = self.inspect(task, chosen[0]) | chosen_tables(chosen, by_channel=not self.channels_together)
        channels = [channel for epochs in chosen for channel in epochs.channels]
        if self.inversion_would:
            note_if_inverted(task, channels)
        if self.has_maps:
            tables[PLACES] = places_table(task, channels)
        return tables

    def _is_fast_enough(self, epochs: Epochs) -> bool:
        rate_hz = min(epochs.rate_hz, epochs.stored_rate_hz)
        if rate_hz < self.slowest_hz:
            epochs.task.add_note("channel_too_slow", channel=", ".join(epochs.channels), rate_hz=rate_hz)
        return rate_hz >= self.slowest_hz

    @contextmanager
    def _going_on_without_signals(self, task: Task[P]) -> Iterator[None]:
        """Turn a fault of the signals into a warning, where the scoring alone still gives measures."""
        try:
            yield
        except InputError as error:
            if self.needs == "signals" or not task.source.scoring:
                raise
            task.add_note("signals_not_measured", message=str(error))
