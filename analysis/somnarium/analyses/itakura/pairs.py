"""Distances between subjects and between stages, from the epochs' models. No signal is read here."""

from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd

from somnarium.analyses.itakura.night import filters_and_lags
from somnarium.analyses.itakura.parameters import ItakuraParameters
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables
from somnarium.methods.autoregression.distance import Reduced, mean_distance, paired_distances
from somnarium.pages.figures.theme import stages_among

MOST_DISTANCES = 20_000_000


def reduced(epochs: pd.DataFrame, parameters: ItakuraParameters) -> Reduced:
    return Reduced.of(*filters_and_lags(epochs), parameters.estimator)


def subject_tables(epochs: pd.DataFrame, parameters: ItakuraParameters) -> Tables:
    """`distances` has every pair of epochs, and `subject_distances` their mean for each two subjects."""
    if parameters.max_pairs:
        epochs = epochs[epochs["pair"] < parameters.max_pairs]
    _require_room(epochs)
    subjects, stages = epochs["subject"].unique().tolist(), stages_among(epochs["stage"].unique())
    keys, series = [], []
    for stage in stages:
        by_subject = epochs[epochs["stage"] == stage].groupby("subject", sort=False)
        models = {subject: reduced(own, parameters) for subject, own in by_subject}
        for first, second in combinations(models, 2):
            keys.append((first, second, stage))
            series.append(paired_distances(models[first], models[second]))
    # Categories, because a hundred subjects make millions of rows.
    means = pd.DataFrame(keys, columns=["first", "second", "stage"])
    kinds = {"first": subjects, "second": subjects, "stage": stages}
    sizes = np.array([len(own) for own in series], dtype=int)
    distances = pd.DataFrame({c: pd.Categorical(means[c], kind).repeat(sizes) for c, kind in kinds.items()})
    distances["pair"] = np.concatenate([np.arange(size, dtype=np.int32) for size in (0, *sizes)])
    distances["distance"] = np.concatenate([[], *series])
    means = means.assign(n_pairs=sizes, distance=np.array([own.mean() for own in series]))
    return {"distances": distances, "subject_distances": means}


def stage_distances(epochs: pd.DataFrame, parameters: ItakuraParameters) -> pd.DataFrame:
    """Within each subject, the mean over all pairs of different epochs of two stages, or of one."""
    rows = []
    for subject, own in epochs.groupby("subject", sort=False):
        models = {stage: reduced(part, parameters) for stage, part in own.groupby("stage")}
        for first, second in combinations_with_replacement(stages_among(list(models)), 2):
            rows.append(
                (
                    subject,
                    first,
                    second,
                    mean_distance(models[first], models[second] if second != first else None),
                )
            )
    return pd.DataFrame(rows, columns=["subject", "first_stage", "second_stage", "distance"]).dropna()


def between_and_within(stages: pd.DataFrame) -> pd.DataFrame:
    """For each subject who has both, the mean of `stage_distances` between stages and within them."""
    same = stages["first_stage"] == stages["second_stage"]
    means = {
        name: stages[rows].groupby("subject")["distance"].mean()
        for name, rows in (("between", ~same), ("within", same))
    }
    return pd.DataFrame(means).dropna()


def subject_matrix(means: pd.DataFrame, subjects: list[str]) -> pd.DataFrame:
    """One stage's rows of `subject_distances` as a symmetric matrix, with 0 on its diagonal."""
    upper = means.pivot(index="first", columns="second", values="distance")
    full = upper.reindex(index=subjects, columns=subjects).fillna(0.0)
    return full + full.T


def _require_room(epochs: pd.DataFrame) -> None:
    sizes = epochs.groupby(["stage", "subject"]).size().sort_values(ascending=False)
    # A subject's epochs all pair with those of each subject who has more.
    if (total := (sizes * sizes.groupby("stage").cumcount()).sum()) > MOST_DISTANCES:
        raise InputError(
            f"These subjects make {total:,} pairs of epochs, and a result holds {MOST_DISTANCES:,}. Set "
            "“Most pairs of epochs” (max_pairs), to compare only the first epochs of each stage."
        )
