"""The tables that a model gives: the depth each second, the stage each epoch, and the agreement."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
import pandas as pd

from somnarium.analyses.eye_movements.model_inputs import EyeJob, Night
from somnarium.analyses.eye_movements.saved import CELLS, Models
from somnarium.analyses.eye_movements.training import Assignment
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Tables
from somnarium.methods.eye_movements.detection import KINDS
from somnarium.methods.eye_movements.model import (
    GROUPINGS,
    STAGES,
    Gaussians,
    Grouping,
    class_codes,
    classes_of,
    epoch_means,
    likeliest,
)
from somnarium.methods.eye_movements.signals import SIGNALS
from somnarium.methods.staging.agreement import kappa
from somnarium.reading.scorings.stages import UNSCORED

_CELL = ["smoothing_s", "grouping", "delta"]
_SCORES = ["n_epochs", "accuracy", "kappa", "commonest_share"]
_DEPTH = {"wake_nrem_rem:W": "p_W", "wake_nrem_rem:NREM": "p_NREM", "wake_nrem_rem:R": "p_R"}
_DEPTH |= {"nrem_or_not:W_or_R": "p_W_or_R"}


def night_table(index: int) -> str:
    """The page's copy of one night's seconds, so that drawing it does not load a whole cohort's."""
    return f"_night_{index}"


def depth_tables(job: EyeJob, nights: Sequence[Night], assignment: Assignment | None, apart: bool) -> Tables:
    order, epoch_s = job.parameters.smoothing_s, job.parameters.epoch_s
    tables, depths, hypnograms = {}, {}, []
    for index, night in enumerate(nights):
        signals, hypnogram = night.signals[order], night.epochs
        columns = dict(zip(SIGNALS, signals.T, strict=True))
        columns |= {f"{kind}_peak": peaks for kind, peaks in zip(KINDS, night.peaks.T, strict=True)}
        for grouping in GROUPINGS if assignment else ():
            assert assignment
            posterior = _posterior(assignment.by_night[night.name][order, grouping], signals, True, apart)
            columns |= {f"{grouping}:{c}": p for c, p in zip(classes_of(grouping), posterior.T, strict=True)}
            if grouping == "stages":
                means = epoch_means(posterior, epoch_s)
                shares = {f"p_{s}": p for s, p in zip(STAGES, means.T, strict=True) if apart or s != "N4"}
                hypnogram = hypnogram.assign(
                    predicted=np.array([*STAGES, UNSCORED])[likeliest(means)], **shares
                )
        tables[night_table(index)] = seconds = pd.DataFrame(columns, dtype=np.float32)
        # Without a model the probabilities stay empty, and scripts still find their columns.
        depth = seconds.reindex(columns=[*SIGNALS, *_DEPTH]).astype(np.float32).rename(columns=_DEPTH)
        depth.insert(0, "scored", hypnogram["scored"].repeat(epoch_s).array)
        depths[night.name] = depth.rename_axis("onset_s")
        hypnograms.append(hypnogram)
    depth = pd.concat(depths, names=["recording"]).reset_index()
    return tables | {"depth": depth, "hypnogram": pd.concat(hypnograms)}


def agreement_tables(
    job: EyeJob, nights: Sequence[Night], assignment: Assignment | None, apart: bool
) -> Tables:
    """`overall` pools the held-out nights, or all of them if none is."""
    rows = list(_confusions(job, nights, assignment, apart)) if assignment else []
    cells = pd.DataFrame(rows, columns=["recording", *_CELL, "held_out", "confusion"])
    scores = pd.DataFrame([_scores(confusion) for confusion in cells["confusion"]], columns=_SCORES)
    tables = {"agreement": cells.drop(columns="confusion").join(scores)}
    if rows:
        counting = cells[cells["held_out"] == cells["held_out"].any()].groupby(
            [*_CELL, "held_out"], sort=False
        )
        pooled = [
            (*key, len(own), *_scores(np.sum(own.tolist(), axis=0))) for key, own in counting["confusion"]
        ]
        tables["overall"] = pd.DataFrame(pooled, columns=[*_CELL, "held_out", "n_nights", *_SCORES])
    return tables


def headline(overall: pd.DataFrame, smoothing_s: int, grouping: Grouping) -> pd.Series | None:
    """The row of `overall` with delta, or else without."""
    own = overall[(overall["smoothing_s"] == smoothing_s) & (overall["grouping"] == grouping)]
    return own.sort_values("delta").iloc[-1] if len(own) else None


def gaussians_table(models: Models) -> pd.DataFrame:
    """The paper's Table 1, for every model."""
    rows = [
        (*cell, name, prior, *values)
        for cell, own in models.items()
        for name, prior, means, variances in zip(
            own.classes, own.priors, own.means, own.variances, strict=True
        )
        for values in zip(SIGNALS, means, variances, strict=False)
    ]
    return pd.DataFrame(rows, columns=[*_CELL[:2], "stage", "prior", "signal", "mean", "variance"])


def _posterior(model: Gaussians, signals: Floats, delta: bool, apart: bool) -> Floats:
    posterior = model.posterior(signals, delta=delta)
    if model.grouping == "stages" and not apart:
        posterior[:, STAGES.index("N3")] += posterior[:, STAGES.index("N4")]
        posterior[:, STAGES.index("N4")] *= 0
    return posterior


def _confusions(
    job: EyeJob, nights: Sequence[Night], assignment: Assignment, apart: bool
) -> Iterator[tuple[object, ...]]:
    epoch_s = job.parameters.epoch_s
    for night in nights:
        scored = night.scored
        for (order, grouping), delta in product(CELLS, (True, False)):
            model, signals = assignment.by_night[night.name][order, grouping], night.signals[order]
            # An epoch without delta must not count in the column "with delta".
            counted = (scored >= 0) & (~np.isnan(signals[::epoch_s, -1]) & model.has_delta if delta else True)
            if counted.any() and len(assignment.final[order, grouping].classes) > 1:
                predicted = likeliest(epoch_means(_posterior(model, signals, delta, apart), epoch_s))
                confusion = np.zeros((len(STAGES), len(STAGES)), dtype=np.int64)
                np.add.at(confusion, (class_codes(grouping)[scored[counted]], predicted[counted]), 1)
                yield night.name, order, grouping, delta, night.name not in assignment.seen, confusion


def _scores(confusion: np.ndarray) -> tuple[int, float, float, float]:
    total = int(confusion.sum())
    return total, np.trace(confusion) / total, float(kappa(confusion)), confusion.sum(axis=1).max() / total
