"""The compiled fit of a zero-mean multivariate t to one window (Furui et al. 2021, eq. 9).

A window is held as (blocks, channels, BLOCK), padded with zeros to whole blocks and to a multiple of four
channels. A zero adds nothing to any sum. A `root` is lower triangular and whitens: Ψ′⁻¹ = rootᵀ·root.

The kernels share one file because numba's cache does not notice a change in a callee's file.
"""

import math

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled

BLOCK = 256  # Samples handled at once, which stay in the first-level cache.
STRIDE = 4
MIN_DOF, MAX_DOF = 0.05, 1000.0
_MAX_STEPS, _REMEMBERED_STEPS = 400, 6


@compiled
def _multiply(root: Floats, block: Floats, out: Floats) -> None:
    """out = root·block, in tiles of two rows by four columns that fit the registers."""
    for i in range(0, len(root), 2):
        for k in range(BLOCK):
            out[i, k] = out[i + 1, k] = 0
        for j in range(0, i + 1, 4):
            a0, a1, a2, a3 = root[i, j], root[i, j + 1], root[i, j + 2], root[i, j + 3]
            b0, b1, b2, b3 = root[i + 1, j], root[i + 1, j + 1], root[i + 1, j + 2], root[i + 1, j + 3]
            for k in range(BLOCK):
                x0, x1, x2, x3 = block[j, k], block[j + 1, k], block[j + 2, k], block[j + 3, k]
                out[i, k] += a0 * x0 + a1 * x1 + a2 * x2 + a3 * x3
                out[i + 1, k] += b0 * x0 + b1 * x1 + b2 * x2 + b3 * x3


@compiled
def _add_products(left: Floats, right: Floats, total: Floats) -> None:
    """Add left·rightᵀ to `total`, in the tiles that cover its lower triangle."""
    zero = left.dtype.type(0)
    for i in range(0, len(left), 2):
        for j in range(0, i + 1, 4):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = zero
            for k in range(BLOCK):
                a, b = left[i, k], left[i + 1, k]
                x0, x1, x2, x3 = right[j, k], right[j + 1, k], right[j + 2, k], right[j + 3, k]
                a0, a1, a2, a3 = a0 + a * x0, a1 + a * x1, a2 + a * x2, a3 + a * x3
                b0, b1, b2, b3 = b0 + b * x0, b1 + b * x1, b2 + b * x2, b3 + b * x3
            for column, (upper, lower) in enumerate(((a0, b0), (a1, b1), (a2, b2), (a3, b3))):
                total[i, j + column] += upper
                total[i + 1, j + column] += lower


@compiled
def _whitener(products: Floats, divisor: float, size: int, root: Floats) -> bool:
    """Fill `root` with the inverse Cholesky factor of products / divisor. False if that is singular."""
    lower = np.zeros((size, size))
    for i in range(size):
        for j in range(i + 1):
            rest = products[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            if j == i and not rest > 1e-13 * products[i, i]:
                return False
            lower[i, j] = math.sqrt(rest) if j == i else rest / lower[j, j]
        for j in range(i + 1):
            rest = math.sqrt(divisor) if j == i else 0.0
            for k in range(j, i):
                rest -= lower[i, k] * root[k, j]
            root[i, j] = rest / lower[i, i]
    return True


@compiled
def _log_determinant(root: Floats, size: int) -> float:
    total = 0.0
    for i in range(size):
        total += math.log(abs(float(root[i, i])))
    return total


@compiled
def whiten(signals: Floats, first: int, n: int, exact: Floats, white: Floats) -> float:
    """Fill `white` with `n` samples of `signals`, (channels, samples), brought to unit second moments.

    That is done in double precision, in `exact`, and single precision is then enough for the fit.
    Gives the logarithm of the map's determinant, or NaN if the window is singular.
    """
    size, rows = len(signals), exact.shape[1]
    products, root, block = np.zeros((rows, rows)), np.zeros((rows, rows)), np.empty((rows, BLOCK))
    for b in range(len(exact)):
        for i in range(size):
            source, target = signals[i, first + b * BLOCK : first + min(n, (b + 1) * BLOCK)], exact[b, i]
            for k in range(len(source)):
                target[k] = source[k]
        _add_products(exact[b], exact[b], products)
    if not _whitener(products, n, size, root):
        return math.nan
    for b in range(len(exact)):
        _multiply(root, exact[b], block)
        for i in range(size):
            for k in range(BLOCK):
                white[b, i, k] = block[i, k]
    return _log_determinant(root, size)


@compiled
def thin(white: Floats, thinned: Floats) -> None:
    """Copy every `STRIDE`-th sample."""
    share = BLOCK // STRIDE
    for b in range(len(white)):
        for i in range(white.shape[1]):
            for k in range(share):
                thinned[b // STRIDE, i, b % STRIDE * share + k] = white[b, i, k * STRIDE]


@compiled
def _polygammas(x: float) -> tuple[float, float]:
    """ψ(x) and ψ′(x), by recurrence up to 12 and the asymptotic series from there."""
    digamma = trigamma = 0.0
    while x < 12:
        digamma, trigamma, x = digamma - 1 / x, trigamma + 1 / x**2, x + 1
    r = 1 / x**2
    digamma += math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
    return digamma, trigamma + r / 2 + (1 + r * (1 / 6 - r * (1 / 30 - r * (1 / 42 - r / 30)))) / x


@compiled
def _tail_sums(distances: Floats, factor: float) -> tuple[float, float, float]:
    """With u = factor·distance and s = u/(1 + u): the sums of ln(1 + u), s and s(1 − s)."""
    logs = shares = bends = 0.0
    for b in range(len(distances)):
        product = 1.0  # One logarithm serves a block, unless the product overflows.
        for k in range(BLOCK):
            ratio = factor * distances[b, k]
            inverse = 1 / (1 + ratio)
            product *= 1 + ratio
            shares += ratio * inverse
            bends += ratio * inverse * inverse
        if product < 1e300:
            logs += math.log(product)
        else:
            for k in range(BLOCK):
                logs += math.log(1 + factor * distances[b, k])
    return logs, shares, bends


@compiled
def _climb(distances: Floats, n: int, size: int, dof: float, free: bool) -> tuple[float, float, float]:
    """Newton's method for the best ν′, if it is `free`, and the best factor on Ψ′, at one shape of Ψ′.

    Gives both, and the mean log-likelihood there without the term in the root's determinant.
    """
    scale, height = 1.0, math.nan
    for _ in range(100):
        logs, shares, bends = _tail_sums(distances, 1 / (dof * scale))
        tail, mean, half = logs / n, shares / n, (dof + size) / 2
        height = math.lgamma(half) - math.lgamma(dof / 2) - size / 2 * math.log(math.pi * dof * scale)
        height -= half * tail
        by_scale, scale_scale = half * mean - size / 2, -half * bends / n
        (psi_half, slope_half), (psi_dof, slope_dof) = _polygammas(half), _polygammas(dof / 2)
        own, mixed = dof / 2 * (psi_half - psi_dof - tail), scale_scale + dof / 2 * mean
        # The slope and curvature in ln ν′, with the scale profiled out.
        slope = own + by_scale - mixed * by_scale / scale_scale
        curvature = own + dof**2 / 4 * (slope_half - slope_dof) + dof / 2 * mean + mixed
        curvature -= mixed**2 / scale_scale
        step = 0.0
        if free and abs(by_scale) < 0.2 * abs(scale_scale):  # That profile holds only near the best scale.
            step = min(max(slope / max(abs(curvature), 1e-14), -1.0), 1.0)
        moved = min(max(dof * math.exp(step), MIN_DOF), MAX_DOF)
        step = math.log(moved / dof)
        scale_step = min(max(-(by_scale + mixed * step) / scale_scale, -1.0), 1.0)
        dof, scale = moved, scale * math.exp(scale_step)
        if max(abs(step), abs(scale_step)) < 1e-5:
            return dof, scale, height
    return dof, scale, math.nan


@compiled
def _extrapolate(roots: Floats, changes: Floats, count: int, root: Floats) -> None:
    """Anderson's acceleration: mix the first `count` roots so that their changes cancel best."""
    overlaps, inverse = np.zeros((count, count)), np.zeros((count, count))
    for a in range(count):
        for b in range(a + 1):
            overlap = 0.0
            for k in range(changes.shape[1]):
                overlap += changes[a, k] * changes[b, k]
            overlaps[a, b] = overlap * (1 + 1e-8 * (a == b))
    if not _whitener(overlaps, 1.0, count, inverse):
        return
    weights, total = np.zeros(count), 0.0
    for a in range(count):
        row_sum = inverse[a].sum()
        total += row_sum**2
        for b in range(count):
            weights[b] += row_sum * inverse[a, b]
    for i in range(len(root)):
        for j in range(i + 1):
            mixed = 0.0
            for a in range(count):
                mixed += weights[a] * roots[a, i, j]
            root[i, j] = mixed / total


@compiled
def maximise(
    white: Floats, n: int, size: int, root: Floats, dof: float, free: bool, tolerance: float, turned: Floats
) -> tuple[float, float]:
    """ν′ and the mean log-likelihood at the maximum, or NaN. `root` is the start, and receives the answer.

    Each step finds the best ν′ and scale, and then takes the EM step for the shape (eqs. 13 and 15). It ends
    when that step changes Ψ′ by less than `tolerance`, in the Frobenius norm after whitening.
    """
    rows = len(root)
    distances, weights = np.empty((len(white), BLOCK), np.float32), np.empty(BLOCK, np.float32)
    weighted, step = np.empty((rows, BLOCK), np.float32), np.zeros((rows, rows))
    roots, changes = np.zeros((_REMEMBERED_STEPS, rows, rows)), np.zeros((_REMEMBERED_STEPS, size * size))
    count, best, best_dof = 0, -math.inf, dof
    for _ in range(_MAX_STEPS):
        for b in range(len(white)):
            _multiply(root, white[b], turned[b])
            for k in range(BLOCK):
                distances[b, k] = 0
            for i in range(size):
                for k in range(BLOCK):
                    distances[b, k] += turned[b, i, k] * turned[b, i, k]
        dof, scale, height = _climb(distances, n, size, dof, free)
        height += _log_determinant(root, size)
        if count > 1 and not height > best - 1e-6:  # The extrapolation overshot. A plain step cannot.
            last = (count - 1) % _REMEMBERED_STEPS
            for i in range(size):
                for j in range(i + 1):
                    root[i, j] = roots[last, i, j]
            count, dof = 0, best_dof
            continue
        best, best_dof, products, offset = height, dof, np.zeros((rows, rows)), np.float32(dof * scale)
        for b in range(len(white)):
            for k in range(BLOCK):
                weights[k] = np.float32(1) / (offset + distances[b, k])
            for i in range(rows):
                for k in range(BLOCK):
                    weighted[i, k] = weights[k] * turned[b, i, k]
            _add_products(weighted, turned[b], products)
        if not (math.isfinite(height) and _whitener(products, n / (dof + size), size, step)):
            break
        slot, change, shrink = count % _REMEMBERED_STEPS, 0.0, 1 / math.sqrt(scale)
        for i in range(size):
            for j in range(i + 1):
                own = (step[i, j] - 1) * 2 if i == j else step[i, j] * math.sqrt(2)
                changes[slot, i * size + j] = own
                change += own * own
                moved = 0.0
                for k in range(j, i + 1):
                    moved += step[i, k] * root[k, j]
                roots[slot, i, j] = moved * shrink
        # Near the Gaussian the likelihood is flat in ν′, which then needs a closer fit. Steps are long there.
        if math.sqrt(change) < tolerance * (min(1.0, 50 / dof) if dof < MAX_DOF else 1.0):
            return (dof, height) if dof > MIN_DOF else (math.nan, math.nan)
        count += 1
        for i in range(size):
            for j in range(i + 1):
                root[i, j] = roots[slot, i, j]
        _extrapolate(roots, changes, min(count, _REMEMBERED_STEPS), root)
    return math.nan, math.nan
