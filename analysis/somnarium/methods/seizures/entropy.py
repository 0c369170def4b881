"""Approximate entropy (Pincus 1991), with m = 2 and r = 0.2 standard deviations."""

import numpy as np
from numpy.typing import NDArray

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled

# Each count has 16 bits. The work grows with the square of the length, so more would not be bearable anyway.
MAX_SAMPLES = 2**15 - 1
_RUN = 32


def approximate_entropy(x: Floats) -> float:
    """Φ₂ − Φ₃, where Φₘ is the mean logarithm of the share of runs of m samples that match a given one."""
    if not 3 <= len(x) <= MAX_SAMPLES:
        raise ValueError(f"There are {len(x)} samples; expected 3 to {MAX_SAMPLES}.")
    n, padded = len(x) - 1, np.append(x - x.mean(), np.nan).astype(np.float32)  # NaN matches nothing.
    order = np.append(np.argsort(padded[:n]), np.full(_RUN, n + 1))
    first, second, third = (padded.take(order + lag, mode="clip") for lag in range(3))
    counts = _matches(first, second, third, np.float32(0.2 * x.std()))[:n]
    pairs, triples = np.log1p(counts & 0xFFFF, dtype=float), np.log1p(counts >> 16, dtype=float)
    return float(pairs.mean() - triples.sum() / (n - 1) + np.log((n - 1) / n))


@compiled
def _matches(first: Floats, second: Floats, third: Floats, radius: np.float32) -> NDArray[np.int32]:
    """For each run, how many others match in two samples (the low 16 bits) and in three (the high ones).

    Runs are sorted by their first sample, so each meets only the later ones that can match it. Their number
    is rounded up to whole vectors, for which the arrays end in NaN.
    """
    counts, n, high = np.zeros(len(first), np.int32), len(first) - _RUN, 0
    for i in range(n):
        a, b, c, own = first[i], second[i], third[i], np.int32(0)
        while first[high] - a <= radius:
            high += 1
        stop = i + 1 + (high - i + _RUN - 2) // _RUN * _RUN
        for j in range(np.uint64(i + 1), np.uint64(stop)):  # Unsigned indices let the loop vectorise.
            two = (first[j] - a <= radius) & (abs(second[j] - b) <= radius)
            found = np.int32(np.int32(two) + np.int32((two & (abs(third[j] - c) <= radius)) << 16))
            counts[j] += found
            own = np.int32(own + found)
        counts[i] += own
    return counts
