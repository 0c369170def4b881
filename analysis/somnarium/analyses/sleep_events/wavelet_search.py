"""The search of one channel with the wavelet detectors, and the coupling of what they find."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_events.measures import ALL_KIND_TITLES, BAND_OF_KIND, COUPLING_COLUMNS
from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.analyses.sleep_events.search import ChannelSearch, Detected, Shapes
from somnarium.basics.arrays import Booleans, Floats
from somnarium.basics.long_tables import concatenate_tables
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.methods.spectra.multitaper import multitaper
from somnarium.methods.statistics.paired import holm
from somnarium.methods.waves import blocks, coupling, detection, slow_waves, traces
from somnarium.methods.waves.own_bands import own_bands
from somnarium.methods.waves.rules import SPINDLE_BAND_HZ, Band
from somnarium.methods.waves.traces import Trace
from somnarium.methods.waves.waveforms import TIMES_S, Averages
from somnarium.pages.figures.theme import stages_among
from somnarium.reading.scorings.stages import STAGES

_COLUMNS = ["kind", *detection.COLUMNS, "epoch", "stage", "phase_deg"]
# A night of 256 channels has a million events.
_COMPACT = {
    "kind": pd.CategoricalDtype(list(ALL_KIND_TITLES)),
    "stage": pd.CategoricalDtype(STAGES),
    "epoch": np.int32,
    **dict.fromkeys(("duration_s", "amplitude", "frequency_hz", "phase_deg"), np.float32),
}


class WaveletSearch(ChannelSearch):
    kinds = (*BAND_OF_KIND, "slow_wave")

    def __init__(self, task: Task[EventParameters], epochs: Epochs) -> None:
        super().__init__(task, epochs, epochs.rate_hz)
        self.runs = blocks.runs_around(self.clean, self.searched, epochs.first_after_gaps)
        self.has_spindles = "spindle" in self.possible_kinds()
        # The thresholds, which `detect` sets from the night itself.
        self.mean_powers: dict[str, float] = {}
        self.is_slow_wave: Callable[[pd.DataFrame], Booleans] | None = None

    def detect(self) -> Detected:
        signal = self._signal(self.read)
        swings, phase = traces.swings_in(signal)
        swings = self.placed(swings)
        rule = self._set_slow_wave_rule(swings)
        setup: dict[str, object] = {"rate_hz": signal.rate_hz, "rms_threshold": math.nan}
        setup["slow_wave_rule"] = rule
        waves = swings[self.is_slow_wave(swings)] if self.is_slow_wave else swings[:0]
        found = {"slow_wave": waves} if self.is_slow_wave else {}
        waveforms, trough_power = Averages(), Averages()
        couplings: list[tuple[object, ...]] = []
        waveforms.add("slow_wave", *_windows(signal, waves, "peak_s", "slow_wave"))
        for kind, band_hz in self._bands(signal).items():
            power = traces.power_in(signal, band_hz)
            self.mean_powers[kind] = float(self._searched_epochs(power).mean(dtype=float))
            found[kind] = spindles = self._spindles(kind, signal, power, band_hz)
            setup |= {f"{kind}_from_hz": float(band_hz[0]), f"{kind}_to_hz": float(band_hz[1])}
            if kind == "spindle":
                waveforms.add(kind, *_windows(signal, spindles, "crest_s", kind))
            if self.is_slow_wave:
                found[kind] = spindles = _on_their_waves(spindles, waves, phase)
                couplings += self._coupling(kind, spindles, waves, phase)
                windows, whole = power.around(waves["peak_s"].to_numpy(), TIMES_S["slow_wave"], order=1)
                trough_power.add(kind, windows / self.mean_powers[kind], waves["stage"].to_numpy()[whole])
        if not found:
            raise InputError("The rate is too low for spindles, and slow waves need a known unit.")
        events = concatenate_tables(
            [rows.assign(kind=kind).reindex(columns=_COLUMNS) for kind, rows in found.items()]
        )
        tables = {
            "waveforms": waveforms.table().assign(unit=self.epochs.unit),
            "_trough_power": trough_power.table(TIMES_S["slow_wave"]),
        }
        if couplings:
            table = pd.DataFrame(couplings, columns=COUPLING_COLUMNS)
            tables["coupling"] = table.assign(p_holm=holm(table["p"]))
        return Detected(events.astype(_COMPACT), list(found), setup, tables)

    def detect_in_surrogates(self, shapes: Shapes) -> pd.DataFrame:
        signal = self._signal(lambda epochs: self.surrogate_of(self.read(epochs), epochs, shapes))
        found = []
        if self.has_spindles:
            power = traces.power_in(signal, SPINDLE_BAND_HZ)
            found.append(self._spindles("spindle", signal, power, SPINDLE_BAND_HZ).assign(kind="spindle"))
        if self.is_slow_wave:
            swings = self.placed(traces.swings_in(signal)[0])
            found.append(swings[self.is_slow_wave(swings)].assign(kind="slow_wave"))
        return concatenate_tables(found)

    def _signal(self, read: Callable[[range], Floats]) -> Trace:
        def pieces(run: range) -> Iterator[Floats]:
            for first in range(0, len(run), blocks.BLOCK_EPOCHS):
                yield read(run[first : first + blocks.BLOCK_EPOCHS])

        onsets_s = np.array([run.start * self.epoch_s for run in self.runs], float)
        return Trace.reduced(map(pieces, self.runs), onsets_s, self.rate_hz)

    def _searched_epochs(self, trace: Trace) -> Floats:
        return trace.epochs(np.flatnonzero(self.searched), self.epoch_s)

    def _bands(self, signal: Trace) -> dict[str, Band]:
        if not self.has_spindles:
            return {}
        parameters = self.task.parameters
        bands = {"slow_spindle": parameters.slow_spindles_hz, "fast_spindle": parameters.fast_spindles_hz}
        if parameters.own_bands:
            density = multitaper(self._searched_epochs(signal), signal.rate_hz).mean(axis=0)
            for kind, band_hz in zip(list(bands), own_bands(density, *bands.values()), strict=True):
                if band_hz:
                    bands[kind] = band_hz
                else:
                    self.task.add_note("no_spindle_peak", band=BAND_OF_KIND[kind])
        return {"spindle": SPINDLE_BAND_HZ, **bands}

    def _spindles(self, kind: str, signal: Trace, power: Trace, band_hz: Band) -> pd.DataFrame:
        parameters, mean = self.task.parameters, self.mean_powers[kind]
        core, edge = parameters.core_multiple * mean, parameters.edge_multiple * mean
        return self.placed(traces.spindles_in(signal, power, band_hz, core=core, edge=edge))

    def _set_slow_wave_rule(self, swings: pd.DataFrame) -> str:
        """Sets `is_slow_wave`, and gives the name of its rule."""
        parameters = self.task.parameters
        if parameters.slow_waves != "relative" and self.epochs.unit == "µV":
            self.is_slow_wave = partial(slow_waves.are_large_in_microvolts, microvolts_per_unit=1.0)
            return "fixed"
        if parameters.slow_waves != "relative" and parameters.assumed_spread_uv:
            gain = self.assumed_gain(parameters.assumed_spread_uv)
            self.is_slow_wave = partial(slow_waves.are_large_in_microvolts, microvolts_per_unit=gain)
            return "assumed"
        if parameters.slow_waves == "fixed":
            self.task.add_note("no_slow_waves_without_unit")
            return ""
        if parameters.slow_waves == "automatic":
            self.task.add_note("slow_waves_by_relative_amplitude")
        depth, height = parameters.relative_multiple * swings[["depth", "amplitude"]].median()
        self.is_slow_wave = partial(slow_waves.are_larger_than, depth=depth, height=height)
        return "relative"

    def _coupling(
        self, kind: str, spindles: pd.DataFrame, waves: pd.DataFrame, phase: Trace
    ) -> Iterator[tuple[object, ...]]:
        """COUPLING_COLUMNS for each stage."""
        onsets_s, durations_s = waves[["onset_s", "duration_s"]].to_numpy().T
        peaks_s, under, stages = (spindles[name].to_numpy() for name in ("peak_s", "wave", "stage"))
        chances = coupling.chance_on_a_wave(peaks_s, onsets_s, durations_s, self.epoch_s)
        for stage in stages_among(self.stages[self.searched].tolist()):
            in_stage = stages == stage
            coupled = in_stage & (under >= 0)
            rng = self.task.rng(self.task.source.name, self.channel, kind, stage)
            locking = coupling.phase_coupling(
                peaks_s[coupled], onsets_s[under[coupled]], durations_s[under[coupled]], phase.nearest, rng
            )
            n_spindles, n_coupled = int(in_stage.sum()), int(coupled.sum())
            shares = np.array([n_coupled, chances[in_stage].sum()]) / (n_spindles or math.nan)
            yield stage, BAND_OF_KIND[kind], *locking, *shares, n_spindles, n_coupled


def _on_their_waves(spindles: pd.DataFrame, waves: pd.DataFrame, phase: Trace) -> pd.DataFrame:
    peaks_s = spindles["peak_s"].to_numpy()
    under = coupling.waves_under(peaks_s, *waves[["onset_s", "duration_s"]].to_numpy().T)
    phases_deg = np.degrees(phase.nearest(peaks_s), dtype=float)
    return spindles.assign(wave=under, phase_deg=np.where(under >= 0, phases_deg, np.nan))


def _windows(signal: Trace, events: pd.DataFrame, anchor: str, kind: str) -> tuple[Floats, Floats]:
    """The signal around each event less its mean, and the event's stage."""
    order = 3 if kind == "spindle" else 1  # Straight lines would cut off a spindle's crests.
    windows, whole = signal.around(events[anchor].to_numpy(), TIMES_S[kind], order)
    return windows - windows.mean(axis=1, keepdims=True), events["stage"].to_numpy()[whole]
