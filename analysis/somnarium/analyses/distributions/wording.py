"""The study in words: its finding, and the paragraph for a manuscript's methods."""

import numpy as np

from somnarium.analyses.distributions.choice import REASONS
from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.analyses.distributions.selection import ALL_STAGES
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Result
from somnarium.framework.manuscript import cohort_sentence, left_out_sentence, signal_sentences
from somnarium.methods.mixtures.models import MAX_DOF, MODELS
from somnarium.methods.mixtures.surrogates import MIN_FOR_P_VALUES
from somnarium.methods.statistics.paired import SIGNIFICANCE

CITATION = "Hatamoto et al. 2025, doi:10.1016/j.bspc.2025.107947"
ESTIMATORS = {"newton": "Newton's method", "em": "the EM algorithm"}
TRAIT_NAMES = {"tails": "heavy tails", "skew": "skew"}


def finding(result: Result[DistributionParameters]) -> str:
    """BIC alone never supports a claim of non-Gaussianity. Only the comparison with surrogates does."""
    selection, recordings = result.tables["selection"], result.tables["recordings"]
    wins = selection.groupby("model")["n_selected"].sum()
    best, n_subjects = wins.idxmax(), recordings.loc[recordings["n_fitted"] > 0, "subject"].nunique()
    opening = (
        f"The {MODELS[best].title.lower().replace('gaussian', 'Gaussian')} has the least BIC in "
        f"{wins[best] / wins.sum():.0%} of {counted(wins.sum(), 'epoch')} from "
        f"{counted(n_subjects, 'subject')}"
    )
    if "calibration" not in result.tables:
        return (
            f"{opening}, but without surrogates that does not tell whether the EEG is Gaussian: BIC mistakes "
            "autocorrelation for evidence."
        )
    own = selection[selection["model"] == best].dropna(subset="surrogate_share")
    opening += (
        f", and in {np.average(own['surrogate_share'], weights=own['n_epochs']):.0%} of their Gaussian "
        "surrogates"
    )
    overall = result.tables["calibration"].set_index("stage").loc[ALL_STAGES]
    if overall["p_holm"].isna().all():
        return (
            f"{opening}. No test against the surrogates could be made, so this does not tell whether the EEG "
            "is Gaussian."
        )
    beyond = (overall["p_holm"] < SIGNIFICANCE) & (overall["share_outdone"] > 0.5)
    if not beyond.any():
        return (
            f"{opening}: neither heavy tails nor skew go significantly beyond what the surrogates show too."
        )
    shown = listed(
        f"of {TRAIT_NAMES[row.trait]} in {row.share_outdone:.0%}" for row in overall[beyond].itertuples()
    )
    rest = "".join(
        f" For {TRAIT_NAMES[trait]} there is no significant excess."
        for trait in overall.loc[~beyond, "trait"]
    )
    if beyond.all():
        rest = " Symmetric bursts give an excess of skew too."
    return (
        f"{opening}. An epoch gives more evidence than its own surrogate {shown} of cases, against 50% by "
        f"chance.{rest}"
    )


def methods(result: Result[DistributionParameters]) -> str:
    parameters, recordings = result.parameters, result.tables["recordings"].query("n_fitted > 0")
    stable = "epochs whose two neighbours had the same stage"
    within = " and condition" * (recordings["condition"].nunique() > 1)
    sentences = [
        cohort_sentence(result.sources[name] for name in recordings["recording"]),
        signal_sentences(parameters, recordings["channels"], recordings["rate_hz"]),
        {
            "all": "",
            "stable": f"Only {stable} were taken.",
            "sample": (
                f"From the {stable}, up to {parameters.per_stage} were drawn at random for each "
                f"subject{within} in each stage."
            ),
        }[parameters.epochs],
    ]
    if parameters.drop_incomplete:
        sentences.append(
            f"Subjects with fewer than {parameters.per_stage} eligible epochs in any stage were excluded (n "
            f"= {result.tables['dropped']['subject'].nunique()})."
        )
    sentences += [
        left_out_sentence(result.tables["epochs"]["left_out"], parameters.epoch_s, REASONS),
        f"A skew-scale mixture ({CITATION}), a scale mixture, a skew Gaussian and a Gaussian were fitted to "
        f"each epoch's amplitudes by maximum likelihood ({ESTIMATORS[parameters.method]}; ν ≤ {MAX_DOF:g}; "
        f"dimension L = {' or '.join(map(str, sorted(set(recordings['rank']))))}), and compared by the "
        "Bayesian information criterion (BIC). Selection rates were compared by the exact McNemar test and "
        "BIC values by the Wilcoxon signed-rank test, with Holm's adjustment within each stage.",
    ]
    if "calibration" in result.tables:
        sentences.append(
            f"Since BIC takes samples as independent, the fits were repeated on "
            f"{counted(parameters.surrogates, 'phase-randomised surrogate')} of each epoch (Theiler et al. "
            "1992, Physica D 58:77–94), with the same phases on all channels. Each epoch's gain in "
            "log-likelihood from heavy tails and from skew was ranked among its surrogates'"
            f"{', which gave its own p-values' * (parameters.surrogates >= MIN_FOR_P_VALUES)}, and the ranks "
            f"were tested over {result.tables['calibration']['over'][0]} by the signed-rank test."
        )
    sentences.append(
        "The features were the skew-scale mixture's tail weight (1/ν), skew (mean of λ), scale (Frobenius "
        "norm of Σ) and location (mean of μ)."
    )
    return " ".join(filter(None, sentences))
