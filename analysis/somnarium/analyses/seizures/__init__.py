"""The seizure index: non-Gaussianity by band, region and second (Furui et al. 2021)."""

from collections.abc import Iterable, Sequence

import numpy as np

from somnarium.analyses.seizures import page, timeline
from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.analyses.seizures.setup import Setup, parts_of
from somnarium.analyses.seizures.wording import SCORE_TITLES
from somnarium.framework.analysis import (
    CANDIDATE,
    Analysis,
    Candidate,
    Curve,
    Job,
    Part,
    Result,
    Tables,
    Task,
)
from somnarium.methods.seizures.marks import ACCEPTED
from somnarium.pages.blocks import Block, Page, Section
from somnarium.reading.scorings.events import Event


class Seizures(Analysis[SeizureParameters]):
    """The steps import their modules late, since numba and SciPy's filters are slow to load."""

    name = "seizures"
    title = "Seizure index"
    summary = (
        "Maps how far the EEG is from Gaussian by band and second, and compares that with marked seizures."
    )
    parameters = SeizureParameters
    field = "epilepsy"
    main_tables = ("detection", "auc", "candidates")
    marks_single_subjects = True
    details = frozenset({"index", "windows", "_waveforms", "_map", "_envelope"})
    presets = {
        "Furui et al. 2021": {"windows": "paper"},
        "By lobe": {"regions": "lobes"},
        "Index and RMS only": {"bic": False, "entropy": False},
    }

    def prepare(self, task: Task[SeizureParameters]) -> Tables:
        from somnarium.analyses.seizures.survey import survey

        return survey(task)

    def plan(self, job: Job[SeizureParameters], prepared: Tables) -> Sequence[Part]:
        setups = {name: Setup.model_validate_json(text) for name, text in prepared["_setups"].to_numpy()}
        return [
            part
            for name, start_s, stop_s in prepared["_segments"].itertuples(index=False)
            for part in parts_of(name, setups[name], (start_s, stop_s), job.parameters)
        ]

    def compute(self, task: Task[SeizureParameters]) -> Tables:
        from somnarium.analyses.seizures.night import window_tables

        return window_tables(task)

    def combine(self, job: Job[SeizureParameters], tables: Tables) -> Tables:
        from somnarium.analyses.seizures.cohort import cohort_tables

        return cohort_tables(job, tables)

    def present(self, result: Result[SeizureParameters]) -> Page:
        return page.build(result)

    def sections(self, result: Result[SeizureParameters]) -> Sequence[Section]:
        return page.sections(result)

    def candidates(self, result: Result[SeizureParameters]) -> Sequence[Candidate]:
        score = SCORE_TITLES[result.parameters.candidate_score]
        return [
            Candidate(
                row.recording,
                Event(row.onset_s, row.duration_s, ACCEPTED),
                f"It reaches {row.peak:.2f} in {score} ({row.band}), and {row.flagged_share:.0%} of its "
                "windows are flagged."
                + (" It meets a seizure that is already marked." if row.meets_seizure else ""),
                row.peak_s,
            )
            for row in result.tables["candidates"].itertuples()
        ]

    def detections(self, result: Result[SeizureParameters], recording: str) -> Sequence[Event]:
        rows = result.tables["candidates"]
        rows = rows[rows["recording"] == recording].sort_values("onset_s")
        return [Event(row.onset_s, row.duration_s, CANDIDATE) for row in rows.itertuples()]

    def beside_traces(
        self, result: Result[SeizureParameters], recording: str, at_s: float
    ) -> Iterable[Block]:
        return timeline.beside_traces(result, recording, at_s)

    def beneath_traces(self, result: Result[SeizureParameters], recording: str) -> Curve | None:
        return timeline.beneath_traces(result, recording)

    def warm_up(self) -> None:
        from somnarium.methods.seizures.entropy import approximate_entropy
        from somnarium.methods.seizures.sliding import sliding_fits

        samples = np.random.default_rng(0).standard_t(5, (64, 2))
        sliding_fits(samples, np.arange(1), len(samples), bic=True)
        approximate_entropy(samples[:, 0])
