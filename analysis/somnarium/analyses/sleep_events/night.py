"""One part's work: the spindles and slow waves of one channel, and the shape of its epochs."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.basics.arrays import Booleans, Floats
from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epoch_samples import epoch_samples
from somnarium.framework.signals import read_signals, unit_of
from somnarium.framework.steps import stacked
from somnarium.methods.waves import detection
from somnarium.methods.waves.blocks import Block, blocks_of
from somnarium.methods.waves.detection import KINDS, Stretch
from somnarium.methods.waves.relations import COUNTS, FEATURES
from somnarium.methods.waves.waveforms import TIMES_S, around_peaks
from somnarium.pages.figures.theme import stages_among

FASTEST_HZ = 256
# In an unknown unit, the signal is scaled to put the threshold here, where YASA's cap cannot touch it.
_NEUTRAL_RMS = detection.HIGHEST_RMS_UV / 2
_Task = Task[EventParameters]


class ChannelSearch:
    """The spec has the channel, whether it is the `main` one, and each epoch's `stages` and `left_out`."""

    def __init__(self, task: _Task) -> None:
        self.task, self.channel, self.epoch_s = task, task.spec["channel"], task.parameters.epoch_s
        self.stages, left_out = np.array(task.spec["stages"]), np.array(task.spec["left_out"])
        self.searched: Booleans = left_out == ""
        resumed = [math.ceil(start_s / self.epoch_s - 1e-9) for start_s, _ in task.recording.segments]
        self.blocks = list(blocks_of(np.isin(left_out, ["", "stage"]), self.searched, resumed))
        self.stored_hz = min(stored.rate_hz for stored in task.recording.recipes([self.channel])[0])
        self.rate_hz = min(task.spec["rate_hz"], FASTEST_HZ)
        self.unit = unit_of(task.recording, [self.channel])
        self.preset = detection.PRESETS[task.parameters.preset]

    def tables(self) -> Tables:
        gains, threshold = self._calibrate()
        found, windows = self._detect(gains, threshold)
        events = pd.concat(found, ignore_index=True).sort_values("onset_s", kind="stable")
        epochs = self._counted(events, list(gains))
        setup = {"main": self.task.spec["main"], "read_hz": self.task.spec["rate_hz"]}
        setup |= {"rate_hz": self.rate_hz, "unit": self.unit}
        setup |= {"rms_threshold": threshold, "searched_min": len(epochs) * self.epoch_s / 60}
        tables = {
            "events": events[["kind", *detection.COLUMNS, "epoch", "stage"]].assign(unit=self.unit),
            "by_stage": self._by_stage(events, epochs, list(gains)),
            "waveforms": _averages(windows).assign(unit=self.unit),
            "channels": pd.DataFrame([setup]),
        }
        if self.task.spec["main"]:
            tables["epochs"] = epochs.join(self._shapes(), on="epoch")
            tables["_surrogates"] = self._of_surrogates(gains, threshold)
            left_out = pd.Series(self.task.spec["left_out"])
            refused = ~self.searched & (left_out == "")
            tables["_left_out"] = pd.DataFrame({"left_out": left_out.mask(refused, "amplitude")})
        return {name: t.assign(channel=self.channel)[["channel", *t]] for name, t in tables.items()}

    def _counted(self, events: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
        epochs = pd.DataFrame({"epoch": np.flatnonzero(self.searched), "stage": self.stages[self.searched]})
        for kind, column in COUNTS.items():
            counts = events.loc[events["kind"] == kind, "epoch"].value_counts()
            epochs[column] = epochs["epoch"].map(counts).fillna(0.0) if kind in kinds else math.nan
        return epochs

    def _of_surrogates(self, gains: dict[str, float], threshold: float) -> pd.DataFrame:
        """The counts and shapes of a Gaussian copy of each epoch, by the same detector and thresholds."""
        from somnarium.methods.mixtures.surrogates import phase_randomised

        found = [detection.no_waves().assign(kind="", epoch=0)]
        shapes: dict[int, tuple[float, float]] = {}
        for block, stretch, _ in self._stretches() if self.task.source.scoring else ():
            edges = np.ceil(np.arange(1, len(block.read)) * self.epoch_s * self.rate_hz).astype(int)
            copies = {
                epoch: phase_randomised(
                    own[:, None], self.task.rng(self.task.source.name, epoch - self.task.night.first_epoch)
                )[:, 0]
                for epoch, own in zip(block.read, np.split(stretch.samples, edges), strict=True)
            }
            if searched := [epoch for epoch in block.own if self.searched[epoch]]:
                copy = replace(stretch, samples=np.concatenate(list(copies.values())))
                found += [self._waves(kind, copy, gains[kind], threshold, block) for kind in gains]
                shapes |= {epoch: _shape(copies[epoch]) for epoch in searched}
        return self._counted(stacked(found), list(gains)).join(_shape_table(shapes), on="epoch")

    def _waves(
        self, kind: str, stretch: Stretch, gain: float, threshold: float, block: Block
    ) -> pd.DataFrame:
        scaled = replace(stretch, samples=stretch.samples * gain)
        waves = (
            detection.find_spindles(scaled, self.preset, threshold * gain, self.stored_hz)
            if kind == "spindle"
            else detection.find_slow_waves(scaled)
        )
        return self._placed(waves, block).assign(kind=kind, amplitude=lambda own: own["amplitude"] / gain)

    def _stretches(self) -> Iterator[tuple[Block, Stretch, Booleans]]:
        """Each block, with which of its samples are its own and searched."""
        parameters = self.task.parameters
        if self.rate_hz != self.task.spec["rate_hz"]:
            parameters = parameters.model_copy(update={"rate_hz": self.rate_hz})
        for block in self.blocks:
            from_s, to_s = block.read.start * self.epoch_s, block.read.stop * self.epoch_s
            samples = read_signals(self.task.recording, parameters, [self.channel], from_s, to_s)[:, 0]
            offsets = (np.arange(len(samples)) / self.rate_hz // self.epoch_s).astype(int)
            epochs = np.minimum(block.read.start + offsets, block.read.stop - 1)
            searched = self.searched[epochs]
            own = searched & (epochs >= block.own.start) & (epochs < block.own.stop)
            yield block, Stretch(samples - samples.mean(), searched, self.rate_hz), own

    def _calibrate(self) -> tuple[dict[str, float], float]:
        """For each kind that can be found, the gain before its detector; and the night's RMS threshold."""
        note, rate_hz = self.task.note, min(self.stored_hz, self.rate_hz)
        gains = {kind: 1.0 for kind in KINDS if rate_hz >= detection.SLOWEST_HZ[kind]}
        if not gains:
            raise InputError(f"A rate of {rate_hz:g} Hz is too low for spindles and for slow waves.")
        threshold = math.nan
        if "spindle" in gains:
            step = int(self.rate_hz // 20)
            threshold = detection.rms_threshold(
                detection.sigma_rms(stretch, self.preset)[own][::step].copy()
                for _, stretch, own in self._stretches()
            )
            if (top_hz := detection.broad_band_hz(rate_hz)[1]) < detection.BROAD_HZ[1]:
                note(
                    f"At {rate_hz:g} Hz, spindles are judged against 1–{top_hz:g} Hz instead of 1–30 Hz, and "
                    "their amplitudes are coarse. They are not quite comparable with faster channels.",
                    "warning",
                )
        else:
            note(f"At {rate_hz:g} Hz no spindles can be found, and their figures are missing.", "warning")
        if self.unit == "µV":
            return gains, float(np.minimum(threshold, detection.HIGHEST_RMS_UV))
        if "spindle" in gains:
            gains["spindle"] = _NEUTRAL_RMS / threshold
        if assumed_uv := self.task.parameters.assumed_spread_uv:
            spreads = np.concatenate([samples.std(axis=1) for _, samples in self._epochs()])
            gains["slow_wave"] = assumed_uv / float(np.median(spreads))
            fate = f"assume that the median epoch's standard deviation is {assumed_uv:g} µV, so their density"
            fate += " cannot be compared between nights"
        else:
            del gains["slow_wave"]
            fate = (
                "are defined in µV, so their figures are missing. Correct the unit, or give an assumed "
                "spread (assumed_spread_uv)"
            )
        note(f"The unit is not known to be µV, and amplitudes are as stored. Slow waves {fate}.", "warning")
        if not gains:
            raise InputError("The rate is too low for spindles, and slow waves need a known unit.")
        return gains, threshold

    def _detect(
        self, gains: dict[str, float], threshold: float
    ) -> tuple[list[pd.DataFrame], dict[tuple[str, str], list[tuple[Floats, int]]]]:
        """The events, and by kind and stage each block's sum and number of waveforms."""
        found, windows, refused = [], defaultdict(list), []
        for block, stretch, _ in self._stretches():
            scaled = [replace(stretch, samples=stretch.samples * gain) for gain in gains.values()]
            if not all(map(detection.is_accepted, scaled)):
                refused += [epoch for epoch in block.own if self.searched[epoch]]
                continue
            for kind, gain in gains.items():
                found.append(waves := self._waves(kind, stretch, gain, threshold, block))
                peaks_s = waves["peak_s"].to_numpy() - block.read.start * self.epoch_s
                shapes, whole = around_peaks(stretch.samples, self.rate_hz, peaks_s, kind)
                for stage in set(stages := waves["stage"].to_numpy()[whole]):
                    windows[kind, stage].append((shapes[stages == stage].sum(axis=0), sum(stages == stage)))
        if not found:
            raise InputError("The amplitude is too small or too large for EEG. Check the unit.")
        if refused:
            self.searched[refused] = False
            self.task.note(
                f"{self.channel}: {counted(len(refused), 'epoch')} left out, in stretches whose amplitude is "
                "too small or too large for EEG.",
                "warning",
            )
        return found, windows

    def _placed(self, waves: pd.DataFrame, block: Block) -> pd.DataFrame:
        """On the recording's time axis, and only those that begin in a searched epoch of the block's own."""
        waves = waves.assign(**{n: waves[n] + block.read.start * self.epoch_s for n in ("onset_s", "peak_s")})
        waves["epoch"] = (waves["onset_s"] // self.epoch_s).astype(int)
        waves = waves[waves["epoch"].isin([epoch for epoch in block.own if self.searched[epoch]])]
        return waves.assign(stage=self.stages[waves["epoch"].to_numpy()])

    def _by_stage(self, events: pd.DataFrame, epochs: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
        rows = []
        for kind in KINDS:
            for stage in stages_among(epochs["stage"].tolist()):
                own = events[(events["kind"] == kind) & (events["stage"] == stage)]
                minutes = epochs["stage"].eq(stage).sum() * self.epoch_s / 60
                count = float(len(own)) if kind in kinds else math.nan
                means = own[["amplitude", "duration_s", "frequency_hz"]].mean().to_dict()
                row = {"kind": kind, "stage": stage, "minutes": minutes, "count": count}
                rows.append(row | {"density_per_min": count / minutes, **means, "unit": self.unit})
        return pd.DataFrame(rows)

    def _epochs(self) -> Iterator[tuple[list[int], Floats]]:
        numbers = np.flatnonzero(self.searched).tolist()
        for own, samples in epoch_samples(self.task.recording, self.task.parameters, [self.channel], numbers):
            yield own.tolist(), samples[0]

    def _shapes(self) -> pd.DataFrame:
        shapes = _shape_table(
            {
                epoch: _shape(own)
                for numbers, block in self._epochs()
                for epoch, own in zip(numbers, block, strict=True)
            }
        )
        if unfitted := shapes["tail_weight"].isna().sum():
            self.task.note(
                f"No tail weight or skew could be fitted in {counted(unfitted, 'epoch')}.", "warning"
            )
        return shapes


def _shape(samples: Floats) -> tuple[float, float]:
    """Tail weight and skew. A skew that ran to its limit has no meaning."""
    from somnarium.methods.mixtures.fitting import fit

    try:
        shape = fit(samples)
    except InputError:
        return math.nan, math.nan
    return shape.features["tail_weight"], math.nan if shape.skew_at_limit else shape.features["skew"]


def _shape_table(by_epoch: dict[int, tuple[float, float]]) -> pd.DataFrame:
    return pd.DataFrame(list(by_epoch.values()), pd.Index(list(by_epoch), dtype=int), FEATURES, dtype=float)


def _averages(windows: dict[tuple[str, str], list[tuple[Floats, int]]]) -> pd.DataFrame:
    rows = []
    for (kind, stage), blocks in sorted(windows.items()):
        n_events = int(sum(count for _, count in blocks))
        mean = np.sum([total for total, _ in blocks], axis=0) / n_events
        rows += [(kind, stage, n_events, *point) for point in zip(TIMES_S[kind], mean, strict=True)]
    return pd.DataFrame(rows, columns=["kind", "stage", "n_events", "time_s", "mean"])
