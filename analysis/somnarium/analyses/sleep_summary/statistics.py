"""Sleep statistics and event indices, from a recording's stages and events."""

import math
from collections.abc import Iterable, Iterator

import pandas as pd

from somnarium.analyses.sleep_summary import checks, statistics_sections, wording
from somnarium.analyses.sleep_summary.measures import BY_CONVENTION, STATISTICS
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.basics.words import duration_text
from somnarium.framework.analysis import Result, Tables, Task
from somnarium.framework.measures.key_numbers import typical
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.methods.sleep.phases import ASLEEP, minutes
from somnarium.methods.sleep.statistics import Cycle, sleep_statistics
from somnarium.pages.blocks import KeyNumber
from somnarium.questions.answer import ESTIMATES
from somnarium.reading.scorings.stages import SLEEP_STAGES

_NO_LIMITS = {
    "from_s": math.nan,
    "to_s": math.nan,
    "from_basis": "",
    "to_basis": "",
    "sleep_outside_min": math.nan,
}


class SleepStatistics(MeasureSet[SummaryParameters]):
    measures = STATISTICS
    page_sections = statistics_sections.SECTIONS
    key_measures = [
        (name, "")
        for name in ("sleep_efficiency_percent", "wake_after_onset_min", "n3_percent", "rem_percent")
    ]

    def measure_scoring(self, task: Task[SummaryParameters]) -> Measured:
        night, source = task.night, task.source
        statistics: dict[str, float] = {}
        limits, cycles = _NO_LIMITS, []
        if minutes(night.scored_phases, SLEEP_STAGES):
            statistics, cycles = sleep_statistics(night.phases, source.events), night.cycles
            if night.limits.from_basis == "trimmed":  # A latency would only give the margin back.
                statistics["sleep_latency_min"] = statistics["persistent_sleep_latency_min"] = math.nan
            outside_min = round(minutes(night.scored_phases, ASLEEP) - minutes(night.phases, ASLEEP), 6)
            limits = {
                name: getattr(night.limits, name) for name in ("from_s", "to_s", "from_basis", "to_basis")
            }
            limits["sleep_outside_min"] = outside_min
            checks.note_doubts(task, outside_min)
        else:
            task.add_note("no_stages")
        values = pd.DataFrame(
            [(name, float(statistics.get(name, math.nan))) for name in STATISTICS],
            columns=["measure", "value"],
        )
        tables = {
            "statistics": values,
            "cycles": pd.DataFrame(cycles, columns=Cycle._fields, dtype=float),
            "nights": pd.DataFrame([limits | {"by_model": bool(source.scoring and source.scoring.by_model)}]),
        }
        if "trimmed" in (limits["from_basis"], limits["to_basis"]):
            reasons = dict.fromkeys(BY_CONVENTION, "the margin of the trimming sets it")
            values = values.assign(not_comparable=values["measure"].map(reasons))
        return Measured(values=values, tables=tables)

    def combine_recordings(self, cohort: Cohort[SummaryParameters]) -> Measured:
        """Return the table `nights`, with one row for each recording and a column for each statistic."""
        wide = cohort.tables["statistics"].pivot(index="recording", columns="measure", values="value")
        main = cohort.main_channels[["recording", "channel", "unit", "rate_hz"]]
        nights = cohort.job.subjects().merge(cohort.tables["nights"]).merge(main, how="left")
        nights = nights.join(wide[list(STATISTICS)], on="recording")
        nights["trimmed"] = nights[["from_basis", "to_basis"]].eq("trimmed").any(axis=1)
        return Measured(tables={"nights": nights})

    def after_comparing(self, cohort: Cohort[SummaryParameters], tables: Tables) -> Tables:
        if ESTIMATES in tables:
            checks.note_biased_comparisons(cohort.job, tables["nights"])
        return {}

    def findings(self, result: Result[SummaryParameters]) -> Iterable[str]:
        return wording.findings(result)

    def caveats(self, result: Result[SummaryParameters]) -> Iterable[str]:
        return wording.caveats(result)

    def methods(self, result: Result[SummaryParameters]) -> Iterable[str]:
        return wording.methods(result)

    def key_numbers(self, result: Result[SummaryParameters]) -> Iterator[KeyNumber]:
        yield from typical(
            result.tables, "total_sleep_min", form=lambda value: duration_text(60 * round(value))
        )
        yield from super().key_numbers(result)
