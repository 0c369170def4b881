"""Spindles and slow waves, and whether they account for the tails and the skew of an epoch."""

from collections.abc import Iterable, Sequence

import numpy as np

from somnarium.analyses.sleep_events import manuscript, sections, study, wording
from somnarium.analyses.sleep_events.measures import DENSITIES, KIND_TITLES, declared_measures
from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.analyses.sleep_events.yasa_search import YasaSearch
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Result, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.table import Measure
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.measuring.measure_set import Measured
from somnarium.reading.scorings.events import Event


class SleepEvents(MeasureAnalysis[EventParameters]):
    name = "sleep-events"
    title = "Spindles and slow waves"
    summary = (
        "Finds spindles and slow waves, describes them by stage and through the night, and tests their "
        "coupling and whether they go with an epoch's heavy tails and skew."
    )
    parameters = EventParameters
    details = frozenset({"_trough_power"})
    proposed = {"preset": "wavelet"}
    presets = {"YASA's thresholds": {"preset": "yasa"}, "Sensitive thresholds": {"preset": "sensitive"}}
    working_tables = frozenset({"_surrogates"})
    keeps_unscored = True  # They are not searched, and a detector may still read them as a margin.
    exclusion_reasons = {"stage": "of other stages", "amplitude": "of implausible amplitude"}
    inversion_would = "change the slow waves and turn the phase of coupling"
    part_for_each_channel = True
    compares_stages = False
    first_maps = dict.fromkeys(DENSITIES, "")
    page_sections = sections.SECTIONS
    key_measures = [
        *((f"spindle_{name}", "N2") for name in ("density_per_min", "frequency_hz", "duration_s")),
        *((f"slow_wave_{name}", "N3") for name in ("density_per_min", "amplitude")),
    ]

    def measures_for(self, settings: EventParameters) -> dict[str, Measure]:
        return declared_measures(slow_waves_need_microvolts=settings.slow_waves != "relative")

    def choose_epochs(self, task: Task[EventParameters]) -> list[Epochs]:
        """Return each channel's epochs in the stages that are searched, or all of them without a scoring."""
        chosen, stages = super().choose_epochs(task), task.parameters.stages
        if not task.source.scoring:
            task.add_note("searched_without_scoring")
            return chosen
        searched = []
        for epochs in chosen:
            in_stages = epochs.excluding(epochs.numbers[~np.isin(epochs.stages, stages)], "stage")
            if len(in_stages):
                searched.append(in_stages)
            else:
                task.add_note("no_epoch_to_search", channel=epochs.channels[0])
        if not searched:
            raise InputError(
                f"There is no usable epoch of {listed(stages)}. The setting “Stages” can choose others."
            )
        return searched

    def measure_recording(self, task: Task[EventParameters], epochs: Epochs) -> Measured:
        if task.parameters.preset != "wavelet":
            return YasaSearch(task, epochs).measured()
        # Loads numba, which the site itself never needs.
        from somnarium.analyses.sleep_events.wavelet_search import WaveletSearch

        return WaveletSearch(task, epochs).measured()

    def combine_recordings(self, cohort: Cohort[EventParameters]) -> Measured:
        return Measured(tables=study.study_tables(cohort))

    def findings(self, result: Result[EventParameters]) -> Iterable[str]:
        return wording.findings(result)

    def methods(self, result: Result[EventParameters]) -> Iterable[str]:
        return manuscript.methods(result)

    def detections(self, result: Result[EventParameters], recording: str) -> Sequence[Event]:
        return [
            Event(row.onset_s, float(row.duration_s), f"{KIND_TITLES[row.kind]} ({row.channel})")
            for row in result.detail("events", recording).itertuples()
            if row.kind in KIND_TITLES
        ]

    def warm_up(self) -> None:
        from somnarium.methods.mixtures.fitting import fit
        from somnarium.methods.waves import traces
        from somnarium.methods.waves.rules import SPINDLE_BAND_HZ

        fit(noise := np.random.default_rng(0).standard_t(5, 200))
        signal = traces.Trace.reduced([[noise]], np.zeros(1), 100)
        traces.spindles_in(signal, traces.power_in(signal, SPINDLE_BAND_HZ), SPINDLE_BAND_HZ, core=1, edge=1)
        traces.swings_in(signal)
