"""The study's tables: one row for each night, and the comparisons of groups and conditions."""

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_summary import aperiodic
from somnarium.analyses.sleep_summary.measures import (
    BY_CONVENTION,
    COMPARED,
    DECLINE,
    SLOW_WAVE_ACTIVITY,
    STATISTICS,
    TITLES,
    all_measures,
    followed_measures,
    power_measures,
)
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.analyses.sleep_summary.power import BAND_COLUMNS
from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.measures.course import COURSE, course_rows, course_table
from somnarium.framework.measures.places import PLACES, with_places
from somnarium.framework.measures.table import Measure, in_signal_unit
from somnarium.measuring.comparisons import measured_tables
from somnarium.measuring.released import ReleasedLayout
from somnarium.methods.sleep.course import decline_percent_per_h
from somnarium.questions.answer import ESTIMATES

_Job = Job[SummaryParameters]
_NO_EVENTS = "with no such event. If there truly was none, the means are too high"
_WHY_MISSING = {
    "sleep_latency_min": "trimmed for lack of a lights-off mark",
    "rem_latency_min": "in which REM never came, so the means are too low",
    "arousal_index": _NO_EVENTS,
    "apnoea_hypopnoea_index": _NO_EVENTS,
}


def cohort_tables(job: _Job, parts: Tables) -> Tables:
    wide = parts["statistics"].pivot(index="recording", columns="measure", values="value")[list(TITLES)]
    main = parts.pop("_main", pd.DataFrame(columns=["recording", "channel", "unit", "rate_hz"]))
    nights = job.subjects().merge(parts["nights"]).merge(main, how="left").join(wide, on="recording")
    nights["trimmed"] = nights[["from_basis", "to_basis"]].eq("trimmed").any(axis=1)
    # Scripts may read the released columns by position, so a later one comes last.
    nights["persistent_sleep_latency_min"] = nights.pop("persistent_sleep_latency_min")
    power = parts.get("band_power", pd.DataFrame(columns=["recording", *BAND_COLUMNS]))
    bands = job.parameters.bands_hz
    relative, absolute = (power_measures(kind, bands) for kind in ("relative", "absolute"))
    rows = [_statistics_rows(parts["statistics"], nights), _power_rows(_with_main(power, main), absolute)]
    if "aperiodic" in parts:
        rows.append(aperiodic.measure_rows(_with_main(parts["aperiodic"], main)))
    if COURSE in parts:
        parts[COURSE] = course_table(job, _with_main(parts[COURSE], main), followed_measures(bands))
        rows += [_decline_rows(parts[COURSE]), course_rows(parts[COURSE])]
    released = [
        ReleasedLayout(COMPARED, by_stage=False, in_differences=COMPARED),
        ReleasedLayout([*relative, *absolute], "power_", in_differences=relative),
    ]
    placed = with_places(concatenate_tables(rows), parts.pop(PLACES, None))
    measured = measured_tables(job, placed, all_measures(bands), released=released)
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


def _with_main(rows: pd.DataFrame, main: pd.DataFrame) -> pd.DataFrame:
    main_channels = rows["recording"].map(main.set_index("recording")["channel"])
    return rows.assign(main_channel=rows["channel"] == main_channels)


def _decline_rows(course: pd.DataFrame) -> pd.DataFrame:
    keys = ["recording", "channel", "main_channel"]
    channels = course[course["measure"] == SLOW_WAVE_ACTIVITY].groupby(keys, sort=False)
    rows = [(*channel, DECLINE, decline_percent_per_h(means)) for channel, means in channels]
    return pd.DataFrame(rows, columns=[*keys, "measure", "value"])


def _power_rows(power: pd.DataFrame, declared: dict[str, Measure]) -> pd.DataFrame:
    """Relative power has the top of its total as its unit, so that unlike shares are never pooled."""
    shared = power[["recording", "stage", "channel", "n_epochs", "main_channel"]]
    if power.empty:
        return shared
    totals = power["total_to_hz"].map("share of the power up to {:g} Hz".format)
    relative = shared.assign(measure="relative_" + power["band"], value=power["relative"], unit=totals)
    absolute = shared.assign(measure="absolute_" + power["band"], value=power["absolute"])
    return concatenate_tables([relative, in_signal_unit(absolute, declared, power["unit"])])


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
