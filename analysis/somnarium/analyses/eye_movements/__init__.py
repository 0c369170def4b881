"""Sleep depth from eye movements and delta activity (Koivuluoma, Värri and Flexer 2000)."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.eye_movements import (
    counts,
    depth,
    measures,
    model_inputs,
    night,
    night_sections,
    page,
    training,
)
from somnarium.analyses.eye_movements.figures import MOVEMENT_TITLES
from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.analyses.eye_movements.saved import NAME, SavedDepthModel
from somnarium.basics.words import listed
from somnarium.framework.analysis import Analysis, Job, Proposal, Result, Tables, Task
from somnarium.measuring.comparisons import measured_tables
from somnarium.pages.blocks import Block, Page
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.scoring import Scoring


class EyeMovements(Analysis[EyeMovementParameters]):
    name = NAME
    title = "Eye movements and sleep depth"
    summary = (
        "Finds blinks, saccades and slow eye movements in the EOG, and gives REM density. With scorings or a "
        "saved model, it adds the probability of wake, REM and NREM in every second."
    )
    parameters = EyeMovementParameters
    takes_predicted_stages = False

    def compute(self, task: Task[EyeMovementParameters]) -> Tables:
        return night.measure(task)

    def combine(self, job: Job[EyeMovementParameters], tables: Tables) -> Tables:
        parameters, setup = job.parameters, tables["setup"]
        saved = SavedDepthModel.of(parameters.model) if parameters.model else None
        relative = model_inputs.amplitudes_are_relative(job, setup, saved)
        apart = model_inputs.stage_4_is_apart(job, setup["recording"].tolist(), saved)
        setup = setup.assign(
            relative_amplitude=relative,
            scorers=[model_inputs.n_scorers(job.sources[n]) for n in setup["recording"]],
        )
        _note_unlike_recordings(job, setup)
        each = model_inputs.nights_of(job, tables, relative=relative, apart=apart)
        assignment = (
            training.applied(job, parameters.model, each, setup)
            if parameters.model
            else training.trained(job, each)
        )
        results = {
            **counts.count_tables(tables, each, parameters.epoch_s),
            **depth.depth_tables(job, each, assignment, apart),
            **depth.agreement_tables(job, each, assignment, apart),
            "recordings": setup[["recording"]].merge(job.subjects()).merge(setup).merge(tables["screening"]),
        }
        results["_quantiles"] = counts.signal_quantiles(results["depth"])
        if assignment:
            results["gaussians"] = depth.gaussians_table(assignment.final)
        if assignment and not saved:
            row = depth.headline(results["overall"], parameters.smoothing_s, "stages")
            scores = {} if row is None or not row["held_out"] else row[["accuracy", "kappa"]].to_dict()
            held_out = {name: value for name, value in scores.items() if np.isfinite(value)}
            job.model = training.to_save(job, assignment.final, each, setup, held_out)
        return results | measured_tables(job, measures.measure_rows(results), measures.MEASURES)

    def present(self, result: Result[EyeMovementParameters]) -> Page:
        return page.build(result)

    def propose(self, result: Result[EyeMovementParameters]) -> Sequence[Proposal]:
        if "gaussians" not in result.tables:
            return []
        epoch_s, text = float(result.parameters.epoch_s), "the stages that eye movements and delta suggest"
        return [
            Proposal(name, text, Scoring(stages=stages.tolist(), epoch_s=epoch_s, by_model=True))
            for name, stages in result.tables["hypnogram"].groupby("recording", sort=False)["predicted"]
        ]

    def detections(self, result: Result[EyeMovementParameters], recording: str) -> Sequence[Event]:
        own = night_sections.of_recording(result, "movements", recording)
        events = [Event(row.onset_s, row.duration_s, MOVEMENT_TITLES[row.kind]) for row in own.itertuples()]
        if "rem_movements" in result.tables:  # Version 0.1.0 counted the others.
            counted = night_sections.of_recording(result, "rem_movements", recording)
            events += [
                Event(row.onset_s, row.duration_s, "Counted in REM density") for row in counted.itertuples()
            ]
        return events

    def beside_traces(
        self, result: Result[EyeMovementParameters], recording: str, at_s: float
    ) -> Iterable[Block]:
        return night_sections.beside_traces(result, recording, at_s)


def _note_unlike_recordings(job: Job[EyeMovementParameters], setup: pd.DataFrame) -> None:
    if setup["second_eog"].eq("").nunique() > 1:
        job.note(
            "Some nights have one EOG channel and some two. Their counts and signals are not comparable, and "
            "the model pools them all the same.",
            "warning",
        )
    if len(channels := sorted(set(setup["eeg"]) - {""})) > 1:
        job.note(
            f"Delta comes from different channels ({listed(channels, most=4)}), which shifts it.", "warning"
        )
    if setup["scorers"].any():
        for name in setup.loc[setup["scorers"] == 0, "recording"]:
            job.note("There is no scoring, so the night counts in no table by stage.", recording=name)
