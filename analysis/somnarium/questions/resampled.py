"""The p-values of an effect's tests, adjusted by resampling its subjects."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats
from somnarium.methods.statistics.effects import EffectDesign
from somnarium.methods.statistics.max_statistic import family_wise_p
from somnarium.methods.statistics.robust import NullScores, null_scores
from somnarium.questions.cells import Rows

# A page waits for the answer.
MOST_RESAMPLED = 3000


def resampled_p(rows: Rows, estimates: pd.DataFrame) -> pd.Series:
    """For the `estimates` of these rows, in the same families as Holm's adjustment. NaN where untested."""
    p = pd.Series(np.nan, estimates.index)
    is_tested, is_primary = (estimates["untested"] == "").to_numpy(), estimates["primary"].to_numpy(bool)
    for family in (is_tested & is_primary, is_tested & ~is_primary):
        tests = _tests(rows, family, estimates["df"].to_numpy(float))
        # One seed, so that a question always gets the same answer.
        p[family] = family_wise_p(tests, rows.subject.max() + 1, np.random.default_rng(0))
    return p


def _tests(rows: Rows, chosen: Booleans, df: Floats) -> Iterator[tuple[NullScores, float]]:
    """The estimates run through the cells, and in each through the same steps."""
    subject, shape = rows.subject_by_name, (len(rows.cells), -1)
    for cell, of_cell, cell_df in zip(rows.cells, chosen.reshape(shape), df.reshape(shape), strict=True):
        if not of_cell.any():
            continue
        terms, covariates = ([term.at(cell.rows) for term in own] for own in (rows.terms, rows.covariates))
        design = EffectDesign(terms, covariates)
        contrasts = np.array([design.contrast(step) for step in design.steps])[of_cell]
        values = cell.modelled(rows.values[cell.rows])
        scores = null_scores(design.fixed, subject[cell.rows], values, contrasts)
        yield from zip(scores, cell_df[of_cell], strict=True)
