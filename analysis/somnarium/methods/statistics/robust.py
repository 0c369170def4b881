"""Contrasts of `value ~ fixed + (1 | subject)`, with standard errors that hold whatever the true variances.

The model is fitted by REML, or by least squares where nobody has two rows. Its covariance then serves
only as the working model of the cluster-robust CR2 estimator (Bell and McCaffrey 2002), with
Satterthwaite's degrees of freedom (Pustejovsky and Tipton 2018). Measures that share their rows are
fitted together, so most arrays here begin with an axis of measures.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from somnarium.basics.arrays import Booleans, Floats, Integers

# The variance of a subject's summed rows over a single residual's. Beyond it, rounding would spoil CR2.
_LARGEST_INFLATION = 5e4
_BATCH_NUMBERS = 4_000_000


@dataclass(frozen=True)
class Contrasts:
    """`estimate`, `se` and `df` are (measures, contrasts). `sd` is each measure's about its fitted values.

    A contrast that the design leaves open is not `estimable`, and is NaN throughout. One that rests on a
    single subject has no `df`, and one whose values do not vary has no `se`.
    """

    estimate: Floats
    se: Floats
    df: Floats
    sd: Floats
    estimable: Booleans


@dataclass(frozen=True)
class NullScores:
    """One contrast's t, split by subject, for residuals of the fit in which the contrast is zero.

    Each subject's residuals add `on_estimate` to the estimate, and `on_coefficients` to the coefficients.
    Its CR2 score is `own`, less `from_coefficients` times those. All arrays begin with an axis of `subjects`.
    """

    subjects: Integers
    on_estimate: Floats
    own: Floats
    on_coefficients: Floats
    from_coefficients: Floats


def robust_contrasts(fixed: Floats, subject: Integers, values: Floats, contrasts: Floats) -> Contrasts:
    """`fixed` is (rows, coefficients), of any rank. `values` is (rows, measures).

    Where all are paired, this is the paired t test:

    >>> later, subject = np.tile([0.0, 1.0], 3), np.repeat([0, 1, 2], 2)
    >>> values = np.array([[4.0], [5.0], [5.0], [7.0], [6.0], [9.0]])
    >>> fit = robust_contrasts(np.column_stack([1 - later, later]), subject, values, np.array([[-1.0, 1.0]]))
    >>> np.round([fit.estimate.item(), fit.se.item(), fit.df.item()], 3)
    array([2.   , 0.577, 2.   ])
    """
    basis, strengths, directions = _orthonormal(fixed)
    projected = contrasts @ directions.T
    outside = np.linalg.norm(contrasts - projected @ directions, axis=1)
    estimable = outside <= 1e-6 * np.linalg.norm(contrasts, axis=1)
    weights = projected / strengths

    ordinary = basis.T @ values
    residuals = values - basis @ ordinary
    sd = np.sqrt((residuals**2).sum(axis=0) / max(1, len(values) - len(strengths)))
    varying = np.flatnonzero(sd > 1e-10 * np.abs(values).max(axis=0))
    estimate = (weights @ ordinary).T
    se, df = np.full_like(estimate, np.nan), np.full_like(estimate, np.inf)

    clusters = list(_by_size(subject))
    numbers_per_measure = len(values) * max(*weights.shape, clusters[-1].shape[1])
    batch_size = max(1, _BATCH_NUMBERS // numbers_per_measure)
    for batch in (varying[first : first + batch_size] for first in range(0, len(varying), batch_size)):
        change, unit_se, df[batch] = _fitted(basis, clusters, residuals[:, batch] / sd[batch], weights)
        estimate[batch] += sd[batch, None] * change
        se[batch] = sd[batch, None] * np.where(
            unit_se > 1e-7 * np.linalg.norm(weights, axis=1), unit_se, np.nan
        )
    if len(values) == len(strengths):
        df[:] = np.nan
    estimate[:, ~estimable] = df[:, ~estimable] = np.nan
    se[np.isnan(df)] = np.nan
    return Contrasts(estimate, se, df, sd, estimable)


def null_scores(fixed: Floats, subject: Integers, values: Floats, contrasts: Floats) -> list[NullScores]:
    """Of each estimable contrast in one measure, whose `values` vary about their fit."""
    basis, strengths, directions = _orthonormal(fixed)
    weights, clusters = contrasts @ directions.T / strengths, list(_by_size(subject))
    y = values - basis @ (basis.T @ values)
    products = _Products(basis, clusters, y[:, None] / y.std())
    ratio = products.reml_ratio()
    covariance = np.linalg.inv(products.weighted(ratio[:, None])[0, 0, :-1, :-1])
    whitened = np.empty_like(basis)  # Θ⁻¹·X
    adjusted, pulls = np.empty((len(values), len(weights))), covariance @ weights.T
    for rows in clusters:
        inflation = 1 + rows.shape[1] * ratio
        whitened[rows] = _times_power(basis[rows][None], inflation, -1)[0]
        adjusted[rows] = _cr2_weights(basis[rows], inflation, covariance[None], pulls[None])[0]
    coefficients = covariance @ whitened.T @ values
    subjects = np.concatenate([subject[rows[:, 0]] for rows in clusters])

    def by_subject(of_rows: Floats) -> Floats:
        return np.concatenate([of_rows[rows].sum(axis=1) for rows in clusters])

    scores = []
    for weight, pull, cr2 in zip(weights, pulls.T, adjusted.T, strict=True):
        residuals = values - basis @ (coefficients - pull * (weight @ coefficients) / (weight @ pull))
        on_coefficients = by_subject(whitened * residuals[:, None]) @ covariance
        own, from_coefficients = by_subject(cr2 * residuals), by_subject(cr2[:, None] * basis)
        scores.append(NullScores(subjects, on_coefficients @ weight, own, on_coefficients, from_coefficients))
    return scores


def _orthonormal(fixed: Floats) -> tuple[Floats, Floats, Floats]:
    """In an orthonormal basis of the design, neither its units nor its redundant columns matter."""
    basis, strengths, directions = np.linalg.svd(fixed, full_matrices=False)
    kept = strengths > 1e-8 * strengths[0]
    return basis[:, kept], strengths[kept], directions[kept]


def _by_size(subject: Integers) -> Iterator[Integers]:
    """For each number of rows that subjects have, from the least: the rows' numbers as (subjects, rows)."""
    order, sizes = np.argsort(subject, kind="stable"), np.bincount(subject)
    for size in np.unique(sizes[sizes > 0]):
        yield order[sizes[subject[order]] == size].reshape(-1, size)


def _fitted(
    basis: Floats, clusters: list[Integers], y: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """The contrasts' estimates, standard errors and degrees of freedom."""
    products = _Products(basis, clusters, y)
    ratio = products.reml_ratio()
    weighted = products.weighted(ratio[:, None])[:, 0]
    covariance = np.linalg.inv(weighted[:, :-1, :-1])
    coefficients = (covariance @ weighted[:, :-1, -1:])[..., 0]
    residuals = y.T - coefficients @ basis.T
    pulls = covariance @ weights.T

    # Ω = diag(own) − loadsᵀ·covariance·loads is the working covariance of the subjects' scores.
    variance = trace = squares = np.zeros((len(ratio), len(weights)))
    load_products = np.zeros((*variance.shape, *covariance.shape[1:]))
    for rows in clusters:
        inflation = 1 + rows.shape[1] * ratio
        adjusted = _cr2_weights(basis[rows], inflation, covariance, pulls)
        scores = (residuals[:, rows, None] * adjusted).sum(axis=2)
        own = (adjusted * _times_power(adjusted, inflation, 1)).sum(axis=2)
        loads = (basis[rows].mT @ adjusted).transpose(0, 3, 1, 2)
        shared = ((loads @ covariance[:, None]) * loads).sum(axis=3).mT
        variance = variance + (scores**2).sum(axis=1)
        trace = trace + (own - shared).sum(axis=1)
        squares = squares + (own**2 - 2 * own * shared).sum(axis=1)
        load_products += loads.mT @ loads
    across = covariance[:, None] @ load_products
    squares = squares + (across * across.mT).sum(axis=(2, 3))

    # CR2 is unbiased under the working model, unless the contrast rests on one subject alone.
    is_unbiased = trace > 0.999 * (weights.T * pulls).sum(axis=1)
    df = np.divide(trace**2, squares, out=np.full_like(trace, np.nan), where=is_unbiased & (squares > 0))
    return coefficients @ weights.T, np.sqrt(variance), df


def _cr2_weights(design: Floats, inflation: Floats, covariance: Floats, pulls: Floats) -> Floats:
    """A·Θ⁻¹·X·M·c for each subject, as (measures, subjects, rows, contrasts).

    A = Θ^½ (Θ^½ (Θ − X·M·Xᵀ) Θ^½)^-½ Θ^½ undoes the shrinking of a subject's residuals by the fit.
    """
    design = design[None]
    half = _times_power(design, inflation, 0.5)
    squared = _times_power(np.eye(design.shape[2])[None, None], inflation, 2)
    eigenvalues, vectors = np.linalg.eigh(squared - half @ covariance[:, None] @ half.mT)
    is_positive = eigenvalues > 1e-12 * inflation[:, None, None] ** 2
    inverse_roots = np.where(is_positive, eigenvalues, np.inf) ** -0.5
    whitened = _times_power(design, inflation, -0.5) @ pulls[:, None]
    return _times_power(vectors @ (inverse_roots[..., None] * (vectors.mT @ whitened)), inflation, 0.5)


def _times_power(columns: Floats, inflation: Floats, power: float) -> Floats:
    """Θ^power times (measures, subjects, rows, columns). Θ scales a subject's mean by `inflation`."""
    factor = (inflation**power - 1)[:, None, None, None]
    return np.asarray(columns + factor * columns.mean(axis=2, keepdims=True))


class _Products:
    """The cross-products of the design and each measure, split into those within and between subjects."""

    def __init__(self, basis: Floats, clusters: list[Integers], y: Floats) -> None:
        self._sizes = np.array([rows.shape[1] for rows in clusters])
        self._counts = np.array([len(rows) for rows in clusters])
        self._residual_df = len(basis) - basis.shape[1]
        columns = np.concatenate([np.broadcast_to(basis, (y.shape[1], *basis.shape)), y.T[..., None]], axis=2)
        between = []
        for rows in clusters:
            means = columns[:, rows].mean(axis=2)
            between.append(rows.shape[1] * means.mT @ means)
            columns[:, rows] -= means[:, :, None]
        self._between, self._within = np.stack(between, axis=1), columns.mT @ columns

    def weighted(self, ratios: Floats) -> Floats:
        """[X y]ᵀ Θ⁻¹ [X y] at (measures, trials) of the subjects' variance over the residual one."""
        shares = 1 / (1 + ratios[..., None] * self._sizes)
        between = shares @ self._between.reshape(*self._between.shape[:2], -1)
        return np.asarray(self._within[:, None] + between.reshape(*ratios.shape, *self._within.shape[1:]))

    def reml_ratio(self) -> Floats:
        """By ever finer grids over asinh √ratio, since unbalanced data can give the criterion two minima."""
        n_measures = len(self._within)
        if self._sizes[-1] == 1:
            return np.zeros(n_measures)
        highest = np.arcsinh(np.sqrt(_LARGEST_INFLATION / self._sizes[-1]))
        best, reach = np.full(n_measures, highest / 2), highest / 2
        for n_steps in (12, 4, 4, 4, 4, 4):
            trials = np.clip(best[:, None] + reach * np.linspace(-1, 1, 2 * n_steps + 1), 0, highest)
            best = trials[np.arange(n_measures), self._criterion(np.sinh(trials) ** 2).argmin(axis=1)]
            reach /= n_steps
        return np.asarray(np.sinh(best) ** 2)

    def _criterion(self, ratios: Floats) -> Floats:
        """−2 ln L of REML, with the residual variance profiled out."""
        pivots = np.log(np.linalg.cholesky(self.weighted(ratios)).diagonal(axis1=2, axis2=3) ** 2)
        determinants = np.log1p(ratios[..., None] * self._sizes) @ self._counts + pivots[..., :-1].sum(axis=2)
        return np.asarray(determinants + self._residual_df * pivots[..., -1])
