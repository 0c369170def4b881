"""The default estimator: Newton's method from several starts.

The several maxima that the likelihood has on real EEG are rival directions of skew. They are sought on
the skew Gaussian, whose Σ has a closed form and whose steps are therefore cheap. The skew-scale mixture
then climbs from each of the better directions, and from the symmetric mixture. All of that is done by rough
passes, and only the best maxima are then climbed exactly.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from somnarium.basics.arrays import Floats, Integers
from somnarium.errors import InputError
from somnarium.methods.mixtures import _newton
from somnarium.methods.mixtures._starts import skew_starts
from somnarium.methods.mixtures._window import (
    Estimate,
    UnboundedLikelihoodError,
    Whitened,
    whiten,
    whiten_robustly,
)
from somnarium.methods.mixtures.models import MAX_DOF, Model

_FINAL_TOLERANCE = 1e-7
_SEARCH_TOLERANCE = 3e-2
# A rough maximum this far under the best may yet prove the higher.
_CLOSE_BEHIND = 0.5
_EXACT = np.empty((0, 0), dtype=np.float32)
# Heavy tails change the ranking, so a direction with a quarter of the best one's gain is still tried.
_RIVAL_SHARE, _MAX_RIVALS = 0.25, 4
_HEAVY_TAILS_DOF, _NEARLY_GAUSSIAN_DOF = 10, 40


@dataclass(frozen=True)
class _Peak:
    theta: Floats
    value: float
    ending: int


class NewtonSearch:
    """Fits models to one window. The larger ones start from the smaller, each computed once."""

    def __init__(self, data: Floats, *, zero_mean: bool) -> None:
        self._data, self._zero_mean = data, zero_mean
        self._size, self._n_samples = data.shape
        self._triangle = np.tril_indices(self._size)
        self._gaussian = _Peak(np.zeros(2 * self._size), 0.0, _newton.CONVERGED)

    def estimate(self, model: Model) -> Estimate:
        if model.dof == math.inf:
            return self._as_gaussian(self._skew_gaussian() if model.skewed else self._gaussian)
        if model.skewed:
            return self._as_student(self._skew_student())
        return self._as_student(self._student if model.dof is None else self._climb_student(model.dof))

    @cached_property
    def _plain(self) -> Whitened:
        return whiten(self._data, zero_mean=self._zero_mean)

    @cached_property
    def _robust(self) -> Whitened:
        return whiten_robustly(self._data, zero_mean=self._zero_mean)

    @cached_property
    def _student(self) -> _Peak:
        return self._climb_student(None)

    @cached_property
    def _rough_student(self) -> _Peak:
        return self._approach_student(None)

    def _climb_student(self, fixed_dof: float | None) -> _Peak:
        near = self._approach_student(fixed_dof) if fixed_dof else self._rough_student
        return self._symmetric_climb(near.theta, fixed_dof, roughly=False)

    def _approach_student(self, fixed_dof: float | None) -> _Peak:
        data, size = self._robust.data, self._size
        distances = np.einsum("in,in->n", data, data)
        kurtosis = distances @ distances * len(distances) / distances.sum() ** 2 * size / (size + 2)
        dof = fixed_dof or min(MAX_DOF, 3 + 2 / max(kurtosis - 1, 1e-9))
        stretch, thinned = 1.0, distances[:: max(1, len(distances) // 1024)]
        for _ in range(3):
            stretch *= np.mean((dof + size) * thinned / (dof * stretch + thinned)) / size
        theta = self._pack(np.zeros(size), np.zeros(size), np.eye(size) / max(stretch, 1e-3), dof)
        return self._symmetric_climb(theta, fixed_dof, roughly=True)

    def _symmetric_climb(self, theta: Floats, fixed_dof: float | None, *, roughly: bool) -> _Peak:
        free = self._free(len(theta) - (fixed_dof is not None))
        free = free[(free < self._size) | (free >= 2 * self._size)]
        peak = _climb(self._robust, theta, free, skewed=False, roughly=roughly)
        if peak.ending == _newton.COLLAPSED:
            raise UnboundedLikelihoodError
        return peak

    @cached_property
    def _skew_directions(self) -> list[_Peak]:
        """The skew Gaussian's better maxima, best first. With μ fixed it is concave in Δ, and has one."""
        starts = [self._gaussian.theta] if self._zero_mean else skew_starts(self._plain.data)
        peaks = _climb_all(self._plain, starts, self._free(2 * self._size), roughly=True, share=_RIVAL_SHARE)
        return [peak for peak in peaks[:_MAX_RIVALS] if peak.value > _RIVAL_SHARE * peaks[0].value - 2]

    def _skew_gaussian(self) -> _Peak:
        return _best(
            [self._gaussian, *_refined(self._plain, self._skew_directions, self._free(2 * self._size))]
        )

    def _skew_student(self) -> _Peak:
        frame, symmetric = self._robust, self._rough_student
        free, dof = self._free(len(symmetric.theta)), math.exp(symmetric.theta[-1])
        try:
            rivals = [] if self._zero_mean else [self._as_gaussian(peak) for peak in self._skew_directions]
        except InputError:
            rivals = []  # Tails so heavy that one sample swamps the covariance.
        # Skew accounts for part of what the symmetric fit took for heavy tails, hence the larger ν.
        starts = [self._from_gaussian(rival, min(MAX_DOF, 2 * dof)) for rival in rivals]
        # The nearer start goes first. Close to the Gaussian, the symmetric fit is a plateau with nothing to
        # add.
        if dof < _NEARLY_GAUSSIAN_DOF or not rivals:
            starts.insert(0 if dof < _HEAVY_TAILS_DOF else len(starts), symmetric.theta)
        best = _best(_refined(frame, _climb_all(frame, starts, free, roughly=True), free))
        if best.value < symmetric.value + _CLOSE_BEHIND:
            best = _best([self._student, best])
        if rivals and rivals[0].log_likelihood > best.value + self._robust.log_jacobian:
            nested = self._from_gaussian(rivals[0], MAX_DOF)
            best = _best([best, _climb(frame, nested, free, known=[best])])
        return best

    def _free(self, n_parameters: int) -> Integers:
        return np.arange(self._size if self._zero_mean else 0, n_parameters)

    def _pack(self, location: Floats, slant: Floats, precision: Floats, dof: float) -> Floats:
        return np.concatenate([location, slant, precision[self._triangle], [math.log(dof)]])

    def _from_gaussian(self, estimate: Estimate, dof: float) -> Floats:
        source, target = estimate.frame, self._robust
        change = np.linalg.solve(source.mixing, target.mixing)
        shift = source.centre - target.centre + source.mixing @ estimate.location
        precision = change.T @ np.linalg.solve(estimate.scale, change) * (1 + 2 / dof)
        return self._pack(np.linalg.solve(target.mixing, shift), change.T @ estimate.slant, precision, dof)

    def _as_gaussian(self, peak: _Peak) -> Estimate:
        location, slant = peak.theta[: self._size], peak.theta[self._size :]
        at_origin = -self._n_samples * self._size / 2 * math.log(2 * math.pi * math.e)
        return Estimate(
            self._plain,
            location,
            np.eye(self._size) + np.outer(location, location),
            math.inf,
            slant,
            peak.value + at_origin + self._plain.log_jacobian,
            peak.ending == _newton.CONVERGED,
        )

    def _as_student(self, peak: _Peak) -> Estimate:
        if peak.ending == _newton.COLLAPSED:
            raise UnboundedLikelihoodError
        size, log_dof = self._size, peak.theta[-1]
        precision = np.empty((size, size))
        precision[self._triangle] = precision.T[self._triangle] = peak.theta[2 * size : -1]
        return Estimate(
            self._robust,
            peak.theta[:size],
            np.linalg.inv(precision),
            MAX_DOF if log_dof >= _newton.MAX_LOG_DOF else math.exp(log_dof),
            peak.theta[size : 2 * size],
            peak.value + self._robust.log_jacobian,
            peak.ending == _newton.CONVERGED and log_dof > _newton.MIN_LOG_DOF,
        )


def _refined(frame: Whitened, rough: Sequence[_Peak], free: Integers) -> list[_Peak]:
    return _climb_all(
        frame, [own.theta for own in rough if own.value >= rough[0].value - _CLOSE_BEHIND], free
    )


def _climb_all(
    frame: Whitened, starts: Iterable[Floats], free: Integers, *, roughly: bool = False, share: float = 1.0
) -> list[_Peak]:
    """The distinct maxima reached, best first. Climbs that cannot reach `share` of the best are dropped."""
    peaks: list[_Peak] = []
    for start in starts:
        bar = share * max(peak.value for peak in peaks) if peaks else -math.inf
        peak = _climb(frame, start, free, roughly=roughly, known=peaks, bar=bar)
        if peak.ending not in (_newton.MERGED, _newton.OUTRUN):
            peaks.append(peak)
    return sorted(peaks, key=lambda peak: -peak.value)


def _climb(
    frame: Whitened,
    start: Floats,
    free: Integers,
    *,
    skewed: bool = True,
    roughly: bool = False,
    known: Sequence[_Peak] = (),
    bar: float = -math.inf,
) -> _Peak:
    rows = np.empty((len(known), len(start) + 1))
    for row, peak in zip(rows, known, strict=True):
        row[:-1], row[-1] = peak.theta, peak.value
    rough, tolerance = (frame.rough, _SEARCH_TOLERANCE) if roughly else (_EXACT, _FINAL_TOLERANCE)
    return _Peak(*_newton.climb(frame.data, rough, start, free, skewed, tolerance, rows, bar))


def _best(peaks: Iterable[_Peak]) -> _Peak:
    return max(peaks, key=lambda peak: peak.value)
