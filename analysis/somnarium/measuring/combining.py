"""Join the values of all recordings into the table of measures, its course and its comparison."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from somnarium.basics.long_tables import concatenate_tables
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.measures.course import COURSE, course_measures, course_rows
from somnarium.framework.measures.places import PLACES, with_places
from somnarium.framework.measures.table import WITHOUT_ARTEFACTS
from somnarium.measuring.averaging import Averaging
from somnarium.measuring.checks import checked_measured, require_one_value_each
from somnarium.measuring.cohort import CHANNEL_COLUMNS, CHANNELS, Cohort
from somnarium.measuring.comparisons import measured_tables
from somnarium.measuring.measure_set import MeasureSet
from somnarium.measuring.recording import EXCLUSIONS, FINISHED, VALUES, further_exclusions
from somnarium.methods.sleep.course import COLUMNS

OTHER_CHANNELS = "it rests on another number of channels than in most recordings"
_NO_VALUES = pd.DataFrame(columns=["recording", "measure", "value"])
_NO_CHANNELS = pd.DataFrame(columns=["recording", *CHANNEL_COLUMNS]).astype({"main": bool, "rate_hz": float})
_COURSE_COLUMNS = ["recording", "subject", "channel", "unit", *COLUMNS, WITHOUT_ARTEFACTS]


def combine_cohort(
    job: Job[Any],
    parts: Tables,
    sets: Sequence[MeasureSet[Any]],
    averaging: Averaging,
    *,
    compares_stages: bool,
) -> Tables:
    """Return the result's tables, from those of its `parts`."""
    parts = dict(parts)
    channels = parts.pop(CHANNELS, _NO_CHANNELS)[["recording", *CHANNEL_COLUMNS]]
    places = parts.pop(PLACES, None)
    values, course, exclusions, finished = (
        [parts.pop(name)] if name in parts else [] for name in (VALUES, COURSE, EXCLUSIONS, FINISHED)
    )
    cohort = Cohort(job, parts, channels, averaging, compares_stages)
    values, course = ([_in_like_montages(cohort, rows) for rows in pieces] for pieces in (values, course))

    working = frozenset().union(*(measure_set.working_tables for measure_set in sets))
    tables = {name: table for name, table in parts.items() if name not in working}
    for measure_set in sets:
        measured = checked_measured(measure_set.combine_recordings(cohort))
        tables |= measured.tables
        if measured.by_epoch is not None:
            cohort.by_epoch.append(measured.by_epoch)
            values += cohort.means(measured.by_epoch, "stage")
            course += cohort.means(measured.by_epoch, "period")
        if measured.values is not None:
            values.append(measured.values)
        if measured.excluded is not None:
            exclusions.append(further_exclusions(measured.excluded))

    rows, declared = cohort.described(concatenate_tables(values or [_NO_VALUES])), dict(cohort.declared)
    require_one_value_each(rows)
    if course:
        tables[COURSE] = _course_table(cohort, concatenate_tables(course))
        rows = concatenate_tables([rows, course_rows(tables[COURSE])])
        declared |= course_measures({name: declared[name] for name in tables[COURSE]["measure"].unique()})
    tables |= measured_tables(job, with_places(rows, places), declared, stages_too=compares_stages)
    tables[CHANNELS] = _measured_channels(cohort, rows, finished)
    if exclusions:
        tables[EXCLUSIONS] = _exclusion_totals(concatenate_tables(exclusions), tables[CHANNELS])
    for measure_set in sets:
        tables |= measure_set.after_comparing(cohort, tables)
    return tables


def _in_like_montages(cohort: Cohort[Any], rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows, marked where a value of all channels together rests on an unusual number of them.

    A dead channel is excluded from its recording, whose mean over channels is then another quantity.
    """
    sizes = cohort.channels["channels"].map(len).groupby(cohort.channels["recording"]).sum()
    if sizes.nunique() < 2:
        return rows
    rows = rows.assign(**{name: rows.get(name, "") for name in ("channel", "not_comparable")})
    of_signals = [name for name, measure in cohort.declared.items() if not measure.from_scoring]
    is_of_all = rows["measure"].isin(of_signals) & (rows["channel"].fillna("") == "")
    is_unusual = rows["recording"].isin(sizes.index[sizes != sizes.mode().max()])
    return rows.assign(not_comparable=rows["not_comparable"].mask(is_of_all & is_unusual, OTHER_CHANNELS))


def _course_table(cohort: Cohort[Any], means: pd.DataFrame) -> pd.DataFrame:
    course = cohort.described(cohort.job.subjects()[["recording", "subject"]].merge(means))
    return course[[*(name for name in _COURSE_COLUMNS if name in course), "main_channel", "not_comparable"]]


def _measured_channels(cohort: Cohort[Any], rows: pd.DataFrame, finished: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the channels that were measured, since a part may have failed after its channels were chosen."""
    channels = cohort.channels
    of_signals = [name for name, measure in cohort.declared.items() if not measure.from_scoring]
    measured = rows.loc[rows["measure"].isin(of_signals), ["recording", "channel"]].drop_duplicates()
    measured = concatenate_tables([measured, measured.assign(channel=""), *finished]).drop_duplicates()
    kept = channels.merge(measured.astype(channels.dtypes[["recording", "channel"]]))
    return kept.assign(channels=kept["channels"].map(", ".join))


def _exclusion_totals(exclusions: pd.DataFrame, channels: pd.DataFrame) -> pd.DataFrame:
    """Return the numbers of epochs by reason, without the recordings whose main channel failed."""
    is_measured = exclusions["recording"].isin(channels.loc[channels["main"], "recording"])
    used = exclusions["n_epochs"].where(exclusions["left_out"] == "", 0)
    is_wholly_excluded = used.groupby(exclusions["recording"]).transform("sum") == 0
    is_counted = is_measured | is_wholly_excluded
    return exclusions[is_counted].groupby("left_out", as_index=False, sort=False)["n_epochs"].sum()
