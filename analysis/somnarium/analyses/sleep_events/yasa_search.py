"""The search of one channel with YASA's detectors."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.analyses.sleep_events.search import FASTEST_HZ, ChannelSearch, Detected, Shapes
from somnarium.basics.arrays import Booleans
from somnarium.basics.long_tables import concatenate_tables
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.methods.waves import detection
from somnarium.methods.waves.blocks import Block, blocks_of
from somnarium.methods.waves.detection import Stretch
from somnarium.methods.waves.waveforms import Averages, around_peaks

# In an unknown unit, the signal is scaled to put the threshold here, where YASA's cap cannot touch it.
_NEUTRAL_RMS = detection.HIGHEST_RMS_UV / 2


class YasaSearch(ChannelSearch):
    def __init__(self, task: Task[EventParameters], epochs: Epochs) -> None:
        super().__init__(task, epochs, min(epochs.rate_hz, FASTEST_HZ))
        self.blocks = list(blocks_of(self.clean, self.searched, epochs.first_after_gaps))
        self.preset = detection.PRESETS[task.parameters.preset]
        self.gains, self.threshold = self._calibrate()

    def detect(self) -> Detected:
        found, averages, refused = [], Averages(), []
        for block, stretch, _ in self._stretches():
            scaled = [replace(stretch, samples=stretch.samples * gain) for gain in self.gains.values()]
            if not all(map(detection.is_accepted, scaled)):
                refused += [epoch for epoch in block.own if self.searched[epoch]]
                continue
            for kind in self.gains:
                found.append(waves := self._waves(kind, stretch, block))
                peaks_s = waves["peak_s"].to_numpy() - block.read.start * self.epoch_s
                windows, whole = around_peaks(stretch.samples, self.rate_hz, peaks_s, kind)
                averages.add(kind, windows, waves["stage"].to_numpy()[whole])
        if not found:
            raise InputError("The amplitude is too small or too large for EEG. Check the unit.")
        if refused:
            self.searched[refused] = False
            self.task.add_note("implausible_amplitude", channel=self.channel, n_epochs=len(refused))
        events = pd.concat(found, ignore_index=True)[["kind", *detection.COLUMNS, "epoch", "stage"]]
        waveforms = averages.table().assign(unit=self.epochs.unit)
        return Detected(events, list(self.gains), {"rms_threshold": self.threshold}, {"waveforms": waveforms})

    def detect_in_surrogates(self, shapes: Shapes) -> pd.DataFrame:
        found = [detection.no_waves().assign(kind="", epoch=0)]
        for block, stretch, own in self._stretches():
            if own.any():
                copy = replace(stretch, samples=self.surrogate_of(stretch.samples, block.read, shapes))
                found += [self._waves(kind, copy, block) for kind in self.gains]
        return concatenate_tables(found)

    def _waves(self, kind: str, stretch: Stretch, block: Block) -> pd.DataFrame:
        """On the recording's time axis, and only those that begin in a searched epoch of the block's own."""
        gain, from_s = self.gains[kind], block.read.start * self.epoch_s
        scaled = replace(stretch, samples=stretch.samples * gain)
        if kind == "spindle":
            waves = detection.find_spindles(
                scaled, self.preset, self.threshold * gain, self.epochs.stored_rate_hz
            )
        else:
            waves = detection.find_slow_waves(scaled)
        waves = self.placed(waves.assign(**{name: waves[name] + from_s for name in ("onset_s", "peak_s")}))
        waves = waves.assign(kind=kind, amplitude=waves["amplitude"] / gain)
        return waves[waves["epoch"].isin(block.own)]

    def _stretches(self) -> Iterator[tuple[Block, Stretch, Booleans]]:
        """Each block, with which of its samples are its own and searched."""
        for block in self.blocks:
            samples = self.read(block.read)
            offsets = (np.arange(len(samples)) / self.rate_hz // self.epoch_s).astype(int)
            epochs = np.minimum(block.read.start + offsets, block.read.stop - 1)
            searched = self.searched[epochs]
            own = searched & (epochs >= block.own.start) & (epochs < block.own.stop)
            yield block, Stretch(samples - samples.mean(), searched, self.rate_hz), own

    def _calibrate(self) -> tuple[dict[str, float], float]:
        """For each kind that can be found, the gain before its detector; and the night's RMS threshold."""
        gains = dict.fromkeys(self.possible_kinds(), 1.0)
        threshold = self._rms_threshold() if "spindle" in gains else math.nan
        if self.epochs.unit == "µV":
            return gains, float(np.minimum(threshold, detection.HIGHEST_RMS_UV))
        if "spindle" in gains:
            gains["spindle"] = _NEUTRAL_RMS / threshold
        if assumed_uv := self.task.parameters.assumed_spread_uv:
            gains["slow_wave"] = self.assumed_gain(assumed_uv)
        else:
            del gains["slow_wave"]
            self.task.add_note("no_slow_waves_without_unit")
        if not gains:
            raise InputError("The rate is too low for spindles, and slow waves need a known unit.")
        return gains, threshold

    def _rms_threshold(self) -> float:
        rate_hz, step = min(self.epochs.stored_rate_hz, self.rate_hz), int(self.rate_hz // 20)
        if (top_hz := detection.broad_band_hz(rate_hz)[1]) < detection.BROAD_HZ[1]:
            self.task.add_note("spindles_against_a_narrow_band", rate_hz=rate_hz, top_hz=top_hz)
        return detection.rms_threshold(
            detection.sigma_rms(stretch, self.preset)[own][::step].copy()
            for _, stretch, own in self._stretches()
        )
