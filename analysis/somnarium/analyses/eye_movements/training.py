"""Train the Gaussians on the study's scored nights, or take a saved model, and say which night gets which."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from somnarium.analyses.eye_movements.model_inputs import EyeJob, Night
from somnarium.analyses.eye_movements.saved import CELLS, NAME, ORDERS, Models, SavedDepthModel
from somnarium.framework.trained import TrainedModel
from somnarium.framework.training import check_subjects_are_apart, model_to_save, seen_in_training
from somnarium.methods.eye_movements.model import Gaussians, stage_moments
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES

_FEW_SUBJECTS = 5


@dataclass(frozen=True)
class Assignment:
    """`final` is trained on all subjects. `seen` are the nights whose own models know their subject."""

    final: Models
    by_night: dict[str, Models]
    seen: frozenset[str]


def trained(job: EyeJob, nights: Sequence[Night]) -> Assignment | None:
    """Each subject is held out in turn. None where the scorings give nothing to tell apart."""
    examples = _teaching(nights)
    if len({code for night in examples for code in night.examples.tolist() if code >= 0}) < 2:
        job.add_note("no_depth_model", is_scored=any((night.scored >= 0).any() for night in nights))
        return None
    check_subjects_are_apart(job)
    subjects = sorted({night.subject for night in examples})
    moments = {
        order: np.array(
            [
                sum(
                    stage_moments(night.signals[order], np.repeat(night.examples, job.parameters.epoch_s))
                    for night in examples
                    if night.subject == subject
                )
                for subject in subjects
            ]
        )
        for order in ORDERS
    }

    def fit(without: str | None) -> Models:
        others, floor = [subject != without for subject in subjects], job.parameters.variance_floor
        return {
            (order, grouping): Gaussians.fit(moments[order][others].sum(axis=0), grouping, floor)
            for order, grouping in CELLS
        }

    final = fit(None)
    held_out = {subject: fit(subject) for subject in subjects if len(subjects) > 1}
    if len(subjects) == 1:
        job.add_note("no_subject_held_out")
    elif len(subjects) < _FEW_SUBJECTS:
        job.add_note("few_scored_subjects", n_subjects=len(subjects))
    _note_what_is_lacking(job, final, nights)
    seen = frozenset(night.name for night in nights if night.subject in subjects and not held_out)
    return Assignment(final, {night.name: held_out.get(night.subject, final) for night in nights}, seen)


def applied(job: EyeJob, model: TrainedModel, nights: Sequence[Night], setup: pd.DataFrame) -> Assignment:
    saved, parameters = SavedDepthModel.of(model), job.parameters
    if model.simulated:
        job.add_note("depth_model_of_simulated_data")
    if saved.threshold_factor != parameters.threshold_factor:
        job.add_note("depth_model_of_another_threshold", factor=saved.threshold_factor)
    if saved.filters_hz != parameters.filters_hz:
        job.add_note("depth_model_of_other_filters")
    if not model.subjects:
        job.add_note("depth_model_outside_its_study")
    seen = frozenset(seen_in_training(job, model, setup["recording"]))
    for row in setup.itertuples():
        if row.recording in seen:
            job.add_note("depth_model_knows_the_subject", row.recording)
        if (2 if row.second_eog else 1) not in saved.eog_counts:
            job.add_note("depth_model_of_other_eog", row.recording)
        if row.eeg and saved.eeg_channels and row.eeg not in saved.eeg_channels:
            job.add_note(
                "depth_model_of_other_eeg", row.recording, learned=saved.eeg_channels, channel=row.eeg
            )
    _note_what_is_lacking(job, saved.models, nights)
    return Assignment(saved.models, dict.fromkeys((night.name for night in nights), saved.models), seen)


def to_save(
    job: EyeJob,
    models: Models,
    nights: Sequence[Night],
    setup: pd.DataFrame,
    held_out: Mapping[str, float],
) -> TrainedModel:
    examples = _teaching(nights)
    names = [night.name for night in examples]
    trained_on = setup[setup["recording"].isin(names)]
    saved = SavedDepthModel(
        gaussians=[models[cell] for cell in CELLS],
        relative_amplitude=bool(trained_on["relative_amplitude"].iloc[0]),
        threshold_factor=job.parameters.threshold_factor,
        filters_hz=job.parameters.filters_hz,
        eog_counts=sorted({2 if name else 1 for name in trained_on["second_eog"]}),
        eeg_channels=sorted(set(trained_on["eeg"]) - {""}),
    )
    n_epochs = sum(int((night.examples >= 0).sum()) for night in examples)
    return model_to_save(
        job, saved, analysis=NAME, kind="sleep depth", recordings=names, n_epochs=n_epochs, held_out=held_out
    )


def _teaching(nights: Sequence[Night]) -> list[Night]:
    return [night for night in nights if (night.examples >= 0).any()]


def _note_what_is_lacking(job: EyeJob, models: Models, nights: Sequence[Night]) -> None:
    by_stage = models[ORDERS[0], "stages"]
    if unseen := [stage_title(stage) for stage in SLEEP_STAGES if stage not in by_stage.classes]:
        job.add_note("depth_model_lacks_stages", stages=unseen)
    if not by_stage.has_delta and any(np.isfinite(night.signals[ORDERS[0]][:, -1]).any() for night in nights):
        job.add_note("depth_model_without_delta")
