"""The zero-mean multivariate t, Gaussian and Cauchy models (Furui et al. 2021) in sliding windows."""

import math
from dataclasses import dataclass

import numpy as np

from somnarium.basics.arrays import Floats, Integers
from somnarium.methods.seizures._student import BLOCK, STRIDE, maximise, thin, whiten

# ν′ errs in proportion to the last step, and a likelihood only by its square.
_DOF_TOLERANCE, _LIKELIHOOD_TOLERANCE, _START_TOLERANCE = 5e-5, 2e-3, 2e-3


@dataclass(frozen=True)
class SlidingFits:
    """For each window: ν′, and the BIC of the t, the Gaussian and the Cauchy. NaN where there is no fit."""

    dof: Floats
    bic: Floats


def sliding_fits(samples: Floats, firsts: Integers, length: int, *, bic: bool) -> SlidingFits:
    """Fit the `length` samples from each of `firsts`. `samples` is (samples, channels), of full rank.

    Every fit starts from its own window's covariance, so it depends on no other window.
    """
    signals, size = np.ascontiguousarray(samples.T, dtype=float), samples.shape[1]
    if len(firsts) and not 0 <= min(firsts) <= max(firsts) <= len(samples) - length:
        raise IndexError("A window lies outside the samples.")
    window = _Window(size, length)
    dofs, heights = np.full(len(firsts), np.nan), np.full((len(firsts), 3), np.nan)
    for row, first in enumerate(firsts):
        if math.isnan(volume := window.load(signals, int(first))):
            continue
        dofs[row], student = window.fit(20.0, _DOF_TOLERANCE, free=True)
        if bic and not math.isnan(student):
            _, cauchy = window.fit(1.0, _LIKELIHOOD_TOLERANCE, free=False)
            heights[row] = volume + np.array([student, -size / 2 * math.log(2 * math.pi * math.e), cauchy])
    n_parameters = size * (size + 1) // 2 + np.array([1, 0, 0])
    return SlidingFits(dofs, n_parameters * math.log(length) - 2 * length * heights)


class _Window:
    """One window at a time, whitened, in buffers that all windows share."""

    def __init__(self, size: int, length: int) -> None:
        self._size, self._length = size, length
        blocks, rows = math.ceil(length / BLOCK), 4 * math.ceil(size / 4)
        self._exact = np.zeros((blocks, rows, BLOCK))
        self._white, self._turned = np.zeros((2, blocks, rows, BLOCK), np.float32)
        self._thinned = np.zeros((math.ceil(blocks / STRIDE), rows, BLOCK), np.float32)
        self._root = np.eye(rows, dtype=np.float32)

    def load(self, signals: Floats, first: int) -> float:
        """The logarithm of the whitening's determinant, or NaN if the window is singular."""
        volume = whiten(signals, first, self._length, self._exact, self._white)
        thin(self._white, self._thinned)
        self._root = np.eye(len(self._root), dtype=np.float32)
        return volume

    def fit(self, dof: float, tolerance: float, *, free: bool) -> tuple[float, float]:
        """ν′ and the mean log-likelihood. Most of the way is gone on a thinned copy, and the end on all."""
        size, turned, n_thinned = self._size, self._turned, math.ceil(self._length / STRIDE)
        if n_thinned >= max(BLOCK, 30 * size):
            root = self._root.copy()
            rough, _ = maximise(self._thinned, n_thinned, size, root, dof, free, _START_TOLERANCE, turned)
            if not math.isnan(rough):
                self._root, dof = root, rough
        return maximise(self._white, self._length, size, self._root, dof, free, tolerance, turned)
