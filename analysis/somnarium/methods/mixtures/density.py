"""The density of the skew-scale mixture, its one-channel marginals, and draws from it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError


def symmetric_power(matrix: Floats, exponent: float) -> Floats:
    """The symmetric power of a positive definite matrix. A Cholesky root would give another λ."""
    # The singular values of a Cholesky factor span half as many decades as the eigenvalues do.
    vectors, roots, _ = np.linalg.svd(np.linalg.cholesky(matrix))
    power: Floats = (vectors * roots ** (2 * exponent)) @ vectors.T
    return power


def log_density(
    x: ArrayLike, *, location: ArrayLike, scale: ArrayLike, dof: float, skew: ArrayLike
) -> Floats:
    """ln p(x) for each row of `x`, (samples, channels): Hatamoto et al. 2025, eq. 7.

    >>> log_density([[0.0]], location=[0], scale=[[1]], dof=math.inf, skew=[0]).round(4)
    array([-0.9189])
    """
    location, scale, skew = _checked(location, scale, dof, skew)
    x = np.asarray(x, dtype=float)
    if x.ndim == 1 and location.size == 1:
        x = x[:, None]
    if x.ndim != 2 or x.shape[1] != location.size:
        raise InputError(f"x has shape {x.shape}; expected (samples, {location.size}).")
    standard = (x - location) @ symmetric_power(scale, -0.5)
    symmetric = log_student((standard**2).sum(axis=1), dof, location.size)
    skewing = math.log(2) + special.log_ndtr(standard @ skew)
    density: Floats = symmetric + skewing - np.linalg.slogdet(scale).logabsdet / 2
    return density


class Marginal(NamedTuple):
    """The distribution of one channel, or of any weighted sum of channels.

    Given that sum, the argument of Φ is `slope` times its residual, plus noise of scale √`unexplained`.
    """

    location: float
    variance: float
    dof: float
    slope: float
    unexplained: float

    @property
    def skew(self) -> float:
        """As λ is for one channel: the slope of Φ's argument for each scale unit, over the noise in that."""
        return self.slope * math.sqrt(self.variance / (1 + self.unexplained))

    def density(self, values: Floats) -> Floats:
        """Given also the mixing variance u, Φ averages in closed form. The average over u is a quadrature."""
        residuals = values - self.location
        distances = residuals**2 / self.variance
        if math.isinf(self.dof):
            mixing, shares = np.ones((len(values), 1)), np.ones(1)
        else:
            nodes, weights = special.roots_legendre(128)
            precisions = 2 * special.gammaincinv((self.dof + 1) / 2, (nodes + 1) / 2)
            mixing, shares = (self.dof + distances)[:, None] / precisions, weights / 2
        skewing = (
            special.ndtr(self.slope * residuals[:, None] / np.sqrt(1 + self.unexplained * mixing)) @ shares
        )
        density: Floats = 2 * np.exp(log_student(distances, self.dof, 1)) * skewing / math.sqrt(self.variance)
        return density


def marginals(
    weights: Floats, *, location: Floats, scale: Floats, dof: float, skew: Floats
) -> list[Marginal]:
    """The distribution of `row @ x` for each row of `weights`. The identity gives each channel's own."""
    variances = np.einsum("ki,ij,kj->k", weights, scale, weights)
    slopes = weights @ symmetric_power(scale, 0.5) @ skew / variances
    unexplained = np.maximum(skew @ skew - slopes**2 * variances, 0.0)
    columns = weights @ location, variances, np.full(len(weights), dof), slopes, unexplained
    return [Marginal(*row) for row in np.column_stack(columns).tolist()]


def sample(
    n_samples: int,
    *,
    location: ArrayLike,
    scale: ArrayLike,
    dof: float,
    skew: ArrayLike,
    seed: int | np.random.Generator = 0,
) -> Floats:
    """Independent draws, (samples, channels), distributed as by eq. 8 of Hatamoto et al. 2025.

    >>> sample(500, location=[0, 0], scale=[[4, 1], [1, 4]], dof=5, skew=[2, 0], seed=1).shape
    (500, 2)
    """
    location, scale, skew = _checked(location, scale, dof, skew)
    if n_samples < 0:
        raise InputError(f"n_samples is {n_samples}; expected 0 or more.")
    rng = np.random.default_rng(seed)
    standard = rng.standard_normal((n_samples, location.size))
    if math.isfinite(dof):
        standard /= np.sqrt(rng.chisquare(dof, n_samples) / dof)[:, None]
    signs = np.where(rng.standard_normal(n_samples) <= standard @ skew, 1.0, -1.0)
    draws: Floats = location + (signs[:, None] * standard) @ symmetric_power(scale, 0.5)
    return draws


def log_student(distances: Floats, dof: float, n_channels: int) -> Floats:
    """The log density of the standard t distribution at these squared distances from its centre."""
    if math.isinf(dof):
        return -(n_channels * math.log(2 * math.pi) + distances) / 2
    half = (dof + n_channels) / 2
    constant = math.lgamma(half) - math.lgamma(dof / 2) - n_channels / 2 * math.log(dof * math.pi)
    density: Floats = constant - half * np.log1p(distances / dof)
    return density


def _checked(
    location: ArrayLike, scale: ArrayLike, dof: float, skew: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    location, skew = (np.atleast_1d(np.asarray(vector, dtype=float)) for vector in (location, skew))
    scale = np.atleast_2d(np.asarray(scale, dtype=float))
    n = location.size
    if (location.shape, scale.shape, skew.shape) != ((n,), (n, n), (n,)):
        raise InputError(
            f"location, scale and skew have shapes {location.shape}, {scale.shape} and {skew.shape}; "
            "expected (channels,), (channels, channels) and (channels,)."
        )
    if not dof > 0:
        raise InputError(f"dof is {dof}; expected a positive number or infinity.")
    if not all(np.isfinite(values).all() for values in (location, scale, skew)):
        raise InputError("location, scale and skew must be finite.")
    if np.abs(scale - scale.T).max() > 1e-8 * np.abs(scale).max() or not _is_positive_definite(scale):
        raise InputError("scale must be symmetric and positive definite.")
    return location, scale, skew


def _is_positive_definite(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True
