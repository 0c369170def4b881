"""The study's tables: the relations to tails and skew, and the comparisons of groups and conditions."""

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.basics.words import listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.comparisons.of_a_run import measured_tables
from somnarium.framework.comparisons.released import ReleasedLayout
from somnarium.framework.measures import UNKNOWN_UNIT, Measure, in_signal_unit, long_rows
from somnarium.methods.waves import relations
from somnarium.reading.scorings.stages import UNSCORED

KIND_TITLES = {"spindle": "Spindle", "slow_wave": "Slow wave"}
_VALUES = {
    "density_per_min": ("density", "per min"),
    "amplitude": ("amplitude", "µV"),
    "duration_s": ("duration", "s"),
    "frequency_hz": ("frequency", "Hz"),
}
MEASURES = {
    f"{kind}_{name}": Measure(f"{title} {word}", unit)
    for kind, title in KIND_TITLES.items()
    for name, (word, unit) in _VALUES.items()
}
# A density from less than this is mostly chance.
FEWEST_MIN = 2


def cohort_tables(job: Job[EventParameters], parts: Tables) -> Tables:
    subjects, channels = job.subjects(), parts["channels"]
    main = channels.loc[channels["main"], ["recording", "channel"]]
    tables = {name: parts[name] for name in ("events", "by_stage", "waveforms", "channels")}
    tables["_left_out"] = parts.get("_left_out", pd.DataFrame(columns=["left_out"]))
    tables["_nights"] = subjects[["recording", "subject"]].merge(parts["by_stage"].merge(main))
    tables |= measured_tables(
        job, _measure_rows(parts["by_stage"], main), MEASURES, released=[ReleasedLayout(MEASURES)]
    )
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
    nights = relations.beside_chance(
        *(own[own["stage"] != UNSCORED] for own in (epochs, parts["_surrogates"]))
    )
    each = relations.subject_correlations(nights.merge(subjects[["recording", "subject"]]))
    return tables | {"epochs": epochs, "subject_relations": each, "relations": relations.relation_tests(each)}


def _measure_rows(by_stage: pd.DataFrame, main: pd.DataFrame) -> pd.DataFrame:
    rows = long_rows(by_stage, _VALUES)
    rows["measure"] = rows["kind"] + "_" + rows["measure"]
    rows["main_channel"] = rows["channel"] == rows["recording"].map(main.set_index("recording")["channel"])
    rows["not_comparable"] = np.select(
        [(rows["kind"] == "slow_wave") & (rows["unit"] != "µV"), rows["minutes"] < FEWEST_MIN],
        [UNKNOWN_UNIT, f"the stage has under {FEWEST_MIN} min"],
        "",
    )
    return in_signal_unit(rows, MEASURES, rows["unit"])
