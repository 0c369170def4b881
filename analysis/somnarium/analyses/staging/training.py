"""Train a stager on the study's scored nights, or apply a saved one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.analyses.staging.saved import SavedStager
from somnarium.basics.arrays import Floats, Integers
from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.trained import TrainedModel
from somnarium.framework.training import check_subjects_are_apart, model_to_save, seen_in_training
from somnarium.methods.staging.agreement import agreement
from somnarium.methods.staging.bayesian import UNIT_POWERS, Bayesian
from somnarium.methods.staging.boosted import Boosted
from somnarium.methods.staging.features import MIXTURE_FEATURES
from somnarium.methods.staging.stager import Night, held_out_stagers
from somnarium.methods.superstatistics.transitions import pair_counts
from somnarium.reading.scorings.stages import SLEEP_STAGES

Trained = Bayesian | Boosted
Train = Callable[[Sequence[Night]], Trained]
WITH_MIXTURES, WITHOUT_MIXTURES = "with mixture features", "without mixture features"
_FEW_SUBJECTS = 5


@dataclass(frozen=True)
class Prediction:
    """`seen` are the recordings of subjects that the stager which staged them was trained on.

    `smoothed` stands in for `probabilities` in the check of a scoring. A filter that only looks back
    changes stage late, and would place the scoring late too.
    """

    probabilities: dict[str, Floats]
    tables: Tables
    seen: frozenset[str] = frozenset()
    smoothed: dict[str, Floats] = field(default_factory=dict)


def columns_of(stager: Trained) -> list[str]:
    return list(stager.likelihoods) if isinstance(stager, Bayesian) else stager.columns


def train_and_predict(
    job: Job[StagingParameters], nights: Sequence[Night], recordings: pd.DataFrame
) -> Prediction:
    """Sets `job.model`. No night is staged by a stager that saw its subject."""
    parameters = job.parameters
    scored = [night for night in nights if night.examples.any()]
    check_subjects_are_apart(job)
    train = _trainer(parameters, list(nights[0].features))
    by_subject = held_out_stagers(scored, train, parameters.folds, job.rng("folds"))
    final = train(scored)
    _check_amplitudes(job, final, recordings["unit"].tolist())
    _note_thin_training(job, scored)
    prediction = _predict(nights, {night.name: by_subject.get(night.subject, final) for night in nights})

    rows = []
    for night in scored:
        if isinstance(stager := by_subject[night.subject], Bayesian):
            for subset, probabilities in stager.probabilities_by_subset(night.features).items():
                rows.append(_feature_set(" + ".join(subset), len(subset), night, probabilities))
    if isinstance(final, Boosted) and parameters.mixture_features:
        fewer = [column for column in final.columns if column not in MIXTURE_FEATURES]
        without = held_out_stagers(scored, _trainer(parameters, fewer), parameters.folds, job.rng("folds"))
        for night in scored:
            rows += [
                _feature_set(WITH_MIXTURES, len(final.columns), night, prediction.probabilities[night.name]),
                _feature_set(
                    WITHOUT_MIXTURES, len(fewer), night, without[night.subject].probabilities(night.features)
                ),
            ]
    if rows:
        prediction.tables["feature_sets"] = pd.DataFrame(rows)
    confusion = np.sum([_confusion(night, prediction.probabilities[night.name]) for night in scored], axis=0)
    job.model = _model(job, final, scored, recordings, agreement(confusion))
    return prediction


def apply_saved(
    job: Job[StagingParameters], model: TrainedModel, nights: Sequence[Night], recordings: pd.DataFrame
) -> Prediction:
    saved = SavedStager.of(model)
    if unknown := [column for column in columns_of(saved.stager) if column not in nights[0].features]:
        raise InputError(
            f"The saved stager uses a feature {quoted(unknown[0])}, which this version does not have."
        )
    _check_amplitudes(job, saved.stager, [*saved.units, *recordings["unit"]])
    _note_unlike_training(job, saved, recordings)
    if model.simulated:
        job.add_note("stager_of_simulated_data")
    learned = (
        saved.stager.seen
        if isinstance(saved.stager, Boosted)
        else np.flatnonzero(saved.stager.transitions[0])
    )
    _note_unseen_stages(job, list(learned))
    seen = seen_in_training(job, model, (night.name for night in nights))
    if not model.subjects:
        job.add_note("stager_outside_its_study")
    for name in seen:
        job.add_note("stager_knows_the_subject", name)
    prediction = _predict(nights, {night.name: saved.stager for night in nights})
    return replace(prediction, seen=frozenset(seen))


def _trainer(parameters: StagingParameters, columns: list[str]) -> Train:
    if parameters.stager == "boosted":
        return partial(Boosted.train, columns=columns, seed=parameters.seed)
    return partial(
        Bayesian.train,
        features=parameters.features,
        relative=parameters.relative_amplitude,
        smoothing=parameters.smoothing,
    )


def _predict(nights: Sequence[Night], stagers: Mapping[str, Trained]) -> Prediction:
    evidence, smoothed = {}, {}
    for night in nights:
        if isinstance(stager := stagers[night.name], Bayesian):
            evidence[night.name] = stager.evidence(night.features)
            smoothed[night.name] = stager.model_copy(update={"smoothing": True}).probabilities(night.features)
    tables = {"evidence": pd.concat(evidence, names=["recording"]).reset_index(0)} if evidence else {}
    probabilities = {night.name: stagers[night.name].probabilities(night.features) for night in nights}
    return Prediction(probabilities, tables, smoothed=smoothed)


def _confusion(night: Night, probabilities: Floats) -> Integers:
    return pair_counts(night.scored[night.usable], probabilities[night.usable].argmax(axis=1))


def _feature_set(features: str, size: int, night: Night, probabilities: Floats) -> dict[str, object]:
    scores = agreement(_confusion(night, probabilities))
    return {
        "features": features,
        "n_features": size,
        "recording": night.name,
        "accuracy": scores["accuracy"],
        "kappa": scores["kappa"],
    }


def _model(
    job: Job[StagingParameters],
    stager: Trained,
    scored: Sequence[Night],
    recordings: pd.DataFrame,
    held_out: Mapping[str, float],
) -> TrainedModel:
    names = [night.name for night in scored]
    trained_on = recordings[recordings["recording"].isin(names)]
    saved = SavedStager(
        stager=stager,
        epoch_s=job.parameters.epoch_s,
        filters_hz=job.parameters.filters_hz,
        eeg_channels=sorted(set(trained_on["EEG"])),
        units=sorted(set(trained_on["unit"])),
        rates_hz=sorted(set(trained_on["rate_hz"])),
    )
    return model_to_save(
        job,
        saved,
        analysis="staging",
        kind=stager.kind,
        recordings=names,
        n_epochs=int(held_out["n_epochs"]),
        held_out={name: held_out[name] for name in ("accuracy", "kappa")},
    )


def _check_amplitudes(job: Job[StagingParameters], stager: Trained, units: list[str]) -> None:
    if isinstance(stager, Boosted) or stager.relative or UNIT_POWERS.keys().isdisjoint(stager.likelihoods):
        return
    if len(set(units)) > 1:
        raise InputError(
            "The Bayesian stager compares amplitudes, and the nights that it learns from and stages differ "
            f"in unit ({listed(sorted(set(units)))}). Correct the units, or train it with “Relative "
            "amplitude”."
        )
    if units[0] != "µV":
        job.add_note("stager_compares_unknown_units")


def _note_thin_training(job: Job[StagingParameters], scored: Sequence[Night]) -> None:
    stages: dict[str, set[int]] = {}
    for night in scored:
        stages.setdefault(night.subject, set()).update(night.scored[night.examples].tolist())
    if len(stages) < _FEW_SUBJECTS:
        job.add_note("stager_of_few_subjects", n_subjects=len(stages))
    _note_unseen_stages(job, [code for own in stages.values() for code in own])
    for code, stage in enumerate(SLEEP_STAGES):
        if sum(code in own for own in stages.values()) == 1:
            job.add_note("stage_of_one_subject", stage=stage)


def _note_unseen_stages(job: Job[StagingParameters], seen: Sequence[int]) -> None:
    if unseen := [stage for code, stage in enumerate(SLEEP_STAGES) if code not in seen]:
        job.add_note("stager_lacks_stages", stages=unseen)


def _note_unlike_training(job: Job[StagingParameters], saved: SavedStager, recordings: pd.DataFrame) -> None:
    if saved.filters_hz != job.parameters.filters_hz:
        edges = zip(("low_hz", "high_hz", "notch_hz"), saved.filters_hz, strict=True)
        job.add_note("stager_of_other_filters", filters_hz={name: value for name, value in edges if value})
    for night in recordings.itertuples():
        if night.EEG not in saved.eeg_channels:
            job.add_note(
                "stager_of_other_eeg", night.recording, learned=saved.eeg_channels, channel=night.EEG
            )
        if saved.stager.kind == "bayesian" and night.rate_hz not in saved.rates_hz:
            job.add_note(
                "stager_of_other_rates", night.recording, learned_hz=saved.rates_hz, rate_hz=night.rate_hz
            )
