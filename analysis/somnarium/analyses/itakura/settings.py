"""What all of a study's nights must share before their models can be compared: one rate and one order."""

import pandas as pd

from somnarium.analyses.itakura.parameters import ItakuraParameters
from somnarium.basics.words import counted, listed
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
        job.note(
            f"AIC is still falling at order {job.parameters.max_order}, the highest that was tried. That "
            "limit has set the order, and not the data.",
            "warning",
        )
    if stored.nunique() > 1:
        job.note(
            f"The recordings were sampled at {listed(f'{rate:g}' for rate in sorted(set(stored)))} Hz, and "
            f"are brought to {rate_hz:g} Hz. Resampling weakens the top of the band, which can itself put a "
            "distance between them. A common rate well below all of theirs treats them alike.",
            "warning",
        )
    for name in recordings.loc[stored < rate_hz, "recording"]:
        job.note(
            f"The signal is sampled at less than {rate_hz:g} Hz. The band that is added is empty, and "
            "dominates the AR model.",
            "warning",
            name,
        )
    sites = recordings["channel"].map(lambda name: recognise(name).common_name or name)
    for what, values in {
        "channel": sites,
        "the filters that their headers name": recordings["prefilter"],
    }.items():
        if len(kinds := sorted(set(values) - {""})) > 1:
            job.note(
                f"The recordings differ in {what} ({listed(kinds, most=4)}). That alone changes an AR model, "
                "and adds to their distances.",
                "warning",
            )
    nights = recordings.groupby("subject")
    if several := int((nights.size() > 1).sum()):
        job.note(
            f"For {counted(several, 'subject')} with several nights, the epochs are counted on from one "
            "night to the next. Pairs end with the subject who has fewer, so a later night may not be "
            "reached."
        )
    if recordings["condition"].nunique() > 1:
        job.note(
            "The nights are of different conditions, which are not told apart. Run each alone.", "warning"
        )
