"""Tell the user of settings that the chosen stager does not read."""

from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.analyses.staging.saved import SavedStager
from somnarium.basics.words import listed
from somnarium.framework.analysis import Job
from somnarium.framework.parameters import choice_text
from somnarium.methods.staging.bayesian import Bayesian
from somnarium.methods.staging.features import MIXTURE_FEATURES

_READ_IN_TRAINING = {
    "features": ("bayesian",),
    "smoothing": ("bayesian",),
    "relative_amplitude": ("bayesian",),
    "mixture_features": ("boosted",),
    "folds": ("bayesian", "boosted"),
}


def note_idle_settings(job: Job[StagingParameters]) -> None:
    """A form sends every field, so a default cannot be told from a choice. It gets a note and no warning."""
    parameters = job.parameters
    trained = _as_trained(SavedStager.of(parameters.model)) if parameters.model else {}
    for name, stagers in _READ_IN_TRAINING.items():
        value, declared = getattr(parameters, name), StagingParameters.model_fields[name]
        changed, setting = value != declared.default, f"“{declared.title}” ({name})"
        if name in trained:
            if _text(trained[name]) != _text(value):
                job.note(
                    f"{setting} has no effect on a saved stager. This one was trained with it set to "
                    f"{_text(trained[name])}, and is applied so.",
                    "warning" if changed else "note",
                )
        elif changed and (parameters.model or parameters.stager not in stagers):
            job.note(
                f"{setting} has no effect here. It applies only when a "
                f"{' or '.join(map(choice_text, stagers))} stager is trained.",
                "warning",
            )


def _as_trained(saved: SavedStager) -> dict[str, object]:
    if isinstance(stager := saved.stager, Bayesian):
        return {
            "features": tuple(stager.likelihoods),
            "smoothing": stager.smoothing,
            "relative_amplitude": stager.relative,
        }
    return {"mixture_features": MIXTURE_FEATURES[0] in stager.columns}


def _text(value: object) -> str:
    return listed(map(choice_text, sorted(value))) if isinstance(value, tuple) else choice_text(value)
