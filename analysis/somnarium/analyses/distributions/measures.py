"""Each night's measures from its fitted epochs, and their comparison."""

import numpy as np
import pandas as pd

from somnarium.analyses.distributions.parameters import (
    FURTHER_MEASURES,
    DistributionParameters,
    features_in,
    followed_measures,
)
from somnarium.basics.long_tables import concatenate_tables
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.measures.course import COURSE, course_measures, course_rows, course_table
from somnarium.framework.measures.places import PLACES, with_places
from somnarium.framework.measures.table import (
    WITHOUT_ARTEFACTS,
    in_signal_unit,
    stage_means,
    with_far_epochs_drawn_in,
)
from somnarium.measuring.comparisons import answer_from, measured_tables
from somnarium.measuring.released import ReleasedLayout
from somnarium.measuring.stage_models import stage_model_tables, with_stage_models
from somnarium.methods.sleep.course import period_means
from somnarium.questions.answer import Answer

EPOCH_KEYS = ["recording", "epoch"]


_MEASURES = features_in("µV") | FURTHER_MEASURES


def measured_epochs(job: Job[DistributionParameters], parts: Tables) -> pd.DataFrame:
    """Every fitted epoch with its features, as far as they mean anything, and its tails beyond chance."""
    labels = parts["epochs"][[*EPOCH_KEYS, "stage"]].merge(job.subjects()[["recording", "subject"]])
    stopped = parts["fits"].query("model == 'skew_scale_mixture'")[[*EPOCH_KEYS, "skew_at_limit"]]
    epochs = without_void_means(labels.merge(parts["features"]).merge(stopped), parts)
    epochs["skew"] = epochs["skew"].mask(epochs.pop("skew_at_limit"))
    if "tallies" not in parts:
        return epochs
    sums = parts["tallies"].groupby(EPOCH_KEYS)[["tail_weight", "n_surrogates"]].sum()
    chance = epochs.join((sums["tail_weight"] / sums["n_surrogates"]).rename("chance"), on=EPOCH_KEYS)[
        "chance"
    ]
    return epochs.assign(excess_tail_weight=epochs["tail_weight"] - chance)


def without_void_means(epochs: pd.DataFrame, parts: Tables, prefix: str = "") -> pd.DataFrame:
    has_means = epochs["recording"].map(parts["setup"].set_index("recording")["has_means"]).astype(bool)
    return epochs.assign(
        **{prefix + name: epochs[prefix + name].where(has_means) for name in ("skew", "location")}
    )


def _rows(epochs: pd.DataFrame, parts: Tables) -> pd.DataFrame:
    rows = stage_means(epochs, [name for name in _MEASURES if name in epochs], parts["epochs"])
    return in_signal_unit(
        rows, _MEASURES, rows["recording"].map(parts["setup"].set_index("recording")["unit"])
    )


def _channel_rows(epochs: pd.DataFrame, parts: Tables) -> list[pd.DataFrame]:
    if "channel_skews" not in parts:
        return []
    shapes = parts["channel_skews"]
    if "channels_alone" in parts:
        shapes = shapes.merge(parts["channels_alone"], on=[*EPOCH_KEYS, "channel"])
    names, pieces = parts["setup"].set_index("recording")["channels"], []
    for number, own in shapes.merge(epochs[[*EPOCH_KEYS, "stage"]]).groupby("channel"):
        rows = _rows(own, parts)
        pieces.append(
            rows.assign(channel=[names[name][number] for name in rows["recording"]], main_channel=False)
        )
    return pieces


def _course(job: Job[DistributionParameters], epochs: pd.DataFrame, parts: Tables) -> pd.DataFrame:
    followed, units = followed_measures(), parts["setup"].set_index("recording")["unit"]
    nights = with_far_epochs_drawn_in(epochs, followed).merge(parts["periods"], on=EPOCH_KEYS)
    nights = nights.merge(parts["epochs"][[*EPOCH_KEYS, "artefact"]])
    means, keys = [], ["measure", "by", "period"]
    for name, night in nights.groupby("recording", sort=False):
        clean = period_means(night[night["artefact"] == ""], list(followed))
        clean = clean[keys].assign(**{WITHOUT_ARTEFACTS: clean["value"]})
        both = period_means(night, list(followed)).merge(clean, how="left")
        means.append(both.assign(recording=name, unit=units[name]))
    return course_table(job, concatenate_tables(means), followed)


def answer_for(job: Job[DistributionParameters], parts: Tables, epochs: pd.DataFrame) -> Answer | None:
    return answer_from(job, _rows(epochs, parts), _MEASURES, stages_too=True)


def compared_tables(job: Job[DistributionParameters], epochs: pd.DataFrame, parts: Tables) -> Tables:
    declared, course = features_in("µV"), _course(job, epochs, parts)
    rows = concatenate_tables([_rows(epochs, parts), *_channel_rows(epochs, parts), course_rows(course)])
    rows = with_places(rows, parts.get(PLACES))
    known = _MEASURES | course_measures(followed_measures())
    measured = measured_tables(job, rows, known, stages_too=True, released=[ReleasedLayout(declared)])
    measured[COURSE] = course
    units = parts["setup"].loc[parts["setup"]["recording"].isin(epochs["recording"]), "unit"]
    if units.nunique() > 1:  # A subject's intercept absorbs a gain in ln scale, but not in the location.
        epochs = epochs.assign(location=np.nan)
    return with_stage_models(measured, stage_model_tables(epochs, job.subjects(), declared, job.parameters))
