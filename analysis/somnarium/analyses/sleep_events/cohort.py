"""The study's tables: coupling, the relations to tails and skew, and the comparisons."""

import pandas as pd

from somnarium.analyses.sleep_events.measures import COMPARED, DENSITIES, MEASURES, VALUES, coupling_rows
from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.words import listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.measures.course import COURSE, course_rows, course_table
from somnarium.framework.measures.places import PLACES, with_places
from somnarium.framework.measures.table import UNKNOWN_UNIT, in_signal_unit, long_rows
from somnarium.measuring.comparisons import measured_tables
from somnarium.measuring.released import ReleasedLayout
from somnarium.methods.statistics.paired import holm
from somnarium.methods.waves import relations
from somnarium.methods.waves.coupling import coupling_tests
from somnarium.reading.scorings.stages import UNSCORED

# A density from less than this is mostly chance.
FEWEST_MIN = 2
_CHANNEL = ["recording", "channel"]


def cohort_tables(job: Job[EventParameters], parts: Tables) -> Tables:
    subjects, channels = job.subjects()[["recording", "subject"]], parts["channels"]
    main, facts = channels.loc[channels["main"], _CHANNEL], _channel_facts(channels, job.parameters)
    tables = {name: parts[name] for name in ("events", "by_stage", "waveforms", "channels")}
    tables["_left_out"] = parts.get("_left_out", pd.DataFrame(columns=["left_out"]))
    tables["_nights"] = subjects.merge(parts["by_stage"].merge(main))
    tables[COURSE] = course_table(job, _with_facts(parts[COURSE], facts), DENSITIES)
    rows = [_event_rows(parts["by_stage"], facts), course_rows(tables[COURSE])]
    if len(coupling := parts.get("coupling", ())):
        tables["coupling"] = coupling = coupling.assign(
            p_holm=coupling.groupby(_CHANNEL)["p"].transform(holm)
        )
        tables["coupling_tests"] = coupling_tests(_of_one_rule(subjects.merge(coupling.merge(main)), facts))
        rows.append(coupling_rows(coupling.merge(facts.drop(columns="unit"))))
    placed = with_places(concatenate_tables(rows), parts.get(PLACES))
    tables |= measured_tables(job, placed, MEASURES, released=[ReleasedLayout(COMPARED)])
    if main.empty:
        return tables
    if main["channel"].nunique() > 1:
        names = listed(main["channel"].unique(), most=4)
        job.note(
            f"The main channels differ ({names}). Site and reference change the waves and the skew.",
            "warning",
        )
    if "epochs" not in parts:
        return tables
    epochs = parts["epochs"]
    # Without stages, a correlation would mostly show that sleep differs from wake.
    nights = relations.beside_chance(
        *(own[own["stage"] != UNSCORED] for own in (epochs, parts["_surrogates"]))
    )
    each = relations.subject_correlations(nights.merge(subjects))
    return tables | {"epochs": epochs, "subject_relations": each, "relations": relations.relation_tests(each)}


def _channel_facts(channels: pd.DataFrame, parameters: EventParameters) -> pd.DataFrame:
    """`not_comparable` concerns whatever rests on the channel's slow waves."""
    is_comparable = (channels["unit"] == "µV") | (parameters.slow_waves == "relative")
    return channels[[*_CHANNEL, "unit"]].assign(
        main_channel=channels["main"], not_comparable=is_comparable.map({True: "", False: UNKNOWN_UNIT})
    )


def _with_facts(rows: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
    rows = rows.merge(facts)
    is_of_slow_waves = rows["measure"].str.startswith("slow_wave")
    return rows.assign(not_comparable=rows["not_comparable"].where(is_of_slow_waves, ""))


def _event_rows(by_stage: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
    rows = long_rows(by_stage, VALUES)
    rows = _with_facts(rows.assign(measure=rows["kind"] + "_" + rows["measure"]), facts)
    is_short = (rows["not_comparable"] == "") & (rows["minutes"] < FEWEST_MIN)
    rows.loc[is_short, "not_comparable"] = f"the stage has under {FEWEST_MIN} min"
    return in_signal_unit(rows, MEASURES, rows["unit"])


def _of_one_rule(cells: pd.DataFrame, facts: pd.DataFrame) -> pd.DataFrame:
    """Nights whose slow waves had to be found in another way are never averaged with the rest."""
    comparable = cells.merge(facts.loc[facts["not_comparable"] == "", _CHANNEL])
    return comparable if len(comparable) else cells
