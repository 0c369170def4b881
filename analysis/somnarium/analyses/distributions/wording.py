"""The study in words: its finding, and the paragraph for a manuscript's methods."""

from collections.abc import Iterator

import numpy as np

from somnarium.analyses.distributions.choice import SPARE_MULTIPLE
from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.analyses.distributions.redraws import N_DRAWS
from somnarium.analyses.distributions.selection import ALL_STAGES
from somnarium.basics.words import counted, in_a_sentence, listed
from somnarium.framework.analysis import Result
from somnarium.methods.mixtures.mirrors import BLOCK_S, MOST_BY_CHANCE, N_COPIES
from somnarium.methods.mixtures.models import MAX_DOF
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages import numbers

CITATION = "Hatamoto et al. 2025, doi:10.1016/j.bspc.2025.107947"
ESTIMATORS = {"newton": "Newton's method", "em": "the EM algorithm"}
TRAIT_NAMES = {"tails": "heavy tails", "skew": "skew"}


def findings(result: Result[DistributionParameters]) -> list[str]:
    """Return the sentences of the finding. Only surrogates can support a claim, and never BIC alone."""
    return (
        [_beyond_chance(result), _trust_in_bic(result)]
        if "calibration" in result.tables
        else [_trust_in_bic(result)]
    )


def caveats(result: Result[DistributionParameters]) -> list[str]:
    """Return the sentence on other samples of epochs, where the run took a sample."""
    return [_other_draws(result)] if "redraws" in result.tables else []


def _trust_in_bic(result: Result[DistributionParameters]) -> str:
    selection, recordings = result.tables["selection"], result.tables["recordings"]
    gaussian = selection[selection["model"] == "gaussian"]
    n_epochs, n_subjects = gaussian["n_epochs"].sum(), recordings.query("n_fitted > 0")["subject"].nunique()
    real = (
        f"{1 - gaussian['n_selected'].sum() / n_epochs:.0%} of {counted(n_epochs, 'epoch')} from "
        f"{counted(n_subjects, 'subject')}"
    )
    if "calibration" not in result.tables:
        return (
            f"BIC leaves the Gaussian in {real}, but without surrogates that does not tell whether the "
            f"EEG is Gaussian: autocorrelation alone can give tails, and make them differ."
        )
    gaussian = gaussian.dropna(subset="surrogate_share")
    mistaken = 1 - np.average(gaussian["surrogate_share"], weights=gaussian["n_epochs"])
    return (
        f"BIC wrongly leaves the Gaussian in {mistaken:.0%} of the Gaussian surrogates, and leaves it in "
        f"{real}."
    )


def _beyond_chance(result: Result[DistributionParameters]) -> str:
    overall = result.tables["calibration"].set_index("stage").loc[ALL_STAGES]
    if overall["p_holm"].isna().all():
        return (
            "No test against the surrogates could be made, so this does not tell whether the EEG is Gaussian."
        )
    beyond = (overall["p_holm"] < SIGNIFICANCE) & (overall["share_outdone"] > 0.5)
    if not beyond.any():
        return (
            "Beside their own copies, the epochs show neither heavy tails nor skew significantly beyond "
            "chance."
        )
    copies = {
        "tails": "heavier tails than its Gaussian copy",
        "skew": "more skew than its mirrored copy",
    }
    shown = listed(f"{copies[row.trait]} in {row.share_outdone:.0%}" for row in overall[beyond].itertuples())
    rest = "".join(
        f" For {TRAIT_NAMES[trait]} there is no significant excess over all stages together."
        for trait in overall.loc[~beyond, "trait"]
    )
    return f"An epoch has {shown} of cases, against 50% by chance.{rest}"


def _other_draws(result: Result[DistributionParameters]) -> str:
    tests = result.tables["redraws"]
    wavering = tests[(tests["n_significant"] > 0) & (tests["n_significant"] < tests["n_draws"])]
    if wavering.empty:
        return f"Each test came out the same in {N_DRAWS} other draws of epochs."
    most = wavering.loc[(wavering["n_significant"] / wavering["n_draws"] - 0.5).abs().idxmin()]
    return (
        f"The result depends on the draw: with {N_DRAWS} others, {len(wavering)} of "
        f"{counted(len(tests), 'test')} came out both ways, and the adjusted p for "
        f"{in_a_sentence(most['title'])} ranged from {numbers.p_value(most['least_p'])} to "
        f"{numbers.p_value(most['greatest_p'])}."
    )


def fit_sentences(result: Result[DistributionParameters]) -> Iterator[str]:
    """Yield the sentences of the methods on the choice of epochs, the fits and their features."""
    parameters, recordings = result.parameters, result.tables["recordings"].query("n_fitted > 0")
    stable = "epochs whose two neighbours had the same stage"
    if parameters.epochs == "stable":
        yield f"Only {stable} were taken."
    if parameters.epochs == "sample":
        within = "subject and condition" if recordings["condition"].nunique() > 1 else "subject"
        yield (
            f"From the {stable}, up to {parameters.per_stage} were drawn at random for each {within} in each "
            "stage."
        )
    if parameters.drop_incomplete:
        yield (
            f"Subjects with fewer than {parameters.per_stage} eligible epochs in any stage were excluded (n "
            f"= {result.tables['dropped']['subject'].nunique()})."
        )
    yield (
        f"A skew-scale mixture ({CITATION}), a scale mixture, a skew Gaussian and a Gaussian were fitted to "
        f"each epoch's amplitudes by maximum likelihood ({ESTIMATORS[parameters.method]}; ν ≤ {MAX_DOF:g}; "
        f"dimension L = {' or '.join(map(str, sorted(set(recordings['rank']))))}), and compared by the "
        "Bayesian information criterion (BIC). Selection rates and BIC values were compared by the Wilcoxon "
        "signed-rank test of the subjects' means, with Holm's adjustment within each stage. The features "
        "were the skew-scale mixture's tail weight (1/ν), skew (mean of λ), scale (Frobenius norm of Σ) and "
        "location (mean of μ)."
    )


def evidence_sentences(result: Result[DistributionParameters]) -> Iterator[str]:
    """Yield the sentences of the methods on surrogates and on other samples."""
    if "calibration" in result.tables:
        yield (
            f"Since BIC takes samples as independent, the fits were repeated on "
            f"{counted(result.parameters.surrogates, 'phase-randomised surrogate')} of each epoch (Theiler "
            "et al. 1992, Physica D 58:77–94), with the same phases on all channels. Each epoch's gain in "
            "log-likelihood from heavy tails was ranked among its surrogates', and its asymmetry among "
            f"{N_COPIES} or more copies in which {BLOCK_S}-s blocks were mirrored at random about the "
            f"symmetric fit's location. The ranks were tested over {result.tables['calibration']['over'][0]} "
            f"by the signed-rank test, for skew against a share of {MOST_BY_CHANCE:.0%}."
        )
    if "redraws" in result.tables:
        yield (
            f"The tests were repeated on {N_DRAWS} other samples, drawn from up to {SPARE_MULTIPLE} times as "
            "many epochs."
        )
