"""The study's tables: one row for each night, and the comparisons of groups and conditions."""

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_summary.measures import (
    ABSOLUTE,
    BY_CONVENTION,
    COMPARED,
    MEASURES,
    RELATIVE,
    STATISTICS,
    TITLES,
)
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.analyses.sleep_summary.power import BAND_COLUMNS
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.comparisons.answer import ESTIMATES
from somnarium.framework.comparisons.of_a_run import measured_tables
from somnarium.framework.comparisons.released import ReleasedLayout
from somnarium.framework.measures import in_signal_unit
from somnarium.framework.steps import stacked

_Job = Job[SummaryParameters]
_NO_EVENTS = "with no such event. If there truly was none, the means are too high"
_WHY_MISSING = {
    "sleep_latency_min": "trimmed for lack of a lights-off mark",
    "rem_latency_min": "in which REM never came, so the means are too low",
    "arousal_index": _NO_EVENTS,
    "apnoea_hypopnoea_index": _NO_EVENTS,
}
_RELEASED = [
    ReleasedLayout(COMPARED, by_stage=False, in_differences=COMPARED),
    ReleasedLayout([*RELATIVE, *ABSOLUTE], "power_", in_differences=RELATIVE),
]


def cohort_tables(job: _Job, parts: Tables) -> Tables:
    wide = parts["statistics"].pivot(index="recording", columns="measure", values="value")[list(TITLES)]
    main = parts.pop("_main", pd.DataFrame(columns=["recording", "channel", "unit", "rate_hz"]))
    nights = job.subjects().merge(parts["nights"]).merge(main, how="left").join(wide, on="recording")
    nights["trimmed"] = nights[["from_basis", "to_basis"]].eq("trimmed").any(axis=1)
    power = parts.get("band_power", pd.DataFrame(columns=["recording", *BAND_COLUMNS]))
    rows = stacked([_statistics_rows(parts["statistics"], nights), _power_rows(power, main)])
    measured = measured_tables(job, rows, MEASURES, released=_RELEASED)
    if ESTIMATES in measured:
        _note_missing(job, nights)
        if nights["by_model"].nunique() > 1:
            job.note(
                "The comparisons pool nights staged by a model with nights scored by a person.", "warning"
            )
    return parts | {"nights": nights, "band_power": power} | measured


def _statistics_rows(statistics: pd.DataFrame, nights: pd.DataFrame) -> pd.DataFrame:
    is_trimmed = statistics["recording"].isin(nights.loc[nights["trimmed"], "recording"])
    by_margin = is_trimmed & statistics["measure"].isin(BY_CONVENTION)
    return statistics.assign(not_comparable=np.where(by_margin, "the margin of the trimming sets it", ""))


def _power_rows(power: pd.DataFrame, main: pd.DataFrame) -> pd.DataFrame:
    """Relative power has the top of its total as its unit, so that unlike shares are never pooled."""
    is_main = power["channel"] == power["recording"].map(main.set_index("recording")["channel"])
    shared = power[["recording", "stage", "channel", "n_epochs"]].assign(main_channel=is_main)
    if power.empty:
        return shared
    totals = power["total_to_hz"].map("share of the power up to {:g} Hz".format)
    relative = shared.assign(measure="relative_" + power["band"], value=power["relative"], unit=totals)
    absolute = shared.assign(measure="absolute_" + power["band"], value=power["absolute"])
    return stacked([relative, in_signal_unit(absolute, ABSOLUTE, power["unit"])])


def _note_missing(job: _Job, nights: pd.DataFrame) -> None:
    """Such values are not missing by chance, so the means of the other nights are biased."""
    slept = nights[nights["total_sleep_min"] > 0]
    for name, reason in _WHY_MISSING.items():
        lacking = slept.loc[slept[name].isna(), "recording"]
        if 0 < len(lacking) < len(slept):
            job.note(
                f"{STATISTICS[name].title} is compared without {counted(len(lacking), 'night')} "
                f"({listed(lacking, most=4)}) {reason}.",
                "warning",
            )
