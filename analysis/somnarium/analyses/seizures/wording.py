"""The result in words: its finding, its methods paragraph, and the names of what it shows."""

from somnarium.analyses.seizures.parameters import BROADBAND, SeizureParameters
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Result
from somnarium.framework.manuscript import cohort_sentence, signal_sentences
from somnarium.methods.seizures.flags import MOVEMENT_UV, MUSCLE_CHANNELS, MUSCLE_HZ
from somnarium.methods.seizures.marks import ACCEPTED, counting

SeizureResult = Result[SeizureParameters]
# A study's table has a twin with this ending, made without the flagged windows.
UNFLAGGED = "_unflagged"
CAUTION = "This is a research aid and no medical device."
FEATURE_TITLES = {
    "index": "Index 1/ν",
    "tail_weight": "1/ν′",
    "rms": "RMS",
    "cumulant": "Cumulant",
    "entropy": "Entropy",
    "combined": "Combined",
}
MODEL_TITLES = {"t": "t", "gaussian": "Gaussian", "cauchy": "Cauchy"}
_COMPARATORS = {
    "rms": "the RMS",
    "cumulant": "the magnitude of the third-order cumulant at lag 0",
    "entropy": "approximate entropy (m = 2, r = 0.2 SD)",
}


def finding(result: SeizureResult) -> str:
    tables = result.tables
    found = f"The run found {counted(len(tables['candidates']), 'candidate event')}. {CAUTION}"
    if "effects" not in tables:
        marked = tables["recordings"]["seizures"].any()
        why = (
            "The marked seizures could not be compared with background"
            if marked
            else "No seizure is marked in the recorded time"
        )
        return f"{why}, so the index is mapped and not judged. {found}"
    areas = tables["auc"][tables["auc"]["band"] != BROADBAND].set_index(["feature", "band"])
    index, rms = areas.loc["index"], areas.loc["rms", "auc"]
    best = index.loc[band := index["auc"].idxmax()]
    interval = f" (95% over patients: {best['lower']:.2f}–{best['upper']:.2f})" if best["lower"] >= 0 else ""
    broadband = tables["auc"].set_index("band").loc[BROADBAND, "auc"]
    return (
        f"In telling seizure windows from others, the index has its highest AUC in {band}: {best['auc']:.2f}"
        f"{interval}, against {rms[band]:.2f} for that band's RMS and {broadband:.2f} for broadband RMS. A "
        f"band's RMS beats its index in {(rms > index['auc']).sum()} of {counted(len(rms), 'band')}. "
        f"{_circularity(result)}{found}"
    )


def _circularity(result: SeizureResult) -> str:
    events = (result.sources[name].events for name in result.tables["recordings"]["recording"])
    n_accepted = sum(event.label == ACCEPTED for own in events for event in counting(own, "seizure"))
    return (
        f"The marks include {counted(n_accepted, 'candidate')} that the index itself proposed, which "
        "flatters it. "
    ) * bool(n_accepted)


def methods(result: SeizureResult) -> str:
    parameters, tables, setups = result.parameters, result.tables, result.tables["recordings"]
    bands = listed(f"{name} {low:g}–{high:g}" for name, (low, high) in parameters.edges_hz.items())
    sentences = [
        cohort_sentence(result.sources[name] for name in setups["recording"]),
        signal_sentences(parameters, setups["channels"], setups["rate_hz"]).replace(
            ", and not filtered further", ""
        ),
        f"{'Causal' if parameters.causal else 'Zero-phase'} third-order Butterworth filters split them into "
        f"bands ({bands} Hz, cut at 0.45 of the sampling rate).",
        f"In windows of {parameters.window_s} s, moved by {parameters.step_s} s, a zero-mean multivariate t "
        f"distribution in D = {' or '.join(map(str, sorted(set(setups['rank']))))} dimensions was fitted by "
        "maximum likelihood. Its degrees of freedom ν′ gave the index 1/ν = 1/(ν′ + D − 1) (Furui et al. "
        "2021, IEEE Trans Biomed Eng 68:515–525).",
    ]
    if "selection" in tables:
        sentences.append("The t, Gaussian and Cauchy models were compared by BIC, with McNemar's test.")
    if "effects" in tables:
        sentences += [
            "A window counted as seizure with more than half of it inside a marked one, and as non-seizure "
            "with none of it in any.",
            _circularity(result).strip(),
            "For each patient, as many non-seizure windows as there were seizure windows, or all if fewer, "
            "were drawn from before a recording's first onset." * (parameters.windows == "paper"),
            _comparator_sentences(result),
            "AUCs were compared with that of broadband RMS by DeLong's test, and patients' mean indices by "
            "the paired t-test. P-values were adjusted by Holm's method, and 95% intervals came from 2,000 "
            "resamples of patients.",
        ]
    if any(name + UNFLAGGED in tables for name in ("selection", "effects")):
        sentences.append(
            "The statistics were repeated without the windows that held clipping, a marked artefact, muscle "
            f"activity (most power over {MUSCLE_HZ} Hz in {MUSCLE_CHANNELS:.0%} of the channels) or movement "
            f"(quarter-second means that spanned {MOVEMENT_UV} µV within a second)."
        )
    band = parameters.candidate_band or "the highest band"
    sentences.append(f"Stretches with 1/ν′ above {parameters.threshold:g} in {band} were candidate events.")
    return " ".join(filter(None, sentences))


def _comparator_sentences(result: SeizureResult) -> str:
    features, channels = set(result.tables["auc"]["feature"]), set(result.tables["recordings"]["central"])
    comparators = listed(words for name, words in _COMPARATORS.items() if name in features)
    return f"The comparators, on {' or '.join(sorted(channels))}, were {comparators}." + (
        " A logistic regression on ln 1/ν′ and the band's ln RMS, fitted on the other patients, gave a "
        "combined score."
    ) * ("combined" in features)
