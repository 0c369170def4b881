"""Keep single values from ruling a mean."""

import math

import numpy as np

from somnarium.basics.arrays import Floats

FEWEST_SPREADS = 5
_FEWEST_VALUES, _OUTERMOST = 5, 0.05


def drawn_in(values: Floats) -> Floats:
    """No value then lies over √n spreads from the median, or moves the mean by much over a standard error.

    The spread is that without the outermost values. Those within `FEWEST_SPREADS` of it always stay.

    >>> drawn_in(np.array([1.0, 2, 3, 2, 1, 3, 2, 153, math.nan])).round(1)
    array([1. , 2. , 3. , 2. , 1. , 3. , 2. , 5.8, nan])
    """
    known = np.sort(values[np.isfinite(values)])
    if len(known) < _FEWEST_VALUES:
        return values
    cut = math.ceil(_OUTERMOST * len(known))
    middle, reach = np.median(known), max(FEWEST_SPREADS, math.sqrt(len(known))) * known[cut:-cut].std(ddof=1)
    return np.asarray(np.clip(values, middle - reach, middle + reach))
