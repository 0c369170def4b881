"""Whether groups of subjects differ in location, and whether in spread, by shuffling the subjects' groups."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from somnarium.basics.arrays import Floats, Integers

# One subject has no spread to weigh a group by, and two lie equally far from their centre.
FEWEST_FOR_LOCATION, FEWEST_FOR_SPREAD = 2, 3
_BLOCK, _TINY = 1000, 1e-12


@dataclass(frozen=True)
class GroupTest:
    """`welch` and `p` test location, and `spread_f` and `p_spread` spread.

    No data could give less than `smallest_p`.
    """

    p: float = math.nan
    smallest_p: float = math.nan
    n_permutations: int = 0
    exact: bool = False
    welch: float = math.nan
    spread_f: float = math.nan
    p_spread: float = math.nan


def group_test(
    distances: Floats, groups: Sequence[str], n_permutations: int, rng: np.random.Generator
) -> GroupTest:
    """Both tests, on the same assignments. All of those are tried if there are at most `n_permutations`.

    `distances` is symmetric, (subjects, subjects), and is taken for squared lengths.

    >>> line = np.array([0, 1, 2, 10, 11, 12])
    >>> test = group_test((line[:, None] - line) ** 2.0, "aaabbb", 999, np.random.default_rng(0))
    >>> round(test.welch), test.p, test.smallest_p, test.p_spread
    (150, 0.1, 0.1, 1.0)
    """
    _, codes, counts = np.unique(list(groups), return_inverse=True, return_counts=True)
    sizes, n = counts.tolist(), len(codes)
    if len(sizes) < 2 or min(sizes) < FEWEST_FOR_LOCATION:
        return GroupTest()
    apart = np.where(np.eye(n, dtype=bool), 0, distances)
    n_assignments = math.factorial(n) // math.prod(map(math.factorial, sizes))
    exact = n_assignments <= n_permutations
    shuffled = (
        np.array(list(_assignments(np.zeros(n, dtype=np.int64), sizes)))
        if exact
        else np.vstack([codes, rng.permuted(np.tile(codes, (n_permutations, 1)), axis=1)])
    )
    observed = np.array([_welch(apart, _members(codes[None]))[0], _levene(apart, _members(codes[None]))[0]])
    blocks = (_members(shuffled[k : k + _BLOCK]) for k in range(0, len(shuffled), _BLOCK))
    centred = _about_one_centre(apart, codes)
    by_chance = np.vstack([np.column_stack([_welch(apart, own), _levene(centred, own)]) for own in blocks])
    by_chance[(shuffled == codes).all(axis=1)] = observed
    # Groups of one size can swap their names without changing anything.
    least = math.prod(map(math.factorial, Counter(sizes).values())) / n_assignments
    smallest_p = max(least, 1 / len(shuffled))
    as_large = by_chance >= observed - 1e-9 * (1 + np.abs(observed))  # Ties must survive rounding.
    p, p_spread = np.maximum(as_large.mean(axis=0), smallest_p).tolist()
    has_spread = min(sizes) >= FEWEST_FOR_SPREAD
    return GroupTest(
        p=p,
        smallest_p=smallest_p,
        n_permutations=len(shuffled) if exact else n_permutations,
        exact=exact,
        welch=float(observed[0]),
        spread_f=float(observed[1]) if has_spread else math.nan,
        p_spread=p_spread if has_spread else math.nan,
    )


def spreads(distances: Floats, groups: Sequence[str]) -> dict[str, float]:
    """What the test of spread compares: each group's mean length from a member to its centre."""
    names, codes = np.unique(list(groups), return_inverse=True)
    members = _members(codes[None])
    lengths = _lengths_to_centre(distances, members)
    return dict(zip(names.tolist(), (lengths.sum(axis=2) / members.sum(axis=2))[0].tolist(), strict=True))


def _about_one_centre(distances: Floats, codes: Integers) -> Floats:
    """The distances once every group is moved to the same centre.

    Spread is tested by shuffling these residuals (Anderson 2006). Shuffling the subjects as they lie would
    let a difference in location pass for one in spread.
    """
    same = codes[:, None] == codes
    sizes = same.sum(axis=1, keepdims=True)
    centring = (np.eye(len(codes)) - same / sizes) * np.sqrt(sizes / (sizes - 1))
    products = -centring @ distances @ centring.T / 2
    return np.asarray(np.add.outer(products.diagonal(), products.diagonal()) - 2 * products)


def _members(assignments: Integers) -> Floats:
    """(assignments, groups, subjects), with 1 where the subject is in the group."""
    return np.asarray(assignments[:, None] == np.arange(assignments.max() + 1)[:, None], dtype=float)


def _summed(distances: Floats, members: Floats) -> Floats:
    """Each subject's summed distance to each group, in the shape of `members`."""
    return (members.reshape(-1, len(distances)) @ distances).reshape(members.shape)


def _welch(distances: Floats, members: Floats) -> Floats:
    """Welch's F from distances: T²_W of Alekseyenko 2016, and W*_d of Hamidi et al. 2019 for more groups."""
    sizes, k = members[0].sum(axis=1), members.shape[1]
    means = _summed(distances, members) @ members.transpose(0, 2, 1) / np.outer(sizes, sizes)
    scatter = np.diagonal(means, axis1=1, axis2=2) / 2
    between_centres = means - scatter[:, :, None] - scatter[:, None, :]
    weights = (sizes - 1) / np.maximum(scatter, _TINY)  # n / s²
    shares = weights / weights.sum(axis=1, keepdims=True)
    explained = np.einsum("ag,ah,agh->a", weights, shares, between_centres) / 2
    imbalance = ((1 - shares) ** 2 / (sizes - 1)).sum(axis=1)
    return np.asarray(explained / (k - 1) / (1 + 2 * (k - 2) / (k**2 - 1) * imbalance))


def _lengths_to_centre(distances: Floats, members: Floats) -> Floats:
    """Anderson 2006, in the shape of `members`. A centre is drawn towards its few members, which
    √(n / (n − 1)) undoes (Stier et al. 2013).
    """
    sizes, totals = members.sum(axis=2, keepdims=True), _summed(distances, members)
    squares = totals / sizes - (totals * members).sum(axis=2, keepdims=True) / (2 * sizes**2)
    return np.asarray(members * np.sqrt(np.maximum(squares, 0) * sizes / (sizes - 1)))


def _levene(distances: Floats, members: Floats) -> Floats:
    """The F of a one-way analysis of variance of the lengths to the centres."""
    lengths = _lengths_to_centre(distances, members)
    sizes, (_, k, n) = members[0].sum(axis=1), members.shape
    means = lengths.sum(axis=2) / sizes
    between = (means - (means @ sizes / n)[:, None]) ** 2 @ sizes
    within = ((lengths - members * means[:, :, None]) ** 2).sum(axis=(1, 2))
    return np.asarray(between / (k - 1) / np.maximum(within / (n - k), _TINY))


def _assignments(codes: Integers, sizes: Sequence[int]) -> Iterator[Integers]:
    """Every way to give the last of `sizes` its members, and then the others. Group 0 is who is left."""
    if len(sizes) == 1:
        yield codes
        return
    for members in combinations(np.flatnonzero(codes == 0), sizes[-1]):
        given = codes.copy()
        given[list(members)] = len(sizes) - 1
        yield from _assignments(given, sizes[:-1])
