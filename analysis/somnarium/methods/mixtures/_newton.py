"""The compiled core: the likelihood with its exact derivatives, and Newton's method on it.

Data are (channels, samples) here, so that inner loops run over contiguous samples. Parameters are packed
as θ = (μ, Δ, lower triangle of P, ln ν), with P = Σ⁻¹ and Δ = Σ^(-1/2)λ. A θ that stops after Δ means the
skew Gaussian on data of zero mean and unit covariance, whose best Σ is I + μμᵀ and needs no parameters.

A rough pass takes `rough`, the data in single precision, and is three times as quick. Its value is good to
about 0.01, which is enough to find the maxima. Where `rough` is empty, a pass is exact.

The kernels share one file because numba's cache does not notice a change in a callee's file.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from somnarium.basics.arrays import Floats, Integers
from somnarium.basics.compiled import compiled
from somnarium.methods.mixtures.models import MAX_DOF, MAX_SKEW, MIN_DOF

CONVERGED, STALLED, MERGED, OUTRUN, SKEW_LIMIT, COLLAPSED = range(6)
MAX_LOG_DOF, MIN_LOG_DOF = math.log(MAX_DOF), math.log(MIN_DOF)

_BLOCK = 512  # Samples handled at once: their residuals and weights stay in the first-level cache.
_MAX_STEPS = 300
# A climb whose Δ lies within this share of its length from a known maximum would end there.
_MERGING_SHARE = 0.35
_MILLS_PIVOT, _MILLS_DEGREE, _EXP_DEGREE = 4.0, 16, 8
_ROUGH_MILLS_DEGREE, _ROUGH_EXP_DEGREE = 9, 7
# With a larger ν, the slope in ν is a difference too fine for single precision.
_MOST_ROUGH_DOF = 200.0


def _scaled_mills_ratio(t: Floats) -> Floats:
    a = _MILLS_PIVOT * (1 + t) / (1 - t)
    ratio: Floats = (a + _MILLS_PIVOT) * special.erfcx(a / math.sqrt(2)) / 2
    return ratio


def _horner_coefficients(series: Chebyshev) -> Floats:
    return np.array(series.convert(kind=Polynomial).coef[::-1], dtype=float)


# libm's exp and erfc do not vectorise. These polynomials do, and are good to a relative 1e-11.
_MILLS = _horner_coefficients(Chebyshev.interpolate(_scaled_mills_ratio, _MILLS_DEGREE))
_EXP = _horner_coefficients(Chebyshev.interpolate(lambda x: np.exp(-x / 128), _EXP_DEGREE, domain=[0, 72]))
_ROUGH_MILLS = _horner_coefficients(Chebyshev.interpolate(_scaled_mills_ratio, _ROUGH_MILLS_DEGREE)).astype(
    "f"
)
_ROUGH_EXP = _horner_coefficients(
    Chebyshev.interpolate(lambda x: np.exp(-x / 16), _ROUGH_EXP_DEGREE, domain=[0, 32])
).astype("f")


@compiled
def _sum_of_logs(values: Floats, n: int, offset: float) -> float:
    """Σ ln(offset + values[:n]), with one logarithm for each product of up to 128 values."""
    total = 0.0
    for first in range(0, n, 128):
        group = values[first : min(first + 128, n)]
        product = 1.0
        for k in range(len(group)):
            product *= offset + group[k]
        if 1e-280 < product < 1e280:
            total += math.log(product)
        else:
            for k in range(len(group)):
                total += math.log(offset + group[k])
    return total


@compiled
def _probit_terms(s: Floats, n: int, slope: Floats, curvature: Floats, factors: Floats) -> float:
    """Σ ln Φ(s[:n]). Fills `slope` with φ/Φ and `curvature` with minus its derivative."""
    left_squares = 0.0
    for k in range(n):
        a = abs(s[k])
        inverse = 1.0 / (a + _MILLS_PIVOT)
        t = (a - _MILLS_PIVOT) * inverse
        scaled_tail = 0.0
        for j in range(_MILLS_DEGREE + 1):
            scaled_tail = scaled_tail * t + _MILLS[j]
        scaled_tail *= inverse  # Φ(−a)·exp(a²/2), which never underflows
        square = min(a * a, 72.0)
        bell = 0.0
        for j in range(_EXP_DEGREE + 1):
            bell = bell * square + _EXP[j]
        for _ in range(6):
            bell *= bell
        right = s[k] > 0
        factor = 1.0 - bell * scaled_tail if right else scaled_tail
        ratio = (bell if right else 1.0) / (factor * math.sqrt(2 * math.pi))
        left_squares += 0.0 if right else a * a
        factors[k] = factor
        slope[k] = ratio
        curvature[k] = ratio * (ratio + s[k])
    return _sum_of_logs(factors, n, 0.0) - left_squares / 2


@compiled
def _rough_probit_terms(s: Floats, n: int, slope: Floats, curvature: Floats, factors: Floats) -> float:
    """The same in single precision, with shorter polynomials. A plain literal would widen the arithmetic."""
    zero, one, pivot = np.float32(0), np.float32(1), np.float32(_MILLS_PIVOT)
    left_squares = zero
    for k in range(n):
        a = abs(s[k])
        inverse = one / (a + pivot)
        t, square = (a - pivot) * inverse, min(a * a, np.float32(32))
        scaled_tail = bell = zero
        for j in range(_ROUGH_MILLS_DEGREE + 1):
            scaled_tail = scaled_tail * t + _ROUGH_MILLS[j]
        scaled_tail *= inverse
        for j in range(_ROUGH_EXP_DEGREE + 1):
            bell = bell * square + _ROUGH_EXP[j]
        for _ in range(3):
            bell *= bell
        right = s[k] > zero
        factor = one - bell * scaled_tail if right else scaled_tail
        ratio = (bell if right else one) / (factor * np.float32(math.sqrt(2 * math.pi)))
        left_squares += zero if right else a * a
        factors[k] = factor
        slope[k] = ratio
        curvature[k] = ratio * (ratio + s[k])
    return _sum_of_logs(factors, n, 0.0) - float(left_squares) / 2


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
def _cholesky(matrix: Floats, upper: Floats) -> bool:
    """Fill `upper` so that upperᵀ·upper is `matrix`. False if it is not positive definite."""
    size = len(matrix)
    for i in range(size):
        row = upper[i, i:]
        for j in range(size - i):
            row[j] = matrix[i, i + j]
        for k in range(i):
            earlier, factor = upper[k, i:], upper[k, i]
            for j in range(size - i):
                row[j] -= factor * earlier[j]
        if not row[0] > 0:
            return False
        root = math.sqrt(row[0])
        for j in range(size - i):
            row[j] /= root
    return True


@compiled
def _solve(upper: Floats, vector: Floats) -> None:
    """Overwrite `vector` with (upperᵀ·upper)⁻¹·vector."""
    size = len(vector)
    for i in range(size):
        vector[i] /= upper[i, i]
        for j in range(i + 1, size):
            vector[j] -= upper[i, j] * vector[i]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= upper[i, j] * vector[j]
        vector[i] /= upper[i, i]


@compiled
def _digamma_and_trigamma(x: float) -> tuple[float, float]:
    digamma = trigamma = 0.0
    while x < 16:
        digamma -= 1 / x
        trigamma += 1 / (x * x)
        x += 1
    f = 1 / (x * x)
    digamma += math.log(x) - 0.5 / x - f * (1 / 12 - f * (1 / 120 - f * (1 / 252 - f / 240)))
    trigamma += 1 / x + f / 2 + f / x * (1 / 6 - f * (1 / 30 - f * (1 / 42 - f / 30)))
    return digamma, trigamma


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
            value += _rough_probit_terms(work[0], n, work[1], work[2], work[3])
        else:
            value += _probit_terms(work[0], n, work[1], work[2], work[3])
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
        logs += _sum_of_logs(excess, n, 1.0)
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
    if not _cholesky(precision, root):
        return -math.inf
    constant = math.lgamma(half) - math.lgamma(dof / 2) - size / 2 * math.log(dof * math.pi)
    for i in range(size):
        constant += math.log(root[i, i])
        scale[i, i] = 1.0
        _solve(root, scale[i])

    inverses, moments = np.empty(n_samples), np.zeros((size + 1, size + 1))
    if len(rough) and dof < _MOST_ROUGH_DOF:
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

    digamma_top, trigamma_top = _digamma_and_trigamma(half)
    digamma, trigamma = _digamma_and_trigamma(dof / 2)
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


@compiled
def _newton_step(gradient: Floats, hessian: Floats, free: Integers) -> tuple[Floats, bool]:
    """The step in the free parameters, and whether the Hessian was negative definite."""
    size = len(free)
    curvature, root, step = np.zeros((size, size)), np.zeros((size, size)), np.zeros(size)
    for i in range(size):
        step[i] = gradient[free[i]]
        for j in range(i + 1):
            curvature[i, j] = curvature[j, i] = -hessian[free[i], free[j]]
    if _cholesky(curvature, root):
        _solve(root, step)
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
