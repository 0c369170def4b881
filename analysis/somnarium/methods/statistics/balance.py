"""Whether something is spread so unevenly over the groups that it could pass for their difference."""

from itertools import combinations

import numpy as np

from somnarium.basics.arrays import Floats, Integers

# In standard deviations. Less than this seldom explains an effect, however many subjects show it.
_NOTABLE = 0.5


def uneven_pair(values: Floats, group: Integers, subject: Integers) -> tuple[int, int] | None:
    """The two groups whose subjects' means lie furthest apart, if that is notable and beyond chance.

    >>> ages, group = np.array([20.0, 22, 24, 60, 62, 64]), np.repeat([0, 1], 3)
    >>> uneven_pair(ages, group, np.arange(6)), uneven_pair(ages, np.tile([0, 1], 3), np.arange(6))
    ((0, 1), None)
    """
    if not len(values):
        return None
    _, first_rows, member = np.unique(
        subject * (group.max() + 1) + group, return_index=True, return_inverse=True
    )
    means, group = np.bincount(member, values) / np.bincount(member), group[first_rows]
    sd = means.std()
    if sd <= 1e-9 * np.abs(means).max():
        return None
    gaps = {}
    for a, b in combinations(np.unique(group).tolist(), 2):
        first, second = means[group == a], means[group == b]
        gap = abs(first.mean() - second.mean()) / sd
        if gap >= _NOTABLE and gap > 2 * np.sqrt(1 / len(first) + 1 / len(second)):
            gaps[a, b] = gap
    return max(gaps, key=gaps.__getitem__) if gaps else None
