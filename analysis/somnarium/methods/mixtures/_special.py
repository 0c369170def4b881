"""Compiled special functions for the likelihood, written so that their loops vectorise."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled

_MILLS_PIVOT, _MILLS_DEGREE, _EXP_DEGREE = 4.0, 16, 8
_ROUGH_MILLS_DEGREE, _ROUGH_EXP_DEGREE = 9, 7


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
def sum_of_logs(values: Floats, n: int, offset: float) -> float:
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
def probit_terms(s: Floats, n: int, slope: Floats, curvature: Floats, factors: Floats) -> float:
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
    return sum_of_logs(factors, n, 0.0) - left_squares / 2


@compiled
def rough_probit_terms(s: Floats, n: int, slope: Floats, curvature: Floats, factors: Floats) -> float:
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
    return sum_of_logs(factors, n, 0.0) - float(left_squares) / 2


@compiled
def digamma_and_trigamma(x: float) -> tuple[float, float]:
    digamma = trigamma = 0.0
    while x < 16:
        digamma -= 1 / x
        trigamma += 1 / (x * x)
        x += 1
    f = 1 / (x * x)
    digamma += math.log(x) - 0.5 / x - f * (1 / 12 - f * (1 / 120 - f * (1 / 252 - f / 240)))
    trigamma += 1 / x + f / 2 + f / x * (1 / 6 - f * (1 / 30 - f * (1 / 42 - f / 30)))
    return digamma, trigamma
