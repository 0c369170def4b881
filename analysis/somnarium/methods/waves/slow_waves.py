"""Slow waves between zero crossings, after Massimini et al. (2004) and Carrier et al. (2011)."""

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats
from somnarium.basics.compiled import compiled
from somnarium.methods.waves import filters, rules
from somnarium.methods.waves.filters import Complexes

# The peak is the trough, whose depth is positive. The amplitude runs from there to the crest.
COLUMNS = ["onset_s", "duration_s", "peak_s", "amplitude", "frequency_hz", "depth"]
_SUFFICIENT_HZ, _TRANSITION_HZ = 25, 0.2


def slow_band(samples: Floats, rate_hz: float) -> tuple[Complexes, float]:
    """The analytic signal, whose angle is 0 at a crest and ±π at a trough, and the rate that it has."""
    step = max(1, int(rate_hz // _SUFFICIENT_HZ))
    thinned = np.concatenate(list(filters.decimated([samples], step, 2 * rules.SLOW_BAND_HZ[1], rate_hz)))
    taps = filters.band_pass(rules.SLOW_BAND_HZ, _TRANSITION_HZ, rate_hz / step)
    return filters.analytic(thinned, taps), rate_hz / step


def swings(slow: Floats, rate_hz: float) -> Floats:
    """With COLUMNS, each negative and then positive half-wave that last as long as a slow wave's do."""
    down, up, end, trough, depth, crest = _between_crossings(np.ascontiguousarray(slow)).T
    lasts = _within((up - down) / rate_hz, rules.NEGATIVE_S) & _within((end - up) / rate_hz, rules.POSITIVE_S)
    durations_s = (end - down) / rate_hz
    rows = np.column_stack(
        [down / rate_hz, durations_s, trough / rate_hz, depth + crest, 1 / durations_s, depth]
    )
    return rows[lasts]


def are_large_in_microvolts(waves: pd.DataFrame, microvolts_per_unit: float) -> Booleans:
    depth_uv, height_uv = waves[["depth", "amplitude"]].to_numpy().T * microvolts_per_unit
    return (
        _within(depth_uv, rules.TROUGH_UV)
        & _within(height_uv - depth_uv, rules.CREST_UV)
        & _within(height_uv, rules.HEIGHT_UV)
    )


def are_larger_than(waves: pd.DataFrame, depth: float, height: float) -> Booleans:
    return np.asarray((waves["depth"] > depth) & (waves["amplitude"] > height))


def _within(values: Floats, limits: tuple[float, float]) -> Booleans:
    return (limits[0] < values) & (values < limits[1])


@compiled
def _between_crossings(slow: Floats) -> Floats:
    """For each whole wave: its three zero crossings and its trough, in samples; its depth and its crest."""
    rows, count = np.empty((len(slow) // 2 + 1, 6)), 0
    down = up = trough = depth = crest = np.nan
    for k in range(1, len(slow)):
        before, now = slow[k - 1], slow[k]
        if before >= 0 > now:
            crossing = k - now / (now - before)
            if not np.isnan(down):
                rows[count] = down, up, crossing, trough, depth, crest
                count += 1
            down, depth, crest = crossing, 0.0, 0.0
        elif before < 0 <= now:
            up = k - now / (now - before)
        if -now > depth:
            trough, depth = k, -now
        crest = max(crest, now)
    return rows[:count].copy()
