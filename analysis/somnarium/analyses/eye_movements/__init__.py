"""Sleep depth from eye movements and delta activity (Koivuluoma, Värri and Flexer 2000)."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from somnarium.analyses.eye_movements import (
    counts,
    depth,
    model_inputs,
    night,
    night_sections,
    study_sections,
    training,
    wording,
)
from somnarium.analyses.eye_movements.channels import eog_epochs
from somnarium.analyses.eye_movements.figures import MOVEMENT_TITLES
from somnarium.analyses.eye_movements.measures import MEASURES, measure_values
from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.analyses.eye_movements.saved import NAME, SavedDepthModel
from somnarium.framework.analysis import Job, Proposal, Result, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.key_numbers import typical
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.measuring.measure_set import Measured
from somnarium.pages.blocks import Block, KeyNumber
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.scoring import Scoring


class EyeMovements(MeasureAnalysis[EyeMovementParameters]):
    name = NAME
    title = "Eye movements and sleep depth"
    summary = (
        "Finds blinks, saccades and slow eye movements in the EOG, and gives REM density. With scorings or a "
        "saved model, it adds the probability of wake, REM and NREM in every second."
    )
    parameters = EyeMovementParameters
    takes_predicted_stages = False
    measures = MEASURES
    page_sections = study_sections.SECTIONS
    working_tables = frozenset({"epochs", "delta", "setup", "screening"})
    channels_together = True
    compares_stages = False
    has_maps = False
    main_tables = ("rates", "rem_density", "overall")

    def choose_epochs(self, task: Task[EyeMovementParameters]) -> list[Epochs]:
        return [eog_epochs(task)]

    def measure_recording(self, task: Task[EyeMovementParameters], epochs: Epochs) -> Measured:
        return Measured(tables=night.night_tables(task, epochs))

    def combine_recordings(self, cohort: Cohort[EyeMovementParameters]) -> Measured:
        job, tables = cohort.job, cohort.tables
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
            job.model = training.to_save(job, assignment.final, each, setup, scores)
        return Measured(values=measure_values(results), tables=results)

    def findings(self, result: Result[EyeMovementParameters]) -> Iterable[str]:
        return wording.findings(result)

    def key_numbers(self, result: Result[EyeMovementParameters]) -> Iterator[KeyNumber]:
        yield KeyNumber("Eye movements", f"{result.tables['rates']['n_movements'].sum():,}")
        yield from typical(result.tables, "rem_density_per_min")

    def methods(self, result: Result[EyeMovementParameters]) -> Iterable[str]:
        return wording.methods(result)

    def propose(self, result: Result[EyeMovementParameters]) -> Sequence[Proposal]:
        if "gaussians" not in result.tables:
            return []
        epoch_s, text = float(result.parameters.epoch_s), "the stages that eye movements and delta suggest"
        return [
            Proposal(name, text, Scoring(stages=stages.tolist(), epoch_s=epoch_s, by_model=True))
            for name, stages in result.tables["hypnogram"].groupby("recording", sort=False)["predicted"]
        ]

    def detections(self, result: Result[EyeMovementParameters], recording: str) -> Sequence[Event]:
        found, in_rem = (result.rows_of(name, recording) for name in ("movements", "rem_movements"))
        return [
            *(Event(row.onset_s, row.duration_s, MOVEMENT_TITLES[row.kind]) for row in found.itertuples()),
            *(Event(row.onset_s, row.duration_s, "Counted in REM density") for row in in_rem.itertuples()),
        ]

    def beside_traces(
        self, result: Result[EyeMovementParameters], recording: str, at_s: float
    ) -> Iterable[Block]:
        return night_sections.beside_traces(result, recording, at_s)


def _note_unlike_recordings(job: Job[EyeMovementParameters], setup: pd.DataFrame) -> None:
    if setup["second_eog"].eq("").nunique() > 1:
        job.add_note("unlike_numbers_of_eog")
    if len(channels := sorted(set(setup["eeg"]) - {""})) > 1:
        job.add_note("delta_of_unlike_channels", channels=channels)
    if setup["scorers"].any():
        for name in setup.loc[setup["scorers"] == 0, "recording"]:
            job.add_note("in_no_table_by_stage", name)
