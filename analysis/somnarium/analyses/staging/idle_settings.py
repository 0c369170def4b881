"""Tell the user of settings that the chosen stager does not read."""

from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.analyses.staging.saved import SavedStager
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
        is_changed = value != declared.default
        if name in trained:
            if _choices(trained[name]) != _choices(value):
                job.add_note(
                    "setting_fixed_by_saved_stager",
                    level="warning" if is_changed else "note",
                    setting=name,
                    title=declared.title,
                    trained_with=_choices(trained[name]),
                )
        elif is_changed and (parameters.model or parameters.stager not in stagers):
            job.add_note(
                "setting_of_another_stager", setting=name, title=declared.title, stagers=_choices(stagers)
            )


def _as_trained(saved: SavedStager) -> dict[str, object]:
    if isinstance(stager := saved.stager, Bayesian):
        return {
            "features": tuple(stager.likelihoods),
            "smoothing": stager.smoothing,
            "relative_amplitude": stager.relative,
        }
    return {"mixture_features": MIXTURE_FEATURES[0] in stager.columns}


def _choices(value: object) -> list[str]:
    """Return the names that the form gives to a setting's one or several values."""
    values = sorted(value) if isinstance(value, tuple) else [value]
    return [choice_text(choice) for choice in values]
