"""The tests across subjects: of coupling, and of the relation of waves to tails and skew."""

import pandas as pd

from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.framework.analysis import Tables
from somnarium.measuring.cohort import Cohort
from somnarium.methods.waves import relations
from somnarium.methods.waves.coupling import coupling_tests
from somnarium.reading.scorings.stages import UNSCORED

_CHANNEL = ["recording", "channel"]


def study_tables(cohort: Cohort[EventParameters]) -> Tables:
    """Return the tables that draw on each recording's main channel."""
    parts, subjects = cohort.tables, cohort.job.subjects()[["recording", "subject"]]
    main = parts["channels"][parts["channels"]["main"]]
    tables = {"_nights": subjects.merge(parts["by_stage"].merge(main[_CHANNEL]))}
    if main["channel"].nunique() > 1:
        cohort.job.add_note("waves_of_unlike_channels", channels=main["channel"].unique())
    if "coupling" in parts:
        cells = subjects.merge(parts["coupling"].merge(main[_CHANNEL]))
        tables["coupling_tests"] = coupling_tests(_of_one_rule(cells, main, cohort.settings))
    if "epochs" in parts:
        # Without stages, a correlation would mostly show that sleep differs from wake.
        scored = (epochs[epochs["stage"] != UNSCORED] for epochs in (parts["epochs"], parts["_surrogates"]))
        correlations = relations.subject_correlations(relations.beside_chance(*scored).merge(subjects))
        tables |= {"subject_relations": correlations, "relations": relations.relation_tests(correlations)}
    return tables


def _of_one_rule(cells: pd.DataFrame, channels: pd.DataFrame, settings: EventParameters) -> pd.DataFrame:
    """Return the cells in µV, if any. Slow waves that were found in another way never join their mean."""
    in_microvolts = cells.merge(channels.loc[channels["unit"] == "µV", _CHANNEL])
    return in_microvolts if len(in_microvolts) and settings.slow_waves != "relative" else cells
