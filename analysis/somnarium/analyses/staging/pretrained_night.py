"""Stage one night with YASA's classifier, as it is or adapted, and say what hangs on the EEG's amplitude."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from somnarium.analyses.staging.channels import KINDS
from somnarium.analyses.staging.night import PROBABILITIES, channel_features
from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.signals import unit_of
from somnarium.methods.staging.adapted import adapted
from somnarium.methods.staging.features import SPECTRUM
from somnarium.methods.staging.pretrained import PLAUSIBLE_SPREADS_UV, USUAL_SPREAD_UV, Pretrained, amplified
from somnarium.reading.scorings.stages import SLEEP_STAGES

# Sleepers' amplitudes commonly differ from the usual one by up to this factor.
_COMMON_FACTOR = 1.5
# A stage hangs on the amplitude if its epochs change by this share of the larger count, and by so many.
_NOTABLE_SHARE, _NOTABLE_EPOCHS = 0.25, 10


def pretrained_tables(task: Task[StagingParameters]) -> Tables:
    channels, eeg_epochs = task.spec["channels"], task.spec["eeg_epochs"]
    eegs = {name: channel_features(task, "EEG", name, epochs) for name, epochs in eeg_epochs.items()}
    gains = {name: _gain(task, name, features["eeg_std"].median()) for name, features in eegs.items()}
    eegs = {name: amplified(features, gains[name]) for name, features in eegs.items()}
    rescaled = [name for name, gain in gains.items() if gain != 1]
    others = {kind: channels[kind] for kind in KINDS[1:] if kind in channels}
    if others and len(rescaled) == len(eegs):
        task.add_note("staged_without_doubtful_gain", channels=list(others.values()))
        others = {}
    beside = [channel_features(task, kind, name, task.spec["epochs"]) for kind, name in others.items()]
    inputs = {name: own if name in rescaled else own.join(beside) for name, own in eegs.items()}

    probabilities = _probabilities(task, inputs)
    if len(rescaled) == len(eegs):
        _note_range_of_n3(task, inputs, probabilities)
    else:
        _note_unusual_amplitude(task, inputs, probabilities)
    used = {kind: others.get(kind, "") for kind in KINDS} | {"EEG": channels["EEG"]}
    return {
        "probabilities": pd.DataFrame(probabilities, columns=PROBABILITIES),
        "used": pd.DataFrame([{**used, "gain": gains[rescaled[0]] if rescaled else 1.0}]),
    }


def _probabilities(
    task: Task[StagingParameters], inputs: Mapping[str, pd.DataFrame], gain: float = 1.0
) -> Floats:
    """(epochs inside the night, stages), with every EEG channel amplified by `gain`."""
    inside, by_channel, spectra = np.flatnonzero(task.night.inside), [], []
    for features in inputs.values():
        night = amplified(features, gain).reindex(inside)
        spectrum = night.filter(like=SPECTRUM)
        probabilities = Pretrained().probabilities(night.drop(columns=spectrum.columns))
        probabilities[~np.isin(inside, features.index)] = np.nan
        by_channel.append(probabilities)
        spectra.append(spectrum.to_numpy())
    return adapted(by_channel, spectra) if task.parameters.stager == "adapted" else by_channel[0]


def _gain(task: Task[StagingParameters], name: str, spread: float) -> float:
    """1, unless the channel's amplitude cannot be believed."""
    known = unit_of(task.recording, [name]) == "µV"
    lowest, highest = PLAUSIBLE_SPREADS_UV
    if known and lowest <= spread <= highest:
        return 1.0
    task.add_note(
        "rescaled_for_stager", channel=name, spread_uv=spread if known else None, usual_uv=USUAL_SPREAD_UV
    )
    return USUAL_SPREAD_UV / spread


def _note_range_of_n3(
    task: Task[StagingParameters], inputs: Mapping[str, pd.DataFrame], probabilities: Floats
) -> None:
    """For a night whose amplitude is only a guess."""
    factors = (1 / _COMMON_FACTOR, _COMMON_FACTOR)
    quieter, louder = (_counts(task, _probabilities(task, inputs, factor))["N3"] for factor in factors)
    if _differ_notably(quieter, louder):
        n_deep = _counts(task, probabilities)["N3"]
        task.add_note(
            "n3_depends_on_guessed_amplitude",
            n_epochs=n_deep,
            n_if_quieter=quieter,
            n_if_louder=louder,
            quieter_uv=USUAL_SPREAD_UV * factors[0],
            louder_uv=USUAL_SPREAD_UV * factors[1],
        )


def _note_unusual_amplitude(
    task: Task[StagingParameters], inputs: Mapping[str, pd.DataFrame], probabilities: Floats
) -> None:
    """For a night whose amplitude is believed. It may be the sleeper's own, so nothing is changed."""
    spread = float(np.median([features["eeg_std"].median() for features in inputs.values()]))
    if 1 / _COMMON_FACTOR <= spread / USUAL_SPREAD_UV <= _COMMON_FACTOR:
        return
    now = _counts(task, probabilities)
    usual = _counts(task, _probabilities(task, inputs, USUAL_SPREAD_UV / spread))
    if changed := [stage for stage in SLEEP_STAGES if _differ_notably(now[stage], usual[stage])]:
        task.add_note(
            "stages_depend_on_amplitude",
            spread_uv=spread,
            usual_uv=USUAL_SPREAD_UV,
            stages=changed,
            n_epochs=now,
            n_if_usual=usual,
        )


def _counts(task: Task[StagingParameters], probabilities: Floats) -> dict[str, int]:
    staged = np.isin(np.flatnonzero(task.night.inside), task.spec["epochs"])
    counts = np.bincount(probabilities[staged].argmax(axis=1), minlength=len(SLEEP_STAGES))
    return dict(zip(SLEEP_STAGES, counts.tolist(), strict=True))


def _differ_notably(first: int, second: int) -> bool:
    return abs(first - second) >= max(_NOTABLE_EPOCHS, _NOTABLE_SHARE * max(first, second))
