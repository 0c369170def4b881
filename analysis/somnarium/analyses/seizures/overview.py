"""The small tables from which a recording's page is drawn, and their reduction to a screen's columns."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somnarium.basics.arrays import Floats

ENVELOPE_S, _BAND = 4, "band "


def map_table(index: pd.DataFrame) -> pd.DataFrame:
    """A row for each region and window, with 1/ν′ in a column for each band."""
    bands = list(index.groupby("band", sort=False, observed=True))
    values = {_BAND + name: own["tail_weight"].to_numpy(np.float32) for name, own in bands}
    return bands[0][1][["region", "end_s", "flagged"]].assign(**values).reset_index(drop=True)


def tail_weights(rows: pd.DataFrame) -> dict[str, Floats]:
    """From rows of `map_table`, by band."""
    return {name.removeprefix(_BAND): rows[name].to_numpy(float) for name in rows if name.startswith(_BAND)}


def index_of(tail_weight: Floats, rank: int) -> Floats:
    """1/ν from 1/ν′ (Furui et al. 2021, eq. 6)."""
    return 1 / (1 / tail_weight + rank - 1)


def envelope_table(extremes: Sequence[tuple[Floats, Floats]], first_s: int) -> pd.DataFrame:
    """Each channel's lowest and highest sample in steps of `ENVELOPE_S`, from those of each second."""
    seconds = first_s + np.arange(len(extremes[0][0]))
    firsts = np.flatnonzero((seconds % ENVELOPE_S == 0) | (seconds == first_s))
    columns = {}
    for number, (lowest, highest) in enumerate(extremes):
        columns[f"low {number}"] = np.minimum.reduceat(lowest, firsts)
        columns[f"high {number}"] = np.maximum.reduceat(highest, firsts)
    return pd.DataFrame(columns, dtype=np.float32).assign(start_s=seconds[firsts])


@dataclass(frozen=True)
class Columns:
    """`count` columns of `width_s` each, from `from_s` on."""

    from_s: float
    width_s: float
    count: int

    @classmethod
    def over(cls, from_s: float, to_s: float, most: int, multiple_s: float) -> "Columns":
        """A column holds a whole number of values that are `multiple_s` apart, so that none stays empty."""
        width_s = multiple_s * math.ceil((to_s - from_s) / most / multiple_s)
        first = math.floor(from_s / width_s)
        return cls(first * width_s, width_s, math.ceil(to_s / width_s) - first)

    def highest(self, times_s: ArrayLike, values: ArrayLike) -> Floats:
        """The highest value in each column, or NaN."""
        columns = np.floor((np.asarray(times_s) - self.from_s) / self.width_s + 1e-6).astype(int)
        inside, found = (columns >= 0) & (columns < self.count), np.full(self.count, -np.inf)
        values = np.asarray(values, dtype=float)
        inside &= ~np.isnan(values)
        np.maximum.at(found, columns[inside], values[inside])
        return np.where(found > -np.inf, found, np.nan)
