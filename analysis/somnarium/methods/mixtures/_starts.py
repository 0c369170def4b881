"""Where to start looking for a direction of skew."""

import math
from functools import cache

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled

_SAME_DIRECTION_COSINE = 0.9
_BLOCK = 1024


def skew_starts(data: Floats) -> list[Floats]:
    """Starting (μ, Δ) for whitened `data`: the directions in which skewness has a local maximum.

    A few large waves can decide the third moments, so the directions are sought a second time with
    large samples drawn in. The start has |Δ| = 1, because Δ = 0 is a stationary point.
    """
    size = len(data)
    if size == 1:
        candidates = np.array([[1.0], [-1.0]])
    else:
        candidates = np.vstack([_skewness_maxima(data, drawn_in=own) for own in (False, True)])
    directions = []
    while len(candidates):
        directions.append(candidates[0])
        candidates = candidates[candidates @ candidates[0] < _SAME_DIRECTION_COSINE]
    mean_offset = math.sqrt(2 / math.pi) * 0.85
    return [np.concatenate([-mean_offset * direction, direction]) for direction in directions]


def _skewness_maxima(data: Floats, *, drawn_in: bool) -> Floats:
    """Unit vectors, most skewed first, at which the third moment of the whitened `data` has a maximum."""
    size, raw = len(data), _raw_moments(data, drawn_in)
    mean = raw[0, 0, 1:]
    unmixing = np.linalg.inv(np.linalg.cholesky(raw[0, 1:, 1:] - np.outer(mean, mean)))
    # Centring and whitening are one linear map of (1, z), which is applied to each index in turn.
    tensor, change = raw, np.column_stack([-unmixing @ mean, unmixing])
    for _ in range(3):
        tensor = np.ascontiguousarray((tensor @ change.T).transpose(2, 0, 1))
    directions = _scattered_directions(size).copy()
    unfolded = tensor.reshape(size, -1)
    largest = math.sqrt(max(0.0, np.linalg.eigvalsh(unfolded @ unfolded.T)[-1]))
    skewness = _power_iteration(tensor, 0.6 * largest + 1e-9, directions)
    ranked = directions.T[np.argsort(-skewness)] @ unmixing
    maxima: Floats = ranked / np.linalg.norm(ranked, axis=1, keepdims=True)
    return maxima


@cache
def _scattered_directions(size: int) -> Floats:
    half = np.random.default_rng(0).standard_normal((size, 4 * size))
    return np.hstack([half, -half])


@compiled
def _raw_moments(data: Floats, drawn_in: bool) -> Floats:
    """The means of all products of three of (1, z), with large samples `drawn_in` or as they are."""
    size, n_samples = data.shape[0] + 1, data.shape[1]
    tensor, product = np.zeros((size, size, size)), np.zeros(_BLOCK, dtype=np.float32)
    block = np.ones((size, _BLOCK), dtype=np.float32)
    for first in range(0, n_samples, _BLOCK):
        n = min(_BLOCK, n_samples - first)
        for i in range(1, size):
            source = data[i - 1, first : first + n]
            for k in range(n):
                block[i, k] = source[k]
        if drawn_in:
            _draw_in(block[1:], product)
        for i in range(size):
            for j in range(i + 1):
                for k in range(n):
                    product[k] = block[i, k] * block[j, k]
                for m in range(j + 1):
                    total = np.float32(0)
                    for k in range(n):
                        total += product[k] * block[m, k]
                    mean = tensor[i, j, m] + total / n_samples
                    tensor[i, j, m] = tensor[i, m, j] = tensor[j, i, m] = mean
                    tensor[j, m, i] = tensor[m, i, j] = tensor[m, j, i] = mean
    return tensor


@compiled
def _draw_in(block: Floats, scratch: Floats) -> None:
    """Divide each sample by √(1 + |z|²/L)."""
    one, share = np.float32(1), np.float32(1 / len(block))
    scratch[:] = 1
    for i in range(len(block)):
        for k in range(_BLOCK):
            scratch[k] += share * block[i, k] * block[i, k]
    for k in range(_BLOCK):
        scratch[k] = one / np.sqrt(scratch[k])
    for i in range(len(block)):
        for k in range(_BLOCK):
            block[i, k] *= scratch[k]


@compiled
def _power_iteration(tensor: Floats, shift: float, directions: Floats) -> Floats:
    """Move each column of `directions` uphill on the unit sphere, and return the cubic form's values.

    The shift keeps the iteration from overshooting (Kolda and Mayo 2011).
    """
    size, count = directions.shape
    pull, values = np.zeros((size, count)), np.zeros(count)
    for _ in range(25):
        for s in range(count):
            squares = 0.0
            for i in range(size):
                squares += directions[i, s] ** 2
            for i in range(size):
                directions[i, s] /= math.sqrt(squares)
                pull[i, s] = values[s] = 0.0
        for i in range(size):
            for j in range(size):
                for m in range(j + 1):
                    weight = tensor[i, j, m] * (1 if m == j else 2)
                    for s in range(count):
                        pull[i, s] += weight * directions[j, s] * directions[m, s]
        for i in range(size):
            for s in range(count):
                values[s] += pull[i, s] * directions[i, s]
                directions[i, s] = pull[i, s] + shift * directions[i, s]
    return values
