"""One part's work, whatever the detectors: a channel's searched epochs, and the tables of its events."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.basics.arrays import Booleans, Floats
from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epoch_samples import epoch_samples
from somnarium.framework.measures.course import COURSE, periods_of
from somnarium.framework.signals import read_signals, unit_of
from somnarium.methods.sleep.course import period_means
from somnarium.methods.waves import detection
from somnarium.methods.waves.relations import COUNTS, FEATURES
from somnarium.pages.figures.theme import stages_among

FASTEST_HZ = 256
Shapes = dict[int, tuple[float, float]]
_MEANS = ["amplitude", "duration_s", "frequency_hz"]


class Detected(NamedTuple):
    """`kinds` are those that could be sought. `setup` goes into the table `channels`."""

    events: pd.DataFrame
    kinds: list[str]
    setup: dict[str, object]
    tables: Tables


class ChannelSearch(ABC):
    """The spec has the channel, whether it is the `main` one, and each epoch's `stages` and `left_out`."""

    kinds: tuple[str, ...] = detection.KINDS

    def __init__(self, task: Task[EventParameters], rate_hz: float) -> None:
        self.task, self.channel, self.epoch_s = task, task.spec["channel"], task.parameters.epoch_s
        self.stages, left_out = np.array(task.spec["stages"]), np.array(task.spec["left_out"])
        self.searched: Booleans = left_out == ""
        self.clean = np.isin(left_out, ["", "stage"])
        self.resumed = [math.ceil(start_s / self.epoch_s - 1e-9) for start_s, _ in task.recording.segments]
        self.stored_hz = min(stored.rate_hz for stored in task.recording.recipes([self.channel])[0])
        self.rate_hz, self.unit = rate_hz, unit_of(task.recording, [self.channel])

    @abstractmethod
    def detect(self) -> Detected: ...

    @abstractmethod
    def detect_in_surrogates(self, shapes: Shapes) -> pd.DataFrame:
        """The events of `surrogate_of` the signal, by the thresholds that `detect` has set."""

    def tables(self) -> Tables:
        events, kinds, own_setup, tables = self.detect()
        events = events.sort_values("onset_s", kind="stable")
        epochs = self._counted(events, kinds)
        setup = {"main": self.task.spec["main"], "read_hz": self.task.spec["rate_hz"]}
        setup |= {"rate_hz": self.rate_hz, "unit": self.unit, **own_setup}
        tables |= {
            "events": events.assign(unit=self.unit),
            "by_stage": self._by_stage(events, epochs, kinds),
            "channels": pd.DataFrame([setup | {"searched_min": len(epochs) * self.epoch_s / 60}]),
            COURSE: self._course(epochs),
        }
        if self.task.spec["main"]:
            left_out = pd.Series(self.task.spec["left_out"])
            refused = ~self.searched & (left_out == "")
            tables["_left_out"] = pd.DataFrame({"left_out": left_out.mask(refused, "amplitude")})
        if self.task.spec["main"] and self.task.parameters.tails_and_skew:
            tables["epochs"] = epochs.join(self._shapes(), on="epoch")
            tables["_surrogates"] = self._of_surrogates(events, kinds)
        return {name: t.assign(channel=self.channel)[["channel", *t]] for name, t in tables.items()}

    def read(self, epochs: range) -> Floats:
        parameters = self.task.parameters
        if self.rate_hz != self.task.spec["rate_hz"]:
            parameters = parameters.model_copy(update={"rate_hz": self.rate_hz})
        from_s, to_s = epochs.start * self.epoch_s, epochs.stop * self.epoch_s
        return read_signals(self.task.recording, parameters, [self.channel], from_s, to_s)[:, 0]

    def placed(self, waves: pd.DataFrame) -> pd.DataFrame:
        """Those that begin in a searched epoch, with that epoch and its stage."""
        epochs = np.minimum(waves["onset_s"].to_numpy(float) // self.epoch_s, len(self.stages) - 1).astype(
            int
        )
        return waves.assign(epoch=epochs, stage=self.stages[epochs])[self.searched[epochs]]

    def possible_kinds(self) -> list[str]:
        """Of spindles and slow waves, those that the rate allows."""
        rate_hz = min(self.stored_hz, self.rate_hz)
        kinds = [kind for kind in detection.KINDS if rate_hz >= detection.SLOWEST_HZ[kind]]
        if not kinds:
            raise InputError(f"A rate of {rate_hz:g} Hz is too low for spindles and for slow waves.")
        if "spindle" not in kinds:
            text = f"At {rate_hz:g} Hz no spindles can be found, and their figures are missing."
            self.task.note(text, "warning")
        return kinds

    def assumed_gain(self, assumed_uv: float) -> float:
        """The µV in one stored unit, if the median epoch has this standard deviation."""
        spreads = np.concatenate([samples.std(axis=1) for _, samples in self._epochs()])
        self.note_unknown_unit(
            f"assume that the median epoch's standard deviation is {assumed_uv:g} µV, so their density "
            "cannot be compared between nights"
        )
        return assumed_uv / float(np.median(spreads))

    def note_unknown_unit(self, fate: str) -> None:
        text = f"The unit is not known to be µV, and amplitudes are as stored. Slow waves {fate}."
        self.task.note(text, "warning")

    def note_no_slow_waves(self) -> None:
        self.note_unknown_unit(
            "are defined in µV, so their figures are missing. Correct the unit, or set an assumed "
            "spread under the further settings"
        )

    def surrogate_of(self, samples: Floats, epochs: range, shapes: Shapes) -> Floats:
        """A Gaussian copy of each epoch. The shapes of the searched ones are added to `shapes`."""
        from somnarium.methods.mixtures.fitting import tail_weight_and_skew
        from somnarium.methods.mixtures.surrogates import phase_randomised

        edges = np.ceil(np.arange(1, len(epochs)) * self.epoch_s * self.rate_hz).astype(int)
        copies = []
        for epoch, piece in zip(epochs, np.split(samples, edges), strict=True):
            rng = self.task.rng(self.task.source.name, epoch - self.task.night.first_epoch)
            copies.append(phase_randomised(piece[:, None], rng)[:, 0])
            if self.searched[epoch] and epoch not in shapes:
                shapes[epoch] = tail_weight_and_skew(copies[-1])
        return np.concatenate(copies)

    def _counted(self, events: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
        epochs = pd.DataFrame({"epoch": np.flatnonzero(self.searched), "stage": self.stages[self.searched]})
        for kind, column in COUNTS.items():
            counts = events.loc[events["kind"] == kind, "epoch"].value_counts()
            epochs[column] = epochs["epoch"].map(counts).fillna(0.0) if kind in kinds else math.nan
        return epochs

    def _course(self, epochs: pd.DataFrame) -> pd.DataFrame:
        densities = {
            f"{kind}_density_per_min": epochs[column] * 60 / self.epoch_s for kind, column in COUNTS.items()
        }
        return period_means(epochs.assign(**densities).merge(periods_of(self.task.night)), list(densities))

    def _by_stage(self, events: pd.DataFrame, epochs: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
        rows, groups = [], events.groupby(["kind", "stage"], observed=True)[_MEANS]
        sizes, means = groups.size().to_dict(), groups.mean().to_dict("index")
        minutes = (epochs["stage"].value_counts() * self.epoch_s / 60).to_dict()
        for kind in self.kinds:
            for stage in stages_among(list(minutes)):
                count = float(sizes.get((kind, stage), 0)) if kind in kinds else math.nan
                row = {"kind": kind, "stage": stage, "minutes": minutes[stage], "count": count}
                row["density_per_min"] = count / minutes[stage]
                rows.append(row | means.get((kind, stage), dict.fromkeys(_MEANS, math.nan)))
        return pd.DataFrame(rows).assign(unit=self.unit)

    def _of_surrogates(self, events: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
        shapes: Shapes = {}
        found = self.detect_in_surrogates(shapes) if self.task.source.scoring else events[:0]
        return self._counted(found, kinds).join(_shape_table(shapes), on="epoch")

    def _epochs(self) -> Iterator[tuple[list[int], Floats]]:
        numbers = np.flatnonzero(self.searched).tolist()
        for own, samples in epoch_samples(self.task.recording, self.task.parameters, [self.channel], numbers):
            yield own.tolist(), samples[0]

    def _shapes(self) -> pd.DataFrame:
        from somnarium.methods.mixtures.fitting import tail_weight_and_skew

        shapes = _shape_table(
            {
                epoch: tail_weight_and_skew(own)
                for numbers, block in self._epochs()
                for epoch, own in zip(numbers, block, strict=True)
            }
        )
        if unfitted := shapes["tail_weight"].isna().sum():
            self.task.note(
                f"No tail weight or skew could be fitted in {counted(unfitted, 'epoch')}.", "warning"
            )
        return shapes


def _shape_table(by_epoch: Shapes) -> pd.DataFrame:
    return pd.DataFrame(list(by_epoch.values()), pd.Index(list(by_epoch), dtype=int), FEATURES, dtype=float)
