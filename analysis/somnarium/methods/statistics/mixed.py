"""Models with a random intercept for each subject: Gaussian by REML, and Gamma by Laplace's approximation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from somnarium.basics.arrays import Floats, Integers


class NoModelError(Exception):
    """The data do not determine the model. The message says why, as the end of a sentence."""


@dataclass(frozen=True)
class Design:
    """`fixed` is (rows, coefficients). `subject` numbers each row's subject from 0, leaving no gaps."""

    fixed: Floats
    subject: Integers

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.subject)

    @property
    def repeated(self) -> bool:
        """With one row a subject, the two variances are one, and the model is an ordinary regression."""
        return len(self.subject) > len(self.sizes)

    def split(self, columns: Floats) -> tuple[Floats, Floats]:
        """Each subject's mean of the columns, and the rows less those means."""
        means = np.column_stack([np.bincount(self.subject, column) / self.sizes for column in columns.T])
        return means, columns - means[self.subject]

    def check(self, values: Floats) -> None:
        fixed, rest = self.fixed, values
        n_rows, n_coefficients = fixed.shape
        if self.repeated:
            within = self.split(np.column_stack([fixed, values]))[1]
            fixed, rest = within[:, :-1], within[:, -1]
        directions, strengths, _ = np.linalg.svd(fixed, full_matrices=False)
        directions = directions[:, strengths > 1e-8]
        explained = directions.shape[1] + self.repeated * len(self.sizes)
        if n_rows <= explained or (self.repeated and explained <= n_coefficients):
            raise NoModelError("too few subjects are left to tell chance from an effect")
        if np.abs(rest - directions @ (directions.T @ rest)).max() <= 1e-9 * np.abs(values).max():
            raise NoModelError("the values have no variance beyond the effects themselves")


@dataclass(frozen=True)
class MixedFit:
    """`df(weights)` gives the degrees of freedom of `weights @ coefficients`: infinite for a z test."""

    coefficients: Floats
    covariance: Floats
    subject_sd: float
    residual_sd: float
    df: Callable[[Floats], float]


def fit_gaussian(design: Design, values: Floats) -> MixedFit:
    """REML, with Satterthwaite's degrees of freedom. θ is the subjects' deviation over the residual one."""
    design.check(values)
    n_rows, n_coefficients = design.fixed.shape
    # Residuals of unit size keep the precision, whatever the values' offset and unit.
    ordinary = np.linalg.lstsq(design.fixed, values)[0]
    residuals = values - design.fixed @ ordinary
    unit = float(residuals.std())
    means, within = design.split(np.column_stack([design.fixed, residuals / unit]))
    within_root, residual_df = np.linalg.qr(within, mode="r"), n_rows - n_coefficients

    def root(theta: float) -> Floats:
        """Of the weighted cross-products, which with many rows would lose a large θ to rounding."""
        weights = np.sqrt(design.sizes / (1 + design.sizes * theta**2))
        return np.asarray(np.linalg.qr(np.vstack([within_root, weights[:, None] * means]), mode="r"))

    def terms(theta: float) -> tuple[float, float]:
        """The log determinants of the REML criterion, and the weighted sum of squared residuals."""
        pivots = np.diag(root(theta)) ** 2
        return np.log1p(design.sizes * theta**2).sum() + np.log(pivots[:-1]).sum(), pivots[-1]

    def profile(stretched_theta: float) -> float:
        determinants, squares = terms(math.sinh(stretched_theta))
        return float(determinants + residual_df * math.log(squares))

    def deviance(point: Floats) -> float:
        determinants, squares = terms(math.sinh(point[0]))
        return float(determinants + residual_df * point[1] + squares / math.exp(point[1]))

    def covariance(point: Floats) -> Floats:
        inverse = np.linalg.inv(root(math.sinh(point[0]))[:-1, :-1])
        return math.exp(point[1]) * inverse @ inverse.T

    stretched_theta = _least(profile) if design.repeated else 0.0
    theta = math.sinh(stretched_theta)
    variance = terms(theta)[1] / residual_df
    best = np.array([stretched_theta, math.log(variance)])
    slopes = _derivatives(covariance, best)
    curvature = _derivatives(lambda point: _derivatives(deviance, point, 1e-3), best, 1e-3)

    def df(weights: Floats) -> float:
        if stretched_theta < 1e-4:
            return float(residual_df)
        gradient = slopes @ weights @ weights
        spread = gradient @ np.linalg.solve(curvature, gradient)
        return float((weights @ covariance(best) @ weights) ** 2 / spread)

    final = root(theta)
    coefficients = ordinary + unit * np.linalg.solve(final[:-1, :-1], final[:-1, -1])
    residual_sd = unit * math.sqrt(variance)
    return MixedFit(coefficients, unit**2 * covariance(best), theta * residual_sd, residual_sd, df)


def fit_gamma(design: Design, values: Floats, *, small_sample: bool = False) -> MixedFit:
    """Maximum likelihood with a log link, and z tests.

    Those reject too often with few subjects. With `small_sample` the estimates stay, and their covariance
    and degrees of freedom are those of REML on the model's linearised response, η + (y − μ)/μ.
    """
    logs, sizes = np.log(values), design.sizes
    start = fit_gaussian(design, logs)
    n_coefficients = len(start.coefficients)
    # The search runs in units of the start's standard errors, where all directions are alike.
    origin = np.append(start.coefficients, [-2 * math.log(start.residual_sd), 0.0])
    axes = np.zeros((n_coefficients + 2, n_coefficients + 2))
    axes[:-2, :-2] = np.linalg.cholesky(start.covariance)
    axes[-2, -2] = math.sqrt(2 / len(values))
    axes[-1, -1] = (start.subject_sd + start.residual_sd) / math.sqrt(len(sizes))
    if design.repeated:
        origin[-1] = max(start.subject_sd, 0.3 * start.residual_sd)  # Zero is a stationary point.
    else:
        axes = axes[:, :-1]

    def laplace(point: Floats) -> tuple[float, Floats, Floats]:
        """The negative log-likelihood, its gradient, and each row's linear predictor."""
        parameters = origin + axes @ point
        fixed_part, shape = design.fixed @ parameters[:-2], np.exp(parameters[-2])
        variance = parameters[-1] ** 2 + 1e-14
        ratios = np.exp(logs - fixed_part)
        totals, pull = np.bincount(design.subject, ratios), shape * sizes * variance
        # Each subject's mode has a closed form in Lambert's W.
        lambert = special.wrightomega(np.log(shape * totals * variance) + pull)
        modes = lambert - pull
        predictor = fixed_part + modes[design.subject]
        errors = logs - predictor
        misfit = (np.expm1(errors) - errors).sum()
        penalty, leverage = modes**2 / (2 * variance), lambert / (1 + lambert) ** 2 / 2
        constant = shape * (np.log(shape) - 1) - special.gammaln(shape)
        value = shape * misfit - len(values) * constant + (penalty + np.log1p(lambert) / 2).sum()
        by_row = -shape * np.expm1(errors) - ratios * (leverage / totals)[design.subject]
        volume = leverage @ (1 + pull)
        by_shape = shape * (misfit - len(values) * (np.log(shape) - special.digamma(shape))) + volume
        by_sd = 2 * parameters[-1] / variance * (volume - penalty.sum())
        return float(value), np.append(by_row @ design.fixed, [by_shape, by_sd]) @ axes, predictor

    with np.errstate(all="ignore"):
        found = optimize.minimize(lambda point: laplace(point)[:2], np.zeros(axes.shape[1]), jac=True).x
        _, gradient, predictor = laplace(found)
        curvature = _derivatives(lambda point: laplace(point)[1], found, 1e-3)
    if not (np.abs(gradient).max() < 1e-2 and np.linalg.eigvalsh(curvature)[0] > 0):
        raise NoModelError("the fit did not converge")
    *coefficients, log_shape, subject_sd = origin + axes @ found
    if small_sample:
        linearised = fit_gaussian(design, predictor + np.expm1(logs - predictor))
        return replace(linearised, coefficients=np.array(coefficients))
    covariance = (axes @ np.linalg.solve(curvature, axes.T))[:-2, :-2]
    return MixedFit(
        np.array(coefficients), covariance, abs(subject_sd), math.exp(-log_shape / 2), lambda _: math.inf
    )


def _least(function: Callable[[float], float]) -> float:
    """Over asinh θ. A grid comes first, since unbalanced data can give the criterion two minima."""
    grid = np.linspace(0, 16, 65)
    nearest = int(np.argmin([function(value) for value in grid]))
    if nearest == len(grid) - 1:
        raise NoModelError("the fit did not converge")
    bounds = grid[max(0, nearest - 1)], grid[nearest + 1]
    return float(optimize.minimize_scalar(function, bounds=bounds, options={"xatol": 1e-8}).x)


def _derivatives(function: Callable[[Floats], Floats | float], point: Floats, step: float = 1e-5) -> Floats:
    """Central differences, with one entry along the first axis for each coordinate."""
    shifts = step * np.eye(len(point))
    return np.array([function(point + shift) - function(point - shift) for shift in shifts]) / (2 * step)
