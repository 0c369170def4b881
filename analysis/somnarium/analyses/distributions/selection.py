"""Which model BIC selects, the paper's tests of that, and how the epochs stand against their surrogates."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from somnarium.analyses.distributions.parameters import COMPARED_MODELS
from somnarium.methods.mixtures.mirrors import MOST_BY_CHANCE
from somnarium.methods.mixtures.surrogates import MIN_FOR_P_VALUES
from somnarium.methods.statistics.paired import SIGNIFICANCE, holm, mcnemar, wilcoxon
from somnarium.pages.figures.theme import stages_among

TRAITS = ("tails", "skew")
ALL_STAGES = "all"
# With fewer, no signed-rank test over subjects can reach 0.05 after Holm's adjustment for the two traits.
MIN_SUBJECTS = 7


def surrogate_table(tallies: pd.DataFrame, mirrored: pd.DataFrame) -> pd.DataFrame:
    """One row for each epoch, from those of all parts."""
    table = tallies.groupby(["recording", "epoch"], as_index=False, sort=False).sum().merge(mirrored)
    n = table["n_surrogates"]
    means = {f"mean_{name}": table.pop(name) / n for name in ("tail_weight", "skew", "scale", "location")}
    table = table.assign(
        **means, p_tails=((1 + n - table["outdone_in_tails"]) / (1 + n)).where(n >= MIN_FOR_P_VALUES)
    )
    last = [
        "mean_tail_weight",
        "p_tails",
        "p_skew",
        "mirrored_outdone",
        "mean_skew",
        "mean_scale",
        "mean_location",
    ]
    return table[[*table.columns.difference(last, sort=False), *last]]


def selection_table(bic: pd.DataFrame, surrogates: pd.DataFrame | None) -> pd.DataFrame:
    """`bic` has subject, stage and a column for each model. The tests are against the skew-scale mixture."""
    tables = []
    for stage, own in _by_stage(bic):
        chosen = own[list(COMPARED_MODELS)].idxmin(axis=1)
        full, rows = chosen == COMPARED_MODELS[0], []
        copies = None if surrogates is None else surrogates[surrogates["stage"] == stage]
        for model in COMPARED_MODELS:
            wins = chosen == model
            rows.append(
                {
                    "stage": stage,
                    "model": model,
                    "share": wins.mean(),
                    "surrogate_share": np.nan
                    if copies is None
                    else (copies[f"chose_{model}"] / copies["n_surrogates"]).mean(),
                    "n_selected": wins.sum(),
                    "n_epochs": len(own),
                    "p": mcnemar(full, wins),
                    "p_subjects": _over_subjects(full.astype(int) - wins, own["subject"]),
                }
            )
        tables.append(_adjusted(pd.DataFrame(rows)))
    return pd.concat(tables)


def bic_tests(bic: pd.DataFrame) -> pd.DataFrame:
    tables = []
    for stage, own in _by_stage(bic):
        rows = []
        for first, second in combinations(COMPARED_MODELS, 2):
            gaps = own[first] - own[second]
            rows.append(
                (stage, first, second, gaps.median(), wilcoxon(gaps), _over_subjects(gaps, own["subject"]))
            )
        columns = ["stage", "first", "second", "median_difference", "p", "p_subjects"]
        tables.append(_adjusted(pd.DataFrame(rows, columns=columns)))
    return pd.concat(tables)


def calibration_table(surrogates: pd.DataFrame) -> pd.DataFrame:
    """For all stages together and for each: how often an epoch outdoes its copy, by chance a half.

    The test is over subjects where there are enough. Over epochs it still holds, since an epoch can
    be exchanged with its own copy whatever its neighbours do, but speaks only of these recordings.
    """
    tables = []
    for stage, own in [(ALL_STAGES, surrogates), *_by_stage(surrogates)]:
        rows = []
        for trait in TRAITS:
            over, share, p = excess_over_chance(own, trait)
            rows.append(
                (stage, trait, len(own), over, share, (own[f"p_{trait}"].dropna() <= SIGNIFICANCE).mean(), p)
            )
        columns = ["stage", "trait", "n_epochs", "over", "share_outdone", "share_significant", "p"]
        tables.append(pd.DataFrame(rows, columns=columns).assign(p_holm=lambda table: holm(table["p"])))
    return pd.concat(tables)


def excess_over_chance(epochs: pd.DataFrame, trait: str) -> tuple[str, float, float]:
    """What is tested over, the share of copies outdone, and the p-value: 1 for a share below chance."""
    if (
        trait == "tails"
    ):  # In whole numbers first, so that ranks as far above the middle as below tie exactly.
        leads = (2 * epochs["outdone_in_tails"] - epochs["n_surrogates"]) / epochs["n_surrogates"]
    else:
        leads = 2 * epochs["mirrored_outdone"] - 1
    over = "subjects" if epochs["subject"].nunique() >= MIN_SUBJECTS else "epochs"
    tested = leads.groupby(epochs["subject"]).mean() if over == "subjects" else leads
    beyond = tested - (0 if trait == "tails" else 2 * MOST_BY_CHANCE - 1)
    leans_up = (np.sign(beyond) * beyond.abs().rank()).sum() > 0
    return over, (1 + tested.mean()) / 2, wilcoxon(beyond) if leans_up else 1.0


def _by_stage(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    return ((stage, table[table["stage"] == stage]) for stage in stages_among(table["stage"].unique()))


def _over_subjects(differences: pd.Series, subjects: pd.Series) -> float:
    return wilcoxon(differences.groupby(subjects).mean()) if subjects.nunique() > 1 else np.nan


def _adjusted(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.assign(p_holm=holm(tests["p"]), p_subjects=holm(tests.pop("p_subjects")))
