"""The compiled log-likelihood of the mixtures, with its exact gradient and Hessian.

Data are (channels, samples) here, so that inner loops run over contiguous samples. Parameters are packed
as θ = (μ, Δ, lower triangle of P, ln ν), with P = Σ⁻¹ and Δ = Σ^(-1/2)λ. A θ that stops after Δ means the
skew Gaussian on data of zero mean and unit covariance, whose best Σ is I + μμᵀ and needs no parameters.

A rough pass takes `rough`, the data in single precision, and is three times as quick. Its value is good to
about 0.01, which is enough to find the maxima. Where `rough` is empty, a pass is exact.
"""

import math

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled
from somnarium.methods.mixtures._cholesky import cholesky, solve
from somnarium.methods.mixtures._special import (
    digamma_and_trigamma,
    probit_terms,
    rough_probit_terms,
    sum_of_logs,
)

_BLOCK = 512  # Samples handled at once: their residuals and weights stay in the first-level cache.
# With a larger ν, the slope in ν is a difference too fine for single precision.
MOST_ROUGH_DOF = 200.0


@compiled
def _fill_residuals(data: Floats, first: int, n: int, theta: Floats, residuals: Floats) -> None:
    """Row 0 of `residuals` stays 1, so that one moment matrix holds the orders 0, 1 and 2."""
    for i in range(data.shape[0]):
        source, target, centre = data[i, first : first + n], residuals[i + 1], data.dtype.type(theta[i])
        for k in range(n):
            target[k] = source[k] - centre


@compiled
def _add_moments(
    residuals: Floats, weights: Floats, n: int, n_columns: int, scratch: Floats, moments: Floats
) -> None:
    """Add Σ weight·ρᵢρⱼ to moments[i, j], for i ≥ j and the first `n_columns` values of j."""
    size, zero = residuals.shape[0], residuals.dtype.type(0)
    for j in range(n_columns):
        column = residuals[j]
        for k in range(n):
            scratch[k] = weights[k] * column[k]
        for i in range(j, size - 1, 2):
            upper, lower, first, second = residuals[i], residuals[i + 1], zero, zero
            for k in range(n):
                first += scratch[k] * upper[k]
                second += scratch[k] * lower[k]
            moments[i, j] += first
            moments[i + 1, j] += second
        if (size - j) % 2:
            last, total = residuals[size - 1], zero
            for k in range(n):
                total += scratch[k] * last[k]
            moments[size - 1, j] += total


@compiled
def _combine_rows(residuals: Floats, coefficients: Floats, first_row: int, n: int, out: Floats) -> None:
    for k in range(n):
        out[k] = 0.0
    for i in range(first_row, residuals.shape[0] - 1):
        row, coefficient = residuals[i + 1], residuals.dtype.type(coefficients[i])
        for k in range(n):
            out[k] += coefficient * row[k]


@compiled
def _skew_term(data: Floats, theta: Floats, gradient: Floats, hessian: Floats) -> float:
    """Σ ln 2Φ(Δᵀ(x − μ)). Adds its derivatives, the Hessian's lower triangle only."""
    size, n_samples = data.shape
    slant = theta[size : 2 * size]
    residuals, work = np.ones((size + 1, _BLOCK), data.dtype), np.zeros((4, _BLOCK), data.dtype)
    slopes, curvatures = np.zeros((size + 1, size + 1)), np.zeros((size + 1, size + 1))
    value: float = n_samples * math.log(2)
    zero, one = int(np.int64(0)), int(np.int64(1))  # A literal would compile each callee once more.
    for first in range(0, n_samples, _BLOCK):
        n = min(_BLOCK, n_samples - first)
        _fill_residuals(data, first, n, theta, residuals)
        _combine_rows(residuals, slant, zero, n, work[0])
        if data.itemsize == 4:
            value += rough_probit_terms(work[0], n, work[1], work[2], work[3])
        else:
            value += probit_terms(work[0], n, work[1], work[2], work[3])
        _add_moments(residuals, work[1], n, one, work[3], slopes)
        _add_moments(residuals, work[2], n, size + 1, work[3], curvatures)
    for i in range(size):
        gradient[i] -= slant[i] * slopes[0, 0]
        gradient[size + i] += slopes[i + 1, 0]
        hessian[size + i, i] -= slopes[0, 0]
        for j in range(size):
            hessian[size + i, j] += curvatures[i + 1, 0] * slant[j]
        for j in range(i + 1):
            hessian[i, j] -= curvatures[0, 0] * slant[i] * slant[j]
            hessian[size + i, size + j] -= curvatures[i + 1, j + 1]
    return value


@compiled
def _gaussian_term(data: Floats, theta: Floats, gradient: Floats, hessian: Floats) -> float:
    """The Gaussian log-likelihood at μ and its best Σ, less its value at μ = 0."""
    size, n_samples = data.shape
    spread = 1.0
    for i in range(size):
        spread += theta[i] * theta[i]
    for i in range(size):
        gradient[i] -= n_samples * theta[i] / spread
        hessian[i, i] -= n_samples / spread
        for j in range(i + 1):
            hessian[i, j] += 2 * n_samples * theta[i] * theta[j] / (spread * spread)
    return float(-n_samples / 2 * math.log(spread))


@compiled
def _fourth_moments(data: Floats, theta: Floats, weights: Floats, stride: int) -> Floats:
    """Σ weight²·qqᵀ with q = (1, r, lower triangle of rrᵀ), estimated from every `stride`-th sample.

    This is most of the work of a Hessian. Single precision and thinning cost no accuracy in the
    answer, which the exact gradient decides.
    """
    size, n_samples = data.shape
    n_features, n_kept = (size + 1) * (size + 2) // 2, (n_samples + stride - 1) // stride
    features = np.zeros((n_features, _BLOCK), dtype=np.float32)
    residuals = np.zeros((size, _BLOCK), dtype=np.float32)
    moments, share = np.zeros((n_features, n_features)), n_samples / n_kept
    for first in range(0, n_kept, _BLOCK):
        n = min(_BLOCK, n_kept - first)
        for k in range(_BLOCK):
            features[0, k] = weights[(first + k) * stride] if k < n else 0.0
        row = size + 1
        for i in range(size):
            for k in range(n):
                residuals[i, k] = data[i, (first + k) * stride] - theta[i]
            for k in range(_BLOCK):
                features[i + 1, k] = features[0, k] * residuals[i, k]
            for j in range(i + 1):
                target, weighted, other = features[row], features[i + 1], residuals[j]
                for k in range(_BLOCK):
                    target[k] = weighted[k] * other[k]
                row += 1
        block = np.dot(features, features.T)
        for i in range(n_features):
            for j in range(n_features):
                moments[i, j] += share * block[i, j]
    return moments


@compiled
def _add_distance_curvature(
    moments: Floats, precision: Floats, dof: float, multiplicity: Floats, hessian: Floats
) -> None:
    """Add the terms in ∇d·∇dᵀ and ∇d·∂ν, where d = rᵀPr and both d and ∇d are linear in q."""
    size, n_pairs = len(precision), len(multiplicity)
    half, last = (dof + size) / 2, len(hessian) - 1
    # Row a < size is Σ u²(∂d/∂μₐ)q, and the last row is Σ ν·u²(L − d)q/2, with u = 1/(ν + d).
    rows = np.zeros((size + 1, len(moments)))
    for q in range(len(moments)):
        rows[size, q] = dof / 2 * size * moments[q, 0]
        pair = 0
        for i in range(size):
            for j in range(size):
                rows[i, q] -= 2 * precision[i, j] * moments[q, j + 1]
            for j in range(i + 1):
                rows[size, q] -= dof / 2 * multiplicity[pair] * precision[i, j] * moments[q, size + 1 + pair]
                pair += 1
    for a in range(size):
        for j in range(size):
            hessian[last, a] -= 2 * precision[a, j] * rows[size, j + 1]
            for b in range(a + 1):
                hessian[a, b] -= 2 * half * precision[b, j] * rows[a, j + 1]
    for pair in range(n_pairs):
        at, q = 2 * size + pair, size + 1 + pair
        hessian[last, at] += multiplicity[pair] * rows[size, q]
        for a in range(size):
            hessian[at, a] += half * multiplicity[pair] * rows[a, q]
        for other in range(pair + 1):
            weight = half * multiplicity[pair] * multiplicity[other]
            hessian[at, 2 * size + other] += weight * moments[q, size + 1 + other]


@compiled
def _student_pass(
    data: Floats, theta: Floats, root: Floats, dof: float, inverses: Floats, moments: Floats
) -> tuple[float, float]:
    """Σ ln(1 + d/ν) and Σ u². Fills `inverses` with u = 1/(ν + d), and `moments` with Σ u·ρρᵀ."""
    size, n_samples = data.shape
    residuals, work = np.ones((size + 1, _BLOCK), data.dtype), np.zeros((3, _BLOCK), data.dtype)
    row, excess, block = work[0], work[1], work[2]
    one, share = data.dtype.type(1), data.dtype.type(1 / dof)
    logs = squares = 0.0
    for first in range(0, n_samples, _BLOCK):
        n = min(_BLOCK, n_samples - first)
        _fill_residuals(data, first, n, theta, residuals)
        for k in range(n):
            excess[k] = 0.0
        for i in range(size):
            _combine_rows(residuals, root[i], i, n, row)
            for k in range(n):
                excess[k] += row[k] * row[k] * share
        kept = inverses[first : first + n]
        for k in range(n):
            kept[k] = block[k] = share / (one + excess[k])
            squares += block[k] * block[k]
        logs += sum_of_logs(excess, n, 1.0)
        _add_moments(residuals, block, n, size + 1, row, moments)
    return logs, squares


@compiled
def _student_term(
    data: Floats, rough: Floats, theta: Floats, stride: int, gradient: Floats, hessian: Floats
) -> float:
    """Σ ln t(x; μ, P⁻¹, ν), or −∞ where P is not positive definite. Adds its derivatives."""
    size, n_samples = data.shape
    last, dof = len(theta) - 1, math.exp(theta[-1])
    half, n_pairs = (dof + size) / 2, size * (size + 1) // 2
    precision, root, scale = np.zeros((size, size)), np.zeros((size, size)), np.zeros((size, size))
    multiplicity, pair = np.zeros(n_pairs), 0
    for i in range(size):
        for j in range(i + 1):
            precision[i, j] = precision[j, i] = theta[2 * size + pair]
            multiplicity[pair] = 1.0 if i == j else 2.0
            pair += 1
    if not cholesky(precision, root):
        return -math.inf
    constant = math.lgamma(half) - math.lgamma(dof / 2) - size / 2 * math.log(dof * math.pi)
    for i in range(size):
        constant += math.log(root[i, i])
        scale[i, i] = 1.0
        solve(root, scale[i])

    inverses, moments = np.empty(n_samples), np.zeros((size + 1, size + 1))
    if len(rough) and dof < MOST_ROUGH_DOF:
        logs, squares = _student_pass(rough, theta, root, dof, inverses, moments)
    else:
        logs, squares = _student_pass(data, theta, root, dof, inverses, moments)
    _add_distance_curvature(
        _fourth_moments(data, theta, inverses, stride), precision, dof, multiplicity, hessian
    )

    pair = 0
    for i in range(size):
        for j in range(size):
            gradient[i] += 2 * half * precision[i, j] * moments[j + 1, 0]
        for j in range(i + 1):
            at, count = 2 * size + pair, multiplicity[pair]
            gradient[at] += count * (n_samples / 2 * scale[i, j] - half * moments[i + 1, j + 1])
            hessian[i, j] -= 2 * half * moments[0, 0] * precision[i, j]
            hessian[at, i] += count * half * moments[j + 1, 0]
            hessian[at, j] += count * half * moments[i + 1, 0]
            other = 0
            for a in range(i + 1):
                for b in range((a if a < i else j) + 1):
                    product = scale[i, a] * scale[j, b] + scale[i, b] * scale[j, a]
                    hessian[at, 2 * size + other] -= n_samples / 4 * count * multiplicity[other] * product
                    other += 1
            pair += 1

    digamma_top, trigamma_top = digamma_and_trigamma(half)
    digamma, trigamma = digamma_and_trigamma(dof / 2)
    slope = n_samples / 2 * (digamma_top - digamma + 1) - logs / 2 - half * moments[0, 0]
    bend = n_samples / 4 * (trigamma_top - trigamma + 2 / dof) - moments[0, 0] + half * squares
    gradient[last] += dof * slope
    hessian[last, last] += dof * slope + dof * dof * bend
    return float(n_samples * constant - half * logs)


@compiled
def evaluate(
    data: Floats, rough: Floats, theta: Floats, skewed: bool, stride: int
) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its gradient and the lower triangle of its Hessian."""
    gradient, hessian = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
    if len(theta) == 2 * len(data):
        value = _gaussian_term(data, theta, gradient, hessian)
    else:
        value = _student_term(data, rough, theta, stride, gradient, hessian)
    if skewed and value > -math.inf:
        if len(rough):
            value += _skew_term(rough, theta, gradient, hessian)
        else:
            value += _skew_term(data, theta, gradient, hessian)
    return value, gradient, hessian


@compiled
def hessian_stride(data: Floats) -> int:
    """The thinning that still leaves thirty samples for each row of the fourth moments."""
    size, n_samples = data.shape
    return int(max(1, n_samples // max(1536, 15 * (size + 1) * (size + 2))))
