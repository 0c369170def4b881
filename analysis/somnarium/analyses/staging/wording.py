"""The finding, the stager in words with its credits, and the paragraph for a manuscript's methods."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.staging.channels import KINDS
from somnarium.analyses.staging.parameters import READY_MADE, StagingParameters
from somnarium.analyses.staging.saved import SavedStager
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Result
from somnarium.framework.reporting.manuscript import cohort_sentence, left_out_sentence, signal_sentences
from somnarium.methods.staging.adapted import N_COMPONENTS, STAYING
from somnarium.methods.staging.bayesian import Bayesian
from somnarium.methods.staging.features import BAND_HZ, MIXTURE_FEATURES, RATE_HZ
from somnarium.methods.staging.pretrained import USUAL_SPREAD_UV
from somnarium.methods.superstatistics.hyperparameters import CITATION
from somnarium.pages.numbers import two_places
from somnarium.reading.scorings.stages import UNSCORED

Staged = Result[StagingParameters]
_STAGER_TITLES = {
    "pretrained": "YASA's pretrained stager",
    "adapted": "YASA's stager, adapted to each night,",
    "bayesian": "The Bayesian filter",
    "boosted": "The boosted stager",
}
SMOOTHED = (
    "The adapted stager smooths over brief awakenings and nearly all of N1. Do not count awakenings, N1 or "
    "changes of stage from its hypnogram."
)
_PRETRAINED = (
    "Stages were predicted by the pretrained classifier of YASA (Vallat and Walker 2021, "
    "doi:10.7554/eLife.70092), which its authors trained on about 3,000 scored nights of the National Sleep "
    "Research Resource."
)
_ADAPTED = (
    "Its probabilities were averaged over the EEG channels, and adapted to each night without any scoring: "
    f"with its stages as labels, a linear discriminant was fitted to up to {N_COMPONENTS} principal "
    "components of each channel's log spectrum, unless only one stage was predicted. The two sets of "
    "probabilities were averaged, smoothed forwards and backwards with a chance of "
    f"{STAYING:g} of staying in a stage, and tempered to the classifier's own mean confidence."
)


def feature_words(name: str) -> str:
    """
    >>> feature_words("std + tail_weight")
    'standard deviation + tail weight'
    """
    return name.replace("std", "standard deviation").replace("_", " ")


def finding(result: Staged) -> str:
    """Return the sentence on the agreement with the scorer, or else on what was staged."""
    tables, stager = result.tables, _STAGER_TITLES[result.parameters.stager]
    if "overall" not in tables:
        staged = tables["hypnogram"].loc[lambda epochs: epochs["predicted"] != UNSCORED]
        return (
            f"{stager} staged {counted(len(staged), 'epoch')} of "
            f"{counted(len(tables['recordings']), 'recording')}, {staged['low_confidence'].mean():.0%} of "
            "them with low confidence."
        )
    overall, model = tables["overall"].iloc[0], result.parameters.model
    kappa = f" (κ {two_places(overall['kappa'])})" if pd.notna(overall["kappa"]) else ""
    agrees = (
        f"{stager} agrees with the scorer in {overall['accuracy']:.0%} of "
        f"{counted(overall['n_epochs'], 'epoch')}{kappa}, over {counted(overall['n_nights'], 'night')}"
    )
    if result.parameters.stager in READY_MADE:
        return f"{agrees}."
    if not overall["held_out"]:
        return f"{agrees} of subjects that it was trained on, which flatters it."
    if model and not model.subjects:
        return f"{agrees} that it was not trained on, though it may know other nights of these subjects."
    return f"{agrees} of subjects that it was not trained on."


def caveats(result: Staged) -> Iterator[str]:
    """Yield the sentences that limit the finding. The notes name the recordings that they concern."""
    if "overall" not in result.tables:
        yield "These stages are a model's, and no scored epoch is there to compare them with."
    if n_faulty := len(result.tables["scoring_checks"].query("shift_s != 0 or relabel != ''")):
        yield f"The scoring of {counted(n_faulty, 'recording')} seems to be shifted or wrongly coded."


def stager_description(result: Staged) -> str:
    if (model := result.parameters.model or result.model) is None:
        return f"{_PRETRAINED} {_ADAPTED}" if result.parameters.stager == "adapted" else _PRETRAINED
    if isinstance(stager := SavedStager.of(model).stager, Bayesian):
        names = map(feature_words, stager.likelihoods)
        method = (
            f"the Bayesian filter of {CITATION} from each epoch's {listed(names)}"
            + (
                ", with amplitudes relative to the night's median standard deviation"
                if stager.relative
                else ""
            )
            + (", with forward-backward smoothing" if stager.smoothing else "")
        )
    else:
        mixtures = (
            " and those of a skew-scale mixture (Hatamoto et al. 2025)"
            if MIXTURE_FEATURES[0] in stager.columns
            else ""
        )
        method = (
            "gradient-boosted trees (LightGBM) from YASA's spectral and time-domain features (Vallat and "
            f"Walker 2021){mixtures}, normalised within each night and set beside those of the neighbouring "
            "epochs and the time of night"
        )
    scores = listed(
        f"{name.replace('kappa', 'κ')} {two_places(value)}" for name, value in model.held_out.items()
    )
    return (
        (
            f"Stages were predicted by {method}. The stager was trained on "
            f"{model.trained_on}{' (simulated)' if model.simulated else ''}."
        )
        + (f" Cross-validation by held-out subject gave {scores}." if scores else "")
        + (
            " Each scored subject was staged by a stager trained without any night of theirs."
            if result.parameters.model is None
            else ""
        )
    )


def channels_used(result: Staged) -> pd.DataFrame:
    """The table of recordings, with all of a night's EEG channels under `eeg`."""
    recordings = result.tables["recordings"]
    return recordings.assign(eeg=(recordings["eeg"] + ", " + recordings["more_eeg"]).str.removesuffix(", "))


def methods(result: Staged) -> list[str]:
    """Return the sentences of the methods paragraph. Those that do not apply are empty."""
    parameters, recordings = result.parameters, channels_used(result)
    montages = [
        ", ".join(filter(None, names)) for names in recordings[[kind.lower() for kind in KINDS]].to_numpy()
    ]
    at_one_rate = parameters.stager != "bayesian"
    reading = parameters.model_copy(update={"rate_hz": None}) if at_one_rate else parameters
    rescaled = int(recordings["gain"].ne(1).sum())
    sentences = [
        cohort_sentence(result.sources[name] for name in recordings["recording"]),
        signal_sentences(reading, montages, recordings["rate_hz"]),
        (
            f"For the stager's features they were brought to {RATE_HZ} Hz and limited to "
            f"{BAND_HZ[0]:g}–{BAND_HZ[1]:g} Hz."
            if at_one_rate
            else ""
        ),
        left_out_sentence(result.tables["hypnogram"]["left_out"].value_counts(), parameters.epoch_s),
        (
            f"In {counted(rescaled, 'recording')} of unknown or implausible amplitude, the EEG was rescaled "
            f"so that the median epoch had a standard deviation of {USUAL_SPREAD_UV:g} µV."
            if rescaled
            else ""
        ),
        stager_description(result),
    ]
    if "overall" in result.tables:
        sentences.append(
            (
                "Agreement with the scorer was measured by accuracy, Cohen's κ and each stage's F1, over "
                "the epochs that had both a predicted and a scored stage, with stages 3 and 4 as N3."
            )
            + (
                " The stager had been trained on these same subjects."
                if not result.tables["overall"]["held_out"].iloc[0]
                else ""
            )
        )
    return sentences
