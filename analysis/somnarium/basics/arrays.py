"""Short names for the array types that the engine passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.int64]
Booleans = NDArray[np.bool_]


def positions_by(groups: Integers) -> list[tuple[int, Integers]]:
    """Each group's number, in rising order, with the places of its members.

    >>> positions_by(np.array([2, 0, 2]))
    [(0, array([1])), (2, array([0, 2]))]
    """
    each = np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()[:-1])
    return [(number, own) for number, own in enumerate(each) if len(own)]
