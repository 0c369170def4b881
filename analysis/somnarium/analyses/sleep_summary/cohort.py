"""The study's tables: one row for each night, and the comparisons of groups and conditions."""

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_summary.measures import BY_CONVENTION, COMPARED, POWER_SETS, TITLES
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.analyses.sleep_summary.power import BAND_COLUMNS
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.cohort.levels import level_tables
from somnarium.framework.cohort.study import FACTORS
from somnarium.methods.statistics.paired import holm

POWER = "power_"
# The models work within a stage. For the statistics, the whole night stands in for one.
_WHOLE = "the night"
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
    power = parts.get("band_power", pd.DataFrame(columns=["recording", *BAND_COLUMNS]))
    compared = _compared_statistics(job, nights) | _compared_power(
        job, power.merge(main[["recording", "channel"]])
    )
    if compared and nights["by_model"].nunique() > 1:
        job.note("The comparisons pool nights staged by a model with nights scored by a person.", "warning")
    return parts | {"nights": nights, "band_power": power} | compared


def _compared_statistics(job: _Job, nights: pd.DataFrame) -> Tables:
    rows = nights[["recording", *TITLES]].assign(stage=_WHOLE)
    rows.loc[nights["trimmed"], list(BY_CONVENTION)] = np.nan
    tables = level_tables(rows, job.subjects(), COMPARED, job.parameters)
    for name in tables.keys() & {f"{by}_contrasts" for by in FACTORS}:
        # Each model's own adjustment covers one measure. A reader looks through them all.
        contrasts = tables[name]
        n_tests = contrasts.groupby("feature")["p_check"].transform("count")
        check = (contrasts["p_check"] * contrasts.loc[n_tests > 0, "feature"].nunique()).clip(upper=1)
        tables[name] = contrasts.assign(p_holm=holm(contrasts["p"]), p_check=check)
    if tables and nights["trimmed"].any():
        job.note(
            f"Time in bed and efficiency of {counted(nights['trimmed'].sum(), 'trimmed night')} are left out "
            "of the comparisons, since they depend on the margin."
        )
    if tables:
        _note_missing(job, nights)
    return {name: table.drop(columns="stage", errors="ignore") for name, table in tables.items()}


def _note_missing(job: _Job, nights: pd.DataFrame) -> None:
    """Such values are not missing by chance, so the means of the other nights are biased."""
    slept = nights[nights["total_sleep_min"] > 0]
    for name, reason in _WHY_MISSING.items():
        lacking = slept.loc[slept[name].isna(), "recording"]
        if 0 < len(lacking) < len(slept):
            job.note(
                f"{TITLES[name]} is compared without {counted(len(lacking), 'night')} "
                f"({listed(lacking, most=4)}) {reason}.",
                "warning",
            )


def _compared_power(job: _Job, power: pd.DataFrame) -> Tables:
    if power.empty:
        return {}
    comparable = power.assign(
        absolute=power["absolute"].where(power["unit"] == "µV"),
        relative=power["relative"].where(power["total_to_hz"] == power["total_to_hz"].max()),
    )
    rows = comparable.pivot(index=["recording", "stage"], columns="band", values=["relative", "absolute"])
    rows.columns = ["_".join(names) for names in rows.columns]
    measures = {name: measure for own in POWER_SETS.values() for name, measure in own.items()}
    tables = level_tables(rows.reset_index(), job.subjects(), measures, job.parameters, POWER)
    for kind, reason in {"absolute": "its unit is unknown", "relative": "its rate is too low"}.items():
        lacking = power.loc[comparable[kind].isna() & power[kind].notna(), "recording"].unique()
        for name in lacking if tables else ():
            job.note(f"This night's {kind} power is not compared, since {reason}.", "warning", name)
    if tables and power["channel"].nunique() > 1:
        channels = listed(power["channel"].unique(), most=4)
        job.note(
            f"Band power is compared across different channels ({channels}), which shifts it.", "warning"
        )
    return tables
