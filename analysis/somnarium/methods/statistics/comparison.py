"""Marginal means and contrasts of stages, or of groups or conditions within each stage."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from somnarium.basics.arrays import Floats
from somnarium.basics.words import counted, listed, quoted
from somnarium.errors import InputError
from somnarium.methods.statistics.mixed import Design, MixedFit, NoModelError, fit_gamma, fit_gaussian
from somnarium.methods.statistics.paired import holm, t_test, two_sided
from somnarium.reading.scorings.stages import STAGES

Family = Literal["gaussian", "gamma"]
# A stage, and its group or condition if there is one.
_Cell = tuple[str, str]


@dataclass(frozen=True, eq=False)
class StageComparison:
    """What a mixed model says. Where it can say nothing there is NaN, and `statements` tell why.

    `means` has stage, estimate, se, lower, upper, df and n_subjects, on the value's own scale.
    `contrasts` has first, second, estimate (first less second, on the link scale), se, df, p and p_holm.
    Its `p_check` assumes no common variance: it is from a t test on the subjects' means of those two
    alone, adjusted by Holm, without covariates. `formula` is empty if no model could be fitted.
    """

    means: pd.DataFrame
    contrasts: pd.DataFrame
    formula: str
    statements: list[str]


def compare_stages(
    frame: pd.DataFrame,
    value: str,
    family: Family = "gaussian",
    *,
    by: str | None = None,
    covariates: Sequence[str] = (),
    small_sample: bool = False,
    paired: bool = False,
) -> StageComparison:
    """Fit `value ~ stage + (1 | subject)` to the rows given, and compare all pairs of stages.

    `family` is `gaussian` (REML, Satterthwaite's t tests) or `gamma` (log link, Laplace, z tests, or with
    `small_sample` t tests). With `by`, a column of groups or conditions, the model has `stage * by`, and
    its levels are compared within each stage. Means are taken at the mean of a numeric covariate, and
    over the levels of any other with equal weights. Epochs of a night are not independent: give each
    subject's mean in each stage. With `paired`, levels that share subjects are compared by a paired t test:
    each level is then a night of its own, and the model has no term for how nights differ as a whole.

    >>> frame = pd.DataFrame({"subject": [1, 2, 3] * 2, "stage": ["W"] * 3 + ["N3"] * 3})
    >>> result = compare_stages(frame.assign(x=[5.0, 7.0, 9.0, 4.0, 5.0, 6.0]), "x")
    >>> result.contrasts[["estimate", "df", "p"]].round(3).values.tolist()
    [[2.0, 2.0, 0.074]]
    """
    statements: list[str] = []
    rows = _usable_rows(frame, value, family, by, statements)
    rows, adjustments = _with_covariates(rows, frame, covariates, statements)
    cells = dict(sorted(rows.groupby(["stage", "level"]), key=lambda item: _order(item[0])))
    by_subject = {cell: own.groupby("subject")["value"].mean() for cell, own in cells.items()}
    modelled, fit, formula = _modelled_cells(cells, statements), None, ""
    try:
        if modelled:
            chosen = [cells[cell] for cell in modelled]
            fit, used = _fit(chosen, adjustments, family, small_sample, statements)
            formula = " + ".join([f"{value} ~ stage{f' * {by}' if by else ''}", *used, "(1 | subject)"])
    except (NoModelError, np.linalg.LinAlgError) as error:
        reason = error if isinstance(error, NoModelError) else "the fit did not converge"
        statements.append(f"No model could be fitted: {reason}. Plain means are given, with no test.")
    weights = dict(zip(modelled, np.eye(len(fit.coefficients)), strict=False)) if fit else {}

    means = pd.DataFrame(
        [
            (*cell, *_mean(fit, weights.get(cell), own.mean(), family), len(own))
            for cell, own in by_subject.items()
        ],
        columns=["stage", "level", "estimate", "se", "lower", "upper", "df", "n_subjects"],
    )
    estimates, contrasts = dict(zip(cells, _linked(means["estimate"], family), strict=True)), []
    for first, second in combinations(cells, 2):
        if by and first[0] != second[0]:
            continue
        difference, test = estimates[first] - estimates[second], [math.nan] * 4
        if fit and first in weights and second in weights:
            se, df = _uncertainty(fit, weights[first] - weights[second])
            own, other = (_linked(by_subject[cell], family) for cell in (first, second))
            if paired and len(changes := (own - other).dropna()):
                difference, se, df = changes.mean(), changes.sem() or math.nan, len(changes) - 1 or math.nan
            test = [se, df, two_sided(difference / se, df), _check(own, other)]
        (stage, first_level), (second_stage, second_level) = first, second
        compared = (first_level, second_level) if by else (stage, second_stage)
        contrasts.append((stage, *compared, difference, *test))
    tested = pd.DataFrame(
        contrasts, columns=["stage", "first", "second", "estimate", "se", "df", "p", "p_check"]
    )
    tested = tested.assign(p_holm=holm(tested["p"]), p_check=holm(tested.pop("p_check")))
    if by:
        return StageComparison(means.rename(columns={"level": by}), tested, formula, statements)
    if len(cells) == 1:
        statements.append("There is only one stage, so no stages can be compared.")
    return StageComparison(means.drop(columns="level"), tested.drop(columns="stage"), formula, statements)


def _usable_rows(
    frame: pd.DataFrame, value: str, family: str, by: str | None, statements: list[str]
) -> pd.DataFrame:
    if family not in ("gaussian", "gamma"):
        raise InputError(f"family is {quoted(str(family))}; expected 'gaussian' or 'gamma'.")
    labels = ["subject", "stage", *filter(None, [by])]
    _require_columns(frame, [*labels, value])
    if len(frame) and not pd.api.types.is_numeric_dtype(frame[value]):
        raise InputError(f"The column {quoted(value)} holds {frame[value].dtype}; expected numbers.")
    values = frame[value].to_numpy(float, na_value=np.nan)
    rows = pd.DataFrame({"value": values, "level": ""})
    for name, label in zip(["subject", "stage", "level"], labels, strict=False):
        rows[name] = frame[label].astype(str).to_numpy()
    complete = np.isfinite(values) & frame[labels].notna().all(axis=1).to_numpy()
    if not complete.any():
        statements.append("There are no values to compare.")
    elif not complete.all():
        statements.append(f"Left out for a missing value: {counted((~complete).sum(), 'row')}.")
    return rows[complete]


def _require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    if missing := [name for name in names if name not in frame]:
        raise InputError(f"The frame has no column {quoted(missing[0])}. It has {listed(frame.columns)}.")


def _with_covariates(
    rows: pd.DataFrame, frame: pd.DataFrame, names: Sequence[str], statements: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows whose covariates are known, and those covariates."""
    _require_columns(frame, names)
    covariates = frame[list(names)].reset_index(drop=True).replace(["", np.inf, -np.inf], np.nan)
    for name in names:
        known = covariates.loc[rows.index, name].notna()
        if not known.any():
            statements.append(f"No subject's {name} is known, so nothing is adjusted for it.")
            del covariates[name]
        elif not known.all():
            lacking = listed(rows.loc[~known, "subject"].unique(), most=8)
            statements.append(f"Left out of the model, with no {name} given: {lacking}.")
            rows = rows[known]
    return rows, covariates


def _order(cell: _Cell) -> tuple[int, str, str]:
    return STAGES.index(cell[0]) if cell[0] in STAGES else len(STAGES), *cell


def _modelled_cells(cells: dict[_Cell, pd.DataFrame], statements: list[str]) -> list[_Cell]:
    """Those with a spread of their own. A variance borrowed from the others would make up a p-value."""
    n_subjects = len({subject for rows in cells.values() for subject in rows["subject"].unique()})
    if n_subjects == 1:
        statements.append(
            "There is one subject. The means describe that subject, and no test can say what holds in others."
        )
        return []
    lone = [cell for cell, rows in cells.items() if rows["subject"].nunique() == 1]
    level = [cell for cell, rows in cells.items() if cell not in lone and rows["value"].nunique() == 1]
    for reason, which in [("Only one subject has", lone), ("The values do not vary in", level)]:
        if which:
            names = listed(" of ".join(filter(None, cell)) for cell in which)
            statements.append(f"{reason} {names}: the plain mean is given, with no interval or test.")
    return [cell for cell in cells if cell not in lone + level]


def _fit(
    cells: list[pd.DataFrame],
    covariates: pd.DataFrame,
    family: Family,
    small_sample: bool,
    statements: list[str],
) -> tuple[MixedFit, list[str]]:
    """Each cell has a coefficient. The covariates are centred, which makes those the marginal means."""
    rows = pd.concat(cells)
    used: list[str] = []
    fixed: Floats = np.repeat(np.eye(len(cells)), [len(cell) for cell in cells], axis=0)
    for name, column in covariates.loc[rows.index].items():
        if pd.api.types.is_numeric_dtype(column):
            numbers = column.to_numpy(float)[:, None]
            added = (numbers - numbers.mean()) / (numbers.std() or 1)
        else:
            added = pd.get_dummies(column.astype(str)).to_numpy(float)[:, 1:] - 1 / column.nunique()
        wider = np.column_stack([fixed, added])
        if added.size and np.linalg.matrix_rank(wider, tol=1e-8) == wider.shape[1]:
            fixed, used = wider, [*used, name]
        else:
            statements.append(
                f"Nothing is adjusted for {name}: it is the same in all, or goes wholly with another term."
            )
    design, values = Design(fixed, pd.factorize(rows["subject"])[0]), rows["value"].to_numpy()
    if family == "gaussian":
        return fit_gaussian(design, values), used
    if values.min() <= 0:
        raise NoModelError("the Gamma family needs values above zero")
    return fit_gamma(design, values, small_sample=small_sample), used


def _linked(values: pd.Series, family: Family) -> pd.Series:
    return np.log(values.astype(float).where(values > 0)) if family == "gamma" else values


def _uncertainty(fit: MixedFit, weights: Floats) -> tuple[float, float]:
    return math.sqrt(weights @ fit.covariance @ weights), fit.df(weights)


def _mean(fit: MixedFit | None, weights: Floats | None, plain: float, family: Family) -> list[float]:
    """The estimate, its standard error, its 95% interval and the degrees of freedom."""
    if fit is None or weights is None:
        return [plain, *[math.nan] * 4]
    estimate, (se, df) = float(weights @ fit.coefficients), _uncertainty(fit, weights)
    interval = estimate + se * special.stdtrit(df, [0.025, 0.975])
    if family == "gamma":
        return [math.exp(estimate), math.exp(estimate) * se, *np.exp(interval), df]
    return [estimate, se, *interval, df]


def _check(first: pd.Series, second: pd.Series) -> float:
    """Paired on the subjects that the two share. Welch's test where they share none."""
    differences = (first - second).dropna().to_numpy()
    return t_test(differences) if len(differences) else t_test(first.to_numpy(), second.to_numpy())
