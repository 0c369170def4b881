"""The sleep report: statistics of the hypnogram, indices of events, and spectra."""

from somnarium.analyses.sleep_summary import cohort, night, page, power
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Job, Result, Tables, Task
from somnarium.pages.blocks import Page


class SleepSummary(Analysis[SummaryParameters]):
    name = "sleep-summary"
    title = "Sleep summary"
    summary = (
        "Total sleep, efficiency, latencies, stages, cycles and event indices of each night, with its "
        "spectrogram, band power and aperiodic exponent. "
        "A scoring alone is enough."
    )
    parameters = SummaryParameters
    needs = "signals or scoring"
    automatic = True
    details = frozenset({power.SPECTROGRAM})

    def compute(self, task: Task[SummaryParameters]) -> Tables:
        tables = night.night_tables(task)
        if task.source.path:
            try:
                tables |= power.power_tables(task)
            except InputError as error:
                if not task.source.scoring:
                    raise
                task.note(f"There are no spectra. {error}", "warning")
        return tables

    def combine(self, job: Job[SummaryParameters], tables: Tables) -> Tables:
        return cohort.cohort_tables(job, tables)

    def present(self, result: Result[SummaryParameters]) -> Page:
        return page.build(result)
