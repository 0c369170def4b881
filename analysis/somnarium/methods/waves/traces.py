"""One channel's searched sleep at a rate that suffices, and what the wavelet detectors derive from it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from somnarium.basics.arrays import Booleans, Floats, Integers
from somnarium.methods.waves import filters, rules, slow_waves, spindles

_SUFFICIENT_HZ, _KEPT_HZ = 60, 20


@dataclass(frozen=True)
class Trace:
    """Unbroken `runs` of samples, each with its onset on the recording's time axis."""

    runs: Sequence[Floats]
    onsets_s: Floats
    rate_hz: float

    @classmethod
    def reduced(cls, runs: Iterable[Iterable[Floats]], onsets_s: Floats, rate_hz: float) -> "Trace":
        """From runs that arrive in pieces, of which only one is held at its full rate."""
        step = max(1, int(rate_hz // _SUFFICIENT_HZ))
        thinned = [np.concatenate(list(filters.decimated(run, step, _KEPT_HZ, rate_hz))) for run in runs]
        return cls(thinned, onsets_s, rate_hz / step)

    def mapped(self, function: Callable[[Floats], Floats]) -> "Trace":
        return replace(self, runs=[function(run) for run in self.runs])

    def nearest(self, times_s: Floats) -> Floats:
        positions = np.rint(self._positions(times_s)).astype(np.int64)
        return self._joined.take(positions, mode="clip")

    def around(self, times_s: Floats, offsets_s: Floats, order: int) -> tuple[Floats, Booleans]:
        """(times, offsets) by a spline of this order, and which times have all of that in their run."""
        run, positions = self._run_at(times_s), self._positions(times_s)[:, None] + offsets_s * self.rate_hz
        whole = (positions[:, 0] >= self._firsts[run]) & (positions[:, -1] <= self._firsts[run + 1] - 1)
        return ndimage.map_coordinates(self._joined, positions[None, whole], order=order), whole

    def epochs(self, numbers: Integers, epoch_s: float) -> Floats:
        """(epochs, samples), of epochs that lie in a run."""
        windows = sliding_window_view(
            self._joined, min(int(epoch_s * self.rate_hz + 1e-6), len(self._joined))
        )
        firsts = np.floor(self._positions(numbers * epoch_s) + 1e-6).astype(np.int64)
        return np.asarray(windows[np.minimum(firsts, len(windows) - 1)])

    def table(self, rows_of_runs: Iterable[Floats], columns: list[str]) -> pd.DataFrame:
        """Each run's events, with their times moved onto the recording's axis."""
        is_time = np.isin(columns, ["onset_s", "peak_s", "crest_s"])
        moved = [
            rows + np.where(is_time, onset_s, 0)
            for rows, onset_s in zip(rows_of_runs, self.onsets_s, strict=True)
        ]
        return pd.DataFrame(np.concatenate(moved), columns=columns)

    @cached_property
    def _joined(self) -> Floats:
        return np.concatenate(self.runs)

    @cached_property
    def _firsts(self) -> Integers:
        return np.cumsum([0, *map(len, self.runs)])

    def _run_at(self, times_s: Floats) -> Integers:
        return np.maximum(np.searchsorted(self.onsets_s, times_s, "right") - 1, 0)

    def _positions(self, times_s: Floats) -> Floats:
        origins = self._firsts[:-1] - self.onsets_s * self.rate_hz
        return np.asarray(origins[self._run_at(times_s)] + times_s * self.rate_hz)


def power_in(signal: Trace, band_hz: rules.Band) -> Trace:
    return signal.mapped(lambda run: spindles.wavelet_power(run, band_hz, signal.rate_hz))


def spindles_in(
    signal: Trace, power: Trace, band_hz: rules.Band, *, core: float, edge: float
) -> pd.DataFrame:
    rows = (
        spindles.find_spindles(samples, run_power, band_hz, signal.rate_hz, core=core, edge=edge)
        for samples, run_power in zip(signal.runs, power.runs, strict=True)
    )
    return signal.table(rows, spindles.COLUMNS)


def swings_in(signal: Trace) -> tuple[pd.DataFrame, Trace]:
    """The slow waves of any amplitude, and the phase of their band in radians."""
    rows, phases = [], []
    for run in signal.runs:
        slow, rate_hz = slow_waves.slow_band(run, signal.rate_hz)
        rows.append(slow_waves.swings(slow.real, rate_hz))
        phases.append(np.angle(slow))
    return signal.table(rows, slow_waves.COLUMNS), Trace(phases, signal.onsets_s, rate_hz)
