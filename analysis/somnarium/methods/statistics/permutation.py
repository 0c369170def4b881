"""Whether subjects lie further from other groups than from their own, by shuffling the subjects' groups."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from somnarium.basics.arrays import Floats, Integers

_BLOCK = 1000


@dataclass(frozen=True)
class GroupTest:
    """`within` and `between` are means over pairs of subjects. No data could give less than `smallest_p`."""

    within: float = math.nan
    between: float = math.nan
    p: float = math.nan
    smallest_p: float = math.nan
    n_permutations: int = 0
    exact: bool = False


def group_test(
    distances: Floats, groups: Sequence[str], n_permutations: int, rng: np.random.Generator
) -> GroupTest:
    """One-sided, on between less within. Every assignment is tried if there are at most `n_permutations`.

    `distances` is symmetric, (subjects, subjects). Without a pair of each kind there is no test.

    >>> far = 1.0 * (np.arange(6)[:, None] // 3 != np.arange(6) // 3)
    >>> test = group_test(far, "aaabbb", 999, np.random.default_rng(0))
    >>> test.within, test.between, test.p, test.smallest_p
    (0.0, 1.0, 0.1, 0.1)
    """
    _, codes, counts = np.unique(list(groups), return_inverse=True, return_counts=True)
    sizes, n = counts.tolist(), len(codes)
    n_within = sum(size * (size - 1) for size in sizes)
    if not 0 < n_within < n * (n - 1):
        return GroupTest()
    apart = np.where(np.eye(n, dtype=bool), 0, distances)
    observed = float(_within_sums(apart, codes[None])[0])
    n_assignments = math.factorial(n) // math.prod(map(math.factorial, sizes))
    exact = n_assignments <= n_permutations
    shuffled = (
        np.array(list(_assignments(np.zeros(n, dtype=np.int64), sizes)))
        if exact
        else np.vstack([codes, rng.permuted(np.tile(codes, (n_permutations, 1)), axis=1)])
    )
    # The total is fixed, so a larger difference is a smaller sum within. Ties must survive rounding.
    sums = np.concatenate(
        [_within_sums(apart, shuffled[k : k + _BLOCK]) for k in range(0, len(shuffled), _BLOCK)]
    )
    p = float(np.mean(sums <= observed + 1e-12 * np.abs(apart).sum()))
    # Groups of one size can swap their names without changing anything.
    least = math.prod(map(math.factorial, Counter(sizes).values())) / n_assignments
    smallest_p = max(least, 1 / len(shuffled))
    between = float(apart.sum() - observed) / (n * (n - 1) - n_within)
    return GroupTest(
        observed / n_within, between, max(p, smallest_p), smallest_p, len(shuffled) - (not exact), exact
    )


def _within_sums(distances: Floats, assignments: Integers) -> Floats:
    sums = np.zeros(len(assignments))
    for code in range(assignments.max() + 1):
        members = (assignments == code).astype(float)
        sums += ((members @ distances) * members).sum(axis=1)
    return sums


def _assignments(codes: Integers, sizes: Sequence[int]) -> Iterator[Integers]:
    """Every way to give the last of `sizes` its members, and then the others. Group 0 is who is left."""
    if len(sizes) == 1:
        yield codes
        return
    for members in combinations(np.flatnonzero(codes == 0), sizes[-1]):
        given = codes.copy()
        given[list(members)] = len(sizes) - 1
        yield from _assignments(given, sizes[:-1])
