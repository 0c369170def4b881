"""The course of a night: each epoch's sleep cycle and hour, and means over those periods."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats
from somnarium.methods.sleep.phases import Phase, sleep_among
from somnarium.methods.sleep.statistics import sleep_cycles

PERIODS = ("cycle", "hour")
# Wake, N1 and REM take ever more of a night, and would make any mean follow their share.
STAGES = ("N2", "N3")
FEWEST_EPOCHS, FEWEST_HOURS = 10, 3
COLUMNS = ["measure", "by", "period", "time_h", "value", "n_epochs"]


def epoch_periods(night: Sequence[Phase], middles_s: Floats) -> pd.DataFrame:
    """For each epoch `time_h` since sleep onset, and its hour and complete cycle from 1, or else 0."""
    sleep = sleep_among(night)
    time_h = (middles_s - (sleep[0].from_s if sleep else math.nan)) / 3600
    cycles = np.zeros(len(middles_s), dtype=int)
    for number, cycle in enumerate(sleep_cycles(night) if sleep else (), 1):
        cycles[(cycle.onset_s <= middles_s) & (middles_s < cycle.onset_s + cycle.duration_s)] = number
    hours = np.where(time_h >= 0, np.floor(time_h) + 1, 0).astype(int)
    return pd.DataFrame({"epoch": range(len(middles_s)), "time_h": time_h, "cycle": cycles, "hour": hours})


def period_means(epochs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """COLUMNS, from one night's epochs with their stage, their periods and a column for each measure."""
    epochs = epochs[epochs["stage"].isin(STAGES)]
    times_h, periods, rows = epochs["time_h"].to_numpy(), {by: epochs[by].to_numpy() for by in PERIODS}, []
    for name in names:
        values = epochs[name].to_numpy(float)
        for by, numbers in periods.items():
            is_known = (numbers > 0) & ~np.isnan(values)
            for period in np.unique(numbers[is_known]):
                inside = is_known & (numbers == period)
                rows.append((name, by, period, times_h[inside].mean(), values[inside].mean(), inside.sum()))
    types = {"period": int, "time_h": float, "value": float, "n_epochs": int}
    return pd.DataFrame(rows, columns=COLUMNS).astype(types | {"measure": str, "by": str})


def decline_percent_per_h(means: pd.DataFrame) -> float:
    """Of an exponential through one measure's hourly `period_means`, each weighted by its epochs.

    Slow-wave activity falls in this way as sleep pressure does (Borbély 1982).
    """
    hours = means[(means["by"] == "hour") & (means["n_epochs"] >= FEWEST_EPOCHS) & (means["value"] > 0)]
    if len(hours) < FEWEST_HOURS:
        return math.nan
    slope = np.polyfit(hours["time_h"], np.log(hours["value"]), 1, w=np.sqrt(hours["n_epochs"]))[0]
    return float(-100 * np.expm1(slope))
