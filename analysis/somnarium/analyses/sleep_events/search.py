"""One part's work, whatever the detectors: a channel's searched epochs, and the tables of its events."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_events.measures import coupling_values, event_values
from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.basics.arrays import Booleans, Floats
from somnarium.basics.long_tables import concatenate_tables
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.measuring.measure_set import Measured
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
    """`searched` and `clean` tell of every epoch of the recording. A clean one may be of another stage."""

    kinds: tuple[str, ...] = detection.KINDS

    def __init__(self, task: Task[EventParameters], epochs: Epochs, rate_hz: float) -> None:
        self.task, self.epochs, self.rate_hz = task, epochs, rate_hz
        self.channel, self.epoch_s, self.stages = epochs.channels[0], epochs.epoch_s, task.night.stages
        self.searched: Booleans = epochs.log["left_out"].eq("").to_numpy(copy=True)
        self.clean: Booleans = epochs.log["left_out"].isin(["", "stage"]).to_numpy()

    @abstractmethod
    def detect(self) -> Detected: ...

    @abstractmethod
    def detect_in_surrogates(self, shapes: Shapes) -> pd.DataFrame:
        """The events of `surrogate_of` the signal, by the thresholds that `detect` has set."""

    def measured(self) -> Measured:
        """Return the channel's events, and their measures by stage and by epoch."""
        events, kinds, setup, tables = self.detect()
        events, unit = events.sort_values("onset_s", kind="stable"), self.epochs.unit
        counts, by_stage = self._counted(events, kinds), self._by_stage(events, kinds)
        setup = {
            "main": self.epochs.is_main,
            "read_hz": self.epochs.rate_hz,
            "rate_hz": self.rate_hz,
            "unit": unit,
            **setup,
        }
        setup["searched_min"] = len(counts) * self.epoch_s / 60
        tables |= {
            "events": events.assign(unit=unit),
            "by_stage": by_stage,
            "channels": pd.DataFrame([setup]),
        }
        if self.epochs.is_main and self.task.parameters.tails_and_skew:
            tables["epochs"] = counts.join(self._shapes(), on="epoch")
            tables["_surrogates"] = self._of_surrogates(events, kinds)
        values = [event_values(by_stage)]
        if "coupling" in tables:
            values.append(coupling_values(tables["coupling"]))
        densities = {
            f"{kind}_density_per_min": counts[name] * 60 / self.epoch_s for kind, name in COUNTS.items()
        }
        refused = np.setdiff1d(self.epochs.numbers, counts["epoch"])
        return Measured(
            by_epoch=counts[["epoch"]].assign(**densities),
            values=concatenate_tables(values),
            tables=tables,
            excluded=pd.DataFrame({"epoch": refused, "left_out": "amplitude"}),
        )

    def read(self, epochs: range) -> Floats:
        """Return the unbroken signal of these epochs, at the detector's rate."""
        return self.epochs.resampled(self.rate_hz).read(epochs.start, epochs.stop)[:, 0]

    def placed(self, waves: pd.DataFrame) -> pd.DataFrame:
        """Those that begin in a searched epoch, with that epoch and its stage."""
        epochs = np.minimum(waves["onset_s"].to_numpy(float) // self.epoch_s, len(self.stages) - 1).astype(
            int
        )
        return waves.assign(epoch=epochs, stage=self.stages[epochs])[self.searched[epochs]]

    def possible_kinds(self) -> list[str]:
        """Of spindles and slow waves, those that the rate allows."""
        rate_hz = min(self.epochs.stored_rate_hz, self.rate_hz)
        kinds = [kind for kind in detection.KINDS if rate_hz >= detection.SLOWEST_HZ[kind]]
        if not kinds:
            raise InputError(f"A rate of {rate_hz:g} Hz is too low for spindles and for slow waves.")
        if "spindle" not in kinds:
            self.task.add_note("too_slow_for_spindles", rate_hz=rate_hz)
        return kinds

    def assumed_gain(self, assumed_uv: float) -> float:
        """The µV in one stored unit, if the median epoch has this standard deviation."""
        spreads = np.concatenate([block.data[:, :, 0].std(axis=1) for block in self._searched_blocks()])
        self.task.add_note("slow_waves_at_assumed_spread", assumed_uv=assumed_uv)
        return assumed_uv / float(np.median(spreads))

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

    def _by_stage(self, events: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
        rows, groups = [], events.groupby(["kind", "stage"], observed=True)[_MEANS]
        sizes, means = groups.size().to_dict(), groups.mean().to_dict("index")
        minutes = (pd.Series(self.stages[self.searched]).value_counts() * self.epoch_s / 60).to_dict()
        for kind in self.kinds:
            for stage in stages_among(list(minutes)):
                count = float(sizes.get((kind, stage), 0)) if kind in kinds else math.nan
                row = {"kind": kind, "stage": stage, "minutes": minutes[stage], "count": count}
                row["density_per_min"] = count / minutes[stage]
                rows.append(row | means.get((kind, stage), dict.fromkeys(_MEANS, math.nan)))
        return pd.DataFrame(rows).assign(unit=self.epochs.unit)

    def _of_surrogates(self, events: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
        shapes: Shapes = {}
        found = self.detect_in_surrogates(shapes) if self.task.source.scoring else events[:0]
        return self._counted(found, kinds).join(_shape_table(shapes), on="epoch")

    def _searched_blocks(self) -> Iterator[Epochs]:
        return self.epochs.take(np.flatnonzero(self.searched)).blocks()

    def _shapes(self) -> pd.DataFrame:
        from somnarium.methods.mixtures.fitting import tail_weight_and_skew

        shapes = _shape_table(
            {
                epoch: tail_weight_and_skew(samples)
                for block in self._searched_blocks()
                for epoch, samples in zip(block.numbers.tolist(), block.data[:, :, 0], strict=True)
            }
        )
        if n_unfitted := shapes["tail_weight"].isna().sum():
            self.task.add_note("shape_not_fitted", n_epochs=n_unfitted)
        return shapes


def _shape_table(by_epoch: Shapes) -> pd.DataFrame:
    return pd.DataFrame(list(by_epoch.values()), pd.Index(list(by_epoch), dtype=int), FEATURES, dtype=float)
