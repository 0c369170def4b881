"""How much a sampled result depends on the epochs that happened to be drawn."""

import pandas as pd

from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.measuring.cohort import Cohort
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.questions.answer import Answer

N_DRAWS = 20
_TEST = ["title", "measure", "stage", "effect", "first", "second", "within_first", "within_second"]


def redraw_table(
    cohort: Cohort[DistributionParameters], answer: Answer | None, pool: pd.DataFrame
) -> pd.DataFrame:
    """Return for each test its adjusted p in the run's `answer` and in other samples of the fitted `pool`."""
    job = cohort.job
    conditions = pool["recording"].map(job.subjects().set_index("recording")["condition"])
    tests = [answer.estimates.dropna(subset="p_adjusted")] if answer else []
    for draw in range(N_DRAWS):
        lots = pd.Series(job.rng("redraw", draw).random(len(pool)), pool.index)
        places = lots.groupby([pool["subject"], conditions, pool["stage"]]).rank()
        if other := cohort.compare(pool[places <= job.parameters.per_stage].drop(columns="subject")):
            tests.append(other.estimates.dropna(subset="p_adjusted"))
    if not tests:
        return pd.DataFrame()
    drawn = pd.concat(tests).assign(is_significant=lambda rows: rows["p_adjusted"] < SIGNIFICANCE)
    return drawn.groupby(_TEST, as_index=False, sort=False).agg(
        n_draws=("p_adjusted", "size"),
        n_significant=("is_significant", "sum"),
        least_p=("p_adjusted", "min"),
        greatest_p=("p_adjusted", "max"),
    )
