"""The signal around each event's peak, and its average."""

from collections import Counter

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats

TIMES_S = {"spindle": np.arange(-100, 101) / 100, "slow_wave": np.arange(-50, 76) / 50}


def around_peaks(samples: Floats, rate_hz: float, peaks_s: Floats, kind: str) -> tuple[Floats, Booleans]:
    """(events, TIMES_S) with each row's mean removed, and which events have all of that window."""
    positions = (peaks_s[:, None] + TIMES_S[kind]) * rate_hz
    whole = (positions[:, 0] >= 0) & (positions[:, -1] <= len(samples) - 1)
    windows = np.interp(positions[whole], np.arange(len(samples)), samples)
    return windows - windows.mean(axis=1, keepdims=True), whole


class Averages:
    """Means of windows by kind and stage, which can arrive block by block."""

    def __init__(self) -> None:
        self._sums: dict[tuple[str, str], Floats] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def add(self, kind: str, windows: Floats, stages: Floats) -> None:
        for stage in set(stages):
            of_stage = windows[stages == stage]
            self._sums[kind, stage] = self._sums.get((kind, stage), 0) + of_stage.sum(axis=0, dtype=float)
            self._counts[kind, stage] += len(of_stage)

    def table(self, times_s: Floats | None = None) -> pd.DataFrame:
        """One row for each moment: of `times_s`, or else of the kind's own."""
        rows = []
        for (kind, stage), count in sorted(self._counts.items()):
            points = zip(TIMES_S[kind] if times_s is None else times_s, self._sums[kind, stage], strict=True)
            rows += [(kind, stage, count, time_s, total / count) for time_s, total in points]
        return pd.DataFrame(rows, columns=["kind", "stage", "n_events", "time_s", "mean"])
