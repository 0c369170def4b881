"""Predict each night's hypnogram, and compare it with the scorer's."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.staging import evaluation, night, page, proposals, training
from somnarium.analyses.staging.channels import KINDS
from somnarium.analyses.staging.idle_settings import note_idle_settings
from somnarium.analyses.staging.parameters import READY_MADE, StagingParameters
from somnarium.analyses.staging.pretrained_night import pretrained_tables
from somnarium.analyses.staging.saved import SavedStager
from somnarium.framework.analysis import UNCERTAIN, Analysis, Job, Part, Proposal, Result, Tables, Task
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.methods.staging.features import MIXTURE_FEATURES
from somnarium.methods.staging.stager import Night
from somnarium.methods.superstatistics.transitions import stage_codes
from somnarium.pages.blocks import Block, Page, Section
from somnarium.reading.scorings.events import Event


class Staging(Analysis[StagingParameters]):
    name = "staging"
    title = "Sleep staging"
    summary = (
        "Predicts a hypnogram with the probability of each stage, compares it with the scorer's, and finds "
        "scorings that are shifted or wrongly coded."
    )
    parameters = StagingParameters
    takes_predicted_stages = False
    main_tables = ("hypnogram", "overall", "agreement")
    marks_single_subjects = True
    proposed = {"stager": "adapted"}
    presets = {"Metzner et al. 2021": {"stager": "bayesian"}}

    def prepare(self, task: Task[StagingParameters]) -> Tables:
        return night.survey(task)

    def plan(self, job: Job[StagingParameters], prepared: Tables) -> Sequence[Part]:
        parameters, setups = job.parameters, prepared["setup"].set_index("recording")
        if parameters.model:
            columns = training.columns_of(SavedStager.of(parameters.model).stager)
            kinds = [
                kind for kind in KINDS if kind == "EEG" or any(c.startswith(kind.lower()) for c in columns)
            ]
        else:
            boosted = list(MIXTURE_FEATURES) * (
                parameters.stager == "boosted" and parameters.mixture_features
            )
            columns = list(parameters.features) if parameters.stager == "bayesian" else boosted
            kinds = [kind for kind in KINDS if setups[kind].ne("").all()]
        parts, usable = [], prepared["usable"].groupby("recording")
        for name, epochs in prepared["epochs"].groupby("recording", sort=False):
            setup = setups.loc[name]
            own = [kind for kind in KINDS if setup[kind]] if parameters.stager in READY_MADE else kinds
            spec: dict[str, object] = {
                "channels": {kind: setup[kind] for kind in own},
                "mixtures": not set(columns).isdisjoint(MIXTURE_FEATURES),
                "epochs": epochs.loc[epochs["left_out"] == "", "epoch"].tolist(),
            }
            if parameters.stager in READY_MADE:
                by_channel = usable.get_group(name).groupby("channel", sort=False)["epoch"]
                spec["eeg_epochs"] = {channel: numbers.tolist() for channel, numbers in by_channel}
            parts.append(Part(name, spec=spec))
        return parts

    def compute(self, task: Task[StagingParameters]) -> Tables:
        if task.parameters.stager in READY_MADE:
            return pretrained_tables(task)
        features = night.night_features(task)
        used: dict[str, str] = {kind: task.spec["channels"].get(kind, "") for kind in KINDS}
        return {"features": features.reset_index(), "used": pd.DataFrame([{**used, "gain": 1.0}])}

    def combine(self, job: Job[StagingParameters], tables: Tables) -> Tables:
        parameters = job.parameters
        note_idle_settings(job)
        recordings = job.subjects().merge(tables["used"]).merge(tables["setup"].drop(columns=list(KINDS)))
        if parameters.stager in READY_MADE:
            by_night = tables["probabilities"].groupby("recording", sort=False)
            prediction = training.Prediction(
                {name: own[night.PROBABILITIES].to_numpy() for name, own in by_night}, {}
            )
        elif parameters.model:
            prediction = training.apply_saved(job, parameters.model, _nights(job, tables), recordings)
            if tables["setup"]["EOG"].ne("").any() and recordings["EOG"].eq("").all():
                job.add_note("stager_trained_without_eog")
        else:
            prediction = training.train_and_predict(job, _nights(job, tables), recordings)
            if lacking := [
                kind
                for kind in KINDS
                if tables["setup"][kind].ne("").any() and not recordings[kind].ne("").any()
            ]:
                job.add_note("stager_does_without", kinds=lacking)
        hypnogram, timely = (
            evaluation.hypnograms(tables["epochs"], probabilities, parameters.low_confidence)
            for probabilities in (prediction.probabilities, prediction.probabilities | prediction.smoothed)
        )
        agreement = evaluation.agreement_tables(job, hypnogram, prediction.seen)
        return {
            "hypnogram": hypnogram,
            **agreement,
            **evaluation.measure_tables(job, agreement["agreement"]),
            **evaluation.check_tables(job, timely),
            **prediction.tables,
            "recordings": recordings.rename(columns=str.lower),
        }

    def present(self, result: Result[StagingParameters]) -> Page:
        return page.build(result)

    def sections(self, result: Result[StagingParameters]) -> Sequence[Section]:
        return page.sections(result)

    def propose(self, result: Result[StagingParameters]) -> Sequence[Proposal]:
        return [*proposals.corrections(result), *proposals.predictions(result)]

    def detections(self, result: Result[StagingParameters], recording: str) -> Sequence[Event]:
        hypnogram, epoch_s = result.tables["hypnogram"], result.parameters.epoch_s
        own = hypnogram[(hypnogram["recording"] == recording) & (hypnogram["left_out"] == "")]
        return [Event(epoch * epoch_s, epoch_s, UNCERTAIN) for epoch in own["epoch"][own["low_confidence"]]]

    def beside_traces(
        self, result: Result[StagingParameters], recording: str, at_s: float
    ) -> Iterable[Block]:
        return page.beside_traces(result, recording, at_s)


def _nights(job: Job[StagingParameters], tables: Tables) -> list[Night]:
    """Of the epochs inside each night alone, since stagers go by the time from its start."""
    epochs, nights = tables["epochs"][tables["epochs"]["left_out"] != OUTSIDE].groupby("recording"), []
    for name, own in tables["features"].groupby("recording", sort=False):
        scored = stage_codes(epochs.get_group(name)["stage"])
        features = own.drop(columns="recording").set_index("epoch").reindex(epochs.get_group(name)["epoch"])
        nights.append(
            Night(name, job.sources[name].subject.code, features.replace([np.inf, -np.inf], np.nan), scored)
        )
    return nights
