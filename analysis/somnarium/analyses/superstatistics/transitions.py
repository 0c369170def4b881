"""The hypnogram as a random walk: the chances of going from one stage to another."""

from collections.abc import Iterator

import numpy as np

from somnarium.analyses.superstatistics import hypnogram_sections
from somnarium.analyses.superstatistics.hypnograms import hypnogram_tables, matrix_of
from somnarium.analyses.superstatistics.parameters import SuperstatisticsParameters
from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Result, Tables, Task
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.framework.measures.table import Measure
from somnarium.framework.reporting.sections import ResultSection
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.methods.superstatistics.hyperparameters import CITATION
from somnarium.pages.blocks import KeyNumber
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES

Analysed = Result[SuperstatisticsParameters]
# Every epoch's stage, and the reason if its signal was left out.
GRID = "stages"


def study_hypnograms(cohort: Cohort[SuperstatisticsParameters]) -> Tables:
    """Return the tables of the study's transitions and phases."""
    return hypnogram_tables(cohort.job, cohort.tables[GRID])


def _name(from_stage: str, to_stage: str) -> str:
    return f"transition_{from_stage}_to_{to_stage}".lower()


class Transitions(MeasureSet[SuperstatisticsParameters]):
    # Many changes of stage occur in few nights, so the finding tests only how firmly each stage holds.
    measures = {
        _name(first, second): Measure(
            f"Chance of staying in {stage_title(first)}"
            if first == second
            else f"Chance of going from {stage_title(first)} to {stage_title(second)}",
            compared=first == second,
            from_scoring=True,
        )
        for first in SLEEP_STAGES
        for second in SLEEP_STAGES
    }
    page_sections = (
        ResultSection("transitions", "Transitions between stages", hypnogram_sections.transitions, "phases"),
        ResultSection("markov", "Simulated hypnograms", hypnogram_sections.markov, "markov"),
        ResultSection("distances", "Distance from the reference", hypnogram_sections.distances, "distances"),
    )

    def measure_scoring(self, task: Task[SuperstatisticsParameters]) -> Measured:
        night = task.night
        if task.source.path is None and not np.isin(night.stages[night.inside], SLEEP_STAGES).any():
            raise InputError("There is no recording, and no scored epoch.")
        return Measured(tables={GRID: night.epochs([], [OUTSIDE, "gap"])})

    def combine_recordings(self, cohort: Cohort[SuperstatisticsParameters]) -> Measured:
        tables = cohort.computed(study_hypnograms)
        if "night_transitions" not in tables:
            return Measured(tables=tables)
        rows = tables["night_transitions"].query("level == 'epoch'")
        values = rows[["recording"]].assign(
            measure=list(map(_name, rows["from_stage"], rows["to_stage"])),
            value=rows["probability"],
            n_epochs=rows.groupby(["recording", "from_stage"])["count"].transform("sum"),
        )
        return Measured(values=values, tables=tables)

    def findings(self, result: Analysed) -> Iterator[str]:
        tables = result.tables
        if not result.has_rows("markov"):
            yield "No two neighbouring epochs are scored, so there are no transitions."
            return
        counts, nights = matrix_of(tables["transitions"], "epoch"), tables["phases"]["recording"].nunique()
        departing = tables["markov"].loc[tables["markov"]["p_holm"] < SIGNIFICANCE, "stage"].map(stage_title)
        lengths = (
            f"the phase lengths of {listed(departing)} depart"
            if len(departing)
            else "no stage's phase lengths depart significantly"
        )
        tested = f", and {lengths} from a Markov chain's" if tables["markov"]["p"].notna().any() else ""
        yield (
            f"Over {counted(nights, 'night')}, the stage stays the same from one epoch to the next in "
            f"{counts.trace() / counts.sum():.0%} of cases{tested}."
        )

    def key_numbers(self, result: Analysed) -> Iterator[KeyNumber]:
        if result.has_rows("markov"):
            counts = matrix_of(result.tables["transitions"], "epoch")
            changes = counts.sum() - counts.trace()
            hours = counts.sum() * result.parameters.epoch_s / 3600
            yield KeyNumber("Changes of stage", f"{changes / hours:.1f} an hour", f"{changes:,.0f} in all")

    def methods(self, result: Analysed) -> Iterator[str]:
        return transition_sentences(
            result, "with the transition counts of each night's unbroken stretches held fixed"
        )


def transition_sentences(result: Analysed, how_simulated: str) -> Iterator[str]:
    """Yield the sentences of the methods on transitions, phase lengths and distances."""
    parameters = result.parameters
    if result.has_rows("markov"):
        source = "" if result.has_rows("epochs") else f", following {CITATION}"
        yield (
            f"Transitions were counted between {parameters.epoch_s}-s epochs and between phases{source}, "
            "with stages 3 and 4 as N3, and never across a gap or an epoch without a stage. Phase lengths "
            f"were compared with those of {parameters.simulations} studies simulated {how_simulated}, by the "
            "rank of their Kolmogorov–Smirnov distance, with Holm's adjustment."
        )
    if result.has_rows("distances"):
        group = f" of the group {parameters.reference_group}" if parameters.reference_group else ""
        yield (
            f"Each night's matrix was compared with that of all other subjects{group}, by the root of the "
            "rows' Jensen–Shannon divergence, weighted by the night's time in each stage."
        )
