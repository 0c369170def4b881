"""What all of a study's nights must share before their models can be compared: one rate and one order."""

import pandas as pd

from somnarium.analyses.itakura.parameters import ItakuraParameters
from somnarium.framework.analysis import Job, Tables
from somnarium.reading.recordings.labels import recognise


def common_rate_hz(prepared: Tables) -> float:
    """The lowest, since a higher one would leave some nights with an empty band."""
    return float(prepared["setup"]["surveyed_rate_hz"].min())


def aic_curve(prepared: Tables) -> pd.DataFrame:
    """The mean over epochs, less its least. Only nights at the common rate count: AIC depends on it."""
    setup = prepared["setup"]
    curves = prepared["aic"].merge(
        setup.loc[setup["surveyed_rate_hz"] == common_rate_hz(prepared), ["recording"]]
    )
    sums = curves.assign(aic=curves["aic"] * curves["n_epochs"], n_recordings=1).drop(columns="recording")
    curve = sums.groupby("order", as_index=False).sum()
    means = curve["aic"] / curve["n_epochs"]
    return curve.assign(aic=means - means.min())


def common_order(parameters: ItakuraParameters, prepared: Tables) -> int:
    return least_order(aic_curve(prepared)) if parameters.order_by_aic else parameters.order


def least_order(curve: pd.DataFrame) -> int:
    return int(curve["order"].iloc[curve["aic"].argmin()])


def note_doubts(job: Job[ItakuraParameters], recordings: pd.DataFrame) -> None:
    rate_hz, stored = recordings["rate_hz"].iloc[0], recordings["stored_rate_hz"]
    if job.parameters.order_by_aic and recordings["order"].iloc[0] == job.parameters.max_order:
        job.add_note("aic_still_falling", order=job.parameters.max_order)
    if stored.nunique() > 1:
        job.add_note("brought_to_one_rate", stored_hz=sorted(set(stored)), rate_hz=rate_hz)
    for name in recordings.loc[stored < rate_hz, "recording"]:
        job.add_note("empty_band_in_ar_model", name, rate_hz=rate_hz)
    sites = recordings["channel"].map(lambda name: recognise(name).common_name or name)
    if len(channels := sorted(set(sites) - {""})) > 1:
        job.add_note("ar_models_of_unlike_channels", channels=channels)
    if len(filters := sorted(set(recordings["prefilter"]) - {""})) > 1:
        job.add_note("ar_models_of_unlike_filters", filters=filters)
    nights = recordings.groupby("subject")
    if several := int((nights.size() > 1).sum()):
        job.add_note("epochs_counted_across_nights", n_subjects=several)
    if recordings["condition"].nunique() > 1:
        job.add_note("conditions_not_told_apart")
