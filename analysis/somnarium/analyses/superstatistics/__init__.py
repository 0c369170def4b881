"""Sleep as a random walk: hyper-parameters, their trends, and transitions (Metzner et al. 2021)."""

from collections.abc import Iterator, Sequence

import numpy as np

from somnarium.analyses.superstatistics.hyper_parameters import (
    HyperParameters,
    HyperParametersByStage,
    epoch_spreads,
)
from somnarium.analyses.superstatistics.hypnograms import require_reference_group
from somnarium.analyses.superstatistics.parameters import SuperstatisticsParameters
from somnarium.analyses.superstatistics.transitions import GRID, Transitions
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Job, Part, Result, Tables, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.reporting.sections import ResultSection
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.pages.blocks import Block, Choices, Table
from somnarium.reading.scorings.stages import SLEEP_STAGES


def _recordings(result: Result[SuperstatisticsParameters], choices: Choices) -> Iterator[Block]:
    stages, table = result.tables["stages"], result.tables["recordings"].set_index("recording")
    table["scored"] = stages["stage"].isin(SLEEP_STAGES).groupby(stages["recording"]).sum()
    headings = {"recording": "Recording", "subject": "Subject", "scored": "Epochs scored"}
    if result.has_rows("epochs"):
        table["measured"] = result.tables["epochs"].groupby("recording")["epoch"].nunique()
        headings |= {
            "measured": "Epochs measured",
            "channels": "Channels",
            "rate_hz": "Rate (Hz)",
            "unit": "Unit",
        }
    yield Table(
        "Recordings",
        table.reset_index(),
        headings,
        (
            "The table of stages gives the reason for each epoch whose signal was left out."
            if result.has_rows("epochs")
            else ""
        ),
        {"rate_hz": "{:g}".format, "measured": "{:,.0f}".format},
    )


class Superstatistics(MeasureAnalysis[SuperstatisticsParameters]):
    name = "superstatistics"
    title = "Superstatistics"
    summary = (
        "Follows the EEG's spread, kurtosis, skewness and autocorrelation through the night and by stage, "
        "and describes the hypnogram as a random walk. That part needs only a scoring."
    )
    parameters = SuperstatisticsParameters
    needs = "signals or scoring"
    measure_sets = (HyperParameters(), HyperParametersByStage(), Transitions())
    page_sections = (ResultSection("recordings", "What was analysed", _recordings),)
    channels_together = True
    keeps_unscored = True
    robust_means = True
    has_maps = False
    inversion_would = "reverse the sign of skewness"
    samples_in_a_part = 30_000_000
    main_tables = ("measures", "separability", "transitions", "markov")

    def inspect(self, task: Task[SuperstatisticsParameters], epochs: Epochs) -> Tables:
        is_silent = ~epoch_spreads(epochs).any(axis=0)
        if is_silent.any():
            raise InputError(
                f"{listed(np.array(epochs.channels)[is_silent])} is constant. Choose other channels."
            )
        return {GRID: epochs.log}

    def plan(self, job: Job[SuperstatisticsParameters], prepared: Tables) -> Sequence[Part]:
        require_reference_group(job)
        return super().plan(job, prepared)
