"""The study's tables: the relations to tails and skew, and the comparisons of groups and conditions."""

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.basics.words import listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.cohort.levels import level_tables
from somnarium.framework.cohort.study import Measure
from somnarium.methods.waves import relations
from somnarium.reading.scorings.stages import UNSCORED

KIND_TITLES = {"spindle": "Spindle", "slow_wave": "Slow wave"}
MEASURE_SETS = {
    f"{title}s": {
        f"{kind}_density_per_min": Measure(f"{title} density (per min)"),
        f"{kind}_amplitude": Measure(f"{title} amplitude", unit="µV"),
        f"{kind}_duration_s": Measure(f"{title} duration (s)"),
        f"{kind}_frequency_hz": Measure(f"{title} frequency (Hz)"),
    }
    for kind, title in KIND_TITLES.items()
}
_VALUES = ["density_per_min", "amplitude", "duration_s", "frequency_hz"]
# A density from less than this is mostly chance.
FEWEST_MIN = 2


def cohort_tables(job: Job[EventParameters], parts: Tables) -> Tables:
    subjects, channels = job.subjects(), parts["channels"]
    main = channels.loc[channels["main"], ["recording", "channel"]]
    tables = {name: parts[name] for name in ("events", "by_stage", "waveforms", "channels")}
    tables["_left_out"] = parts.get("_left_out", pd.DataFrame(columns=["left_out"]))
    tables["_nights"] = subjects[["recording", "subject"]].merge(parts["by_stage"].merge(main))
    if main.empty:
        return tables
    if main["channel"].nunique() > 1:
        names = listed(main["channel"].unique(), most=4)
        job.note(
            f"The main channels differ ({names}). Site and reference change the waves and the skew.",
            "warning",
        )
    epochs = parts["epochs"]
    # Without stages, a correlation would mostly show that sleep differs from wake.
    nights = relations.night_correlations(epochs[epochs["stage"] != UNSCORED])
    each = relations.subject_correlations(nights.merge(subjects[["recording", "subject"]]))
    tables |= {"epochs": epochs, "subject_relations": each, "relations": relations.relation_tests(each)}
    return tables | _compared(job, tables["_nights"])


def _compared(job: Job[EventParameters], nights: pd.DataFrame) -> Tables:
    nights = nights[nights["minutes"] >= FEWEST_MIN].copy()
    if nights.empty:
        return {}
    unknown = nights["unit"] != "µV"
    nights.loc[unknown, "amplitude"] = np.nan
    nights.loc[unknown & (nights["kind"] == "slow_wave"), _VALUES] = np.nan
    rows = nights.pivot(index=["recording", "stage"], columns="kind", values=_VALUES)
    rows.columns = [f"{kind}_{value}" for value, kind in rows.columns]
    measures = {name: measure for own in MEASURE_SETS.values() for name, measure in own.items()}
    tables = level_tables(rows.reset_index(), job.subjects(), measures, job.parameters)
    for name in nights.loc[unknown, "recording"].unique() if tables else ():
        job.note("Amplitudes and slow waves are not compared, since the unit is unknown.", "warning", name)
    return tables
