"""Newton's method on the compiled likelihood. `_likelihood` says how data and parameters are laid out."""

import math

import numpy as np

from somnarium.basics.arrays import Floats, Integers
from somnarium.basics.compiled import compiled
from somnarium.methods.mixtures._cholesky import cholesky, solve
from somnarium.methods.mixtures._likelihood import evaluate, hessian_stride
from somnarium.methods.mixtures.models import MAX_DOF, MAX_SKEW, MIN_DOF

CONVERGED, STALLED, MERGED, OUTRUN, SKEW_LIMIT, COLLAPSED = range(6)
MAX_LOG_DOF, MIN_LOG_DOF = math.log(MAX_DOF), math.log(MIN_DOF)

_MAX_STEPS = 300
# A climb whose Δ lies within this share of its length from a known maximum would end there.
_MERGING_SHARE = 0.35


@compiled
def _newton_step(gradient: Floats, hessian: Floats, free: Integers) -> tuple[Floats, bool]:
    """The step in the free parameters, and whether the Hessian was negative definite."""
    size = len(free)
    curvature, root, step = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    for i in range(size):
        step[i] = gradient[free[i]]
        for j in range(i + 1):
            curvature[i, j] = curvature[j, i] = -hessian[free[i], free[j]]
    if cholesky(curvature, root):
        solve(root, step)
        return step, True
    values, vectors = np.linalg.eigh(curvature)
    floor, uphill = 1e-12 * max(abs(values[0]), abs(values[-1])), np.zeros(size)
    for j in range(size):
        along = 0.0
        for i in range(size):
            along += vectors[i, j] * step[i]
        for i in range(size):
            uphill[i] += vectors[i, j] * along / max(abs(values[j]), floor)
    return uphill, False


@compiled
def _slant_distance(theta: Floats, other: Floats, size: int) -> float:
    total = 0.0
    for i in range(size, 2 * size):
        total += (theta[i] - other[i]) ** 2
    return math.sqrt(total)


@compiled
def climb(
    data: Floats,
    rough: Floats,
    start: Floats,
    free: Integers,
    skewed: bool,
    tolerance: float,
    known: Floats,
    bar: float,
) -> tuple[Floats, float, int]:
    """Maximise over the `free` parameters, until a step promises less than `tolerance`.

    Returns θ, its log-likelihood and why the climb ended. Each row of `known` is a maximum already
    found, followed by its value: a climb that comes close to one from below ends there as MERGED.
    One that has no prospect of reaching `bar` ends as OUTRUN.
    """
    size, stride = len(data), hessian_stride(data)
    theta, origin, last = start.copy(), np.zeros(len(start)), len(start) - 1
    estimates_dof = len(theta) > 2 * size and free[-1] == last
    value, gradient, hessian = evaluate(data, rough, theta, skewed, stride)
    if not math.isfinite(value):
        return theta, -math.inf, STALLED
    for count in range(_MAX_STEPS):
        slant = _slant_distance(theta, origin, size)
        if slant > 2 * MAX_SKEW:
            return theta, value, SKEW_LIMIT
        for i in range(2 * size, last):
            if theta[i] > 1e12:
                return theta, value, COLLAPSED
        for other in known:
            if (
                value <= other[-1] + tolerance
                and _slant_distance(theta, other, size) < _MERGING_SHARE * slant
            ):
                return theta, value, MERGED

        moving = free
        step, concave = _newton_step(gradient, hessian, moving)
        if estimates_dof and (
            (theta[last] >= MAX_LOG_DOF and step[-1] > 0) or (theta[last] <= MIN_LOG_DOF and step[-1] < 0)
        ):
            moving = free[:-1]
            step, concave = _newton_step(gradient, hessian, moving)
        promise = longest = 0.0
        for i in range(len(moving)):
            promise += gradient[moving[i]] * step[i] / 2
            reach = 1.0 if estimates_dof and moving[i] == last else max(1.0, abs(theta[moving[i]]))
            longest = max(longest, abs(step[i]) / reach)
        if promise < (tolerance if concave else tolerance / 100):
            return theta, value, CONVERGED
        if concave and count > 0 and value + 5 * promise + 1 < bar:
            return theta, value, OUTRUN

        length = min(1.0, 1.0 / longest)
        if estimates_dof and len(moving) == len(free) and theta[last] + length * step[-1] > MAX_LOG_DOF:
            length = (MAX_LOG_DOF - theta[last]) / step[-1] + 1e-12  # Bending at the bound can go downhill.
        if count >= 12:
            stride = 1  # A slow climb may be the fault of the thinned Hessian.
        for _ in range(40):
            trial = theta.copy()
            for i in range(len(moving)):
                trial[moving[i]] += length * step[i]
            if estimates_dof:
                trial[last] = min(max(trial[last], MIN_LOG_DOF), MAX_LOG_DOF)
            trial_value, trial_gradient, trial_hessian = evaluate(data, rough, trial, skewed, stride)
            if value < trial_value < math.inf:
                break
            length *= 0.4
        else:
            return theta, value, CONVERGED if promise < 1e-4 else STALLED
        theta, value, gradient, hessian = trial, trial_value, trial_gradient, trial_hessian
    return theta, value, STALLED
