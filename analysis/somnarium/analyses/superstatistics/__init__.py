"""Sleep as a random walk: hyper-parameters, their trends, and transitions (Metzner et al. 2021)."""

from collections.abc import Sequence

import pandas as pd

from somnarium.analyses.superstatistics import cohort, night, page
from somnarium.analyses.superstatistics.hypnograms import require_reference_group
from somnarium.analyses.superstatistics.parameters import SuperstatisticsParameters
from somnarium.framework.analysis import Analysis, Job, Part, Result, Tables, Task
from somnarium.pages.blocks import Page

_PART_SAMPLES = 30_000_000


class Superstatistics(Analysis[SuperstatisticsParameters]):
    name = "superstatistics"
    title = "Superstatistics"
    summary = (
        "Follows the EEG's spread, kurtosis, skewness and autocorrelation through the night and by stage, "
        "and describes the hypnogram as a random walk. That part needs only a scoring."
    )
    parameters = SuperstatisticsParameters
    needs = "signals or scoring"

    def prepare(self, task: Task[SuperstatisticsParameters]) -> Tables:
        return night.survey(task)

    def plan(self, job: Job[SuperstatisticsParameters], prepared: Tables) -> Sequence[Part]:
        require_reference_group(job)
        usable, parts = prepared["grid"].query("left_out == ''").groupby("recording")["epoch"], []
        for setup in prepared.get("setup", pd.DataFrame()).itertuples():
            epochs = usable.get_group(setup.recording).tolist()
            size = max(1, int(_PART_SAMPLES / (setup.rate_hz * job.parameters.epoch_s * len(setup.channels))))
            shared = {"channels": list(setup.channels), "rate_hz": setup.rate_hz, "spread": setup.spread}
            for own in (epochs[first : first + size] for first in range(0, len(epochs), size)):
                parts.append(Part(setup.recording, f"Epochs {own[0]}–{own[-1]}", {"epochs": own, **shared}))
        return parts

    def compute(self, task: Task[SuperstatisticsParameters]) -> Tables:
        return night.measure(task)

    def combine(self, job: Job[SuperstatisticsParameters], tables: Tables) -> Tables:
        return cohort.cohort_tables(job, tables)

    def present(self, result: Result[SuperstatisticsParameters]) -> Page:
        return page.build(result)
