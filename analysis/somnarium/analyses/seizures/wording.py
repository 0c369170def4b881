"""The result in words: its finding, its methods paragraph, and the names of what it shows."""

from collections.abc import Iterator

from somnarium.analyses.seizures.parameters import BROADBAND, SeizureParameters
from somnarium.basics.words import counted, duration_text, listed
from somnarium.framework.analysis import Result
from somnarium.framework.reporting.manuscript import cohort_sentence, signal_sentences
from somnarium.methods.seizures.flags import MOVEMENT_UV, MUSCLE_CHANNELS, MUSCLE_HZ
from somnarium.methods.seizures.joined import BACKGROUND_S, BAND_HZ, INDEX_WEIGHT, RHYTHM_WEIGHT, TAIL_OFFSET
from somnarium.methods.seizures.marks import ACCEPTED, counting

SeizureResult = Result[SeizureParameters]
# A study's table has a twin with this ending, made without the flagged windows.
UNFLAGGED = "_unflagged"
CAUTION = "This is a research aid and no medical device."
TESTS_OF_MEANS = (
    "Patients' mean indices were compared by the paired t-test. P-values were adjusted by Holm's method, and "
    "95% intervals came from 2,000 resamples of patients."
)
# SzCORE's pieces of 5 minutes, and its margins, swallow so little background.
_SHORT_H = 0.25
FEATURE_TITLES = {
    "index": "Index 1/ν",
    "tail_weight": "1/ν′",
    "rms": "RMS",
    "cumulant": "Cumulant",
    "entropy": "Entropy",
    "combined": "Combined",
    "line_length": "Line length",
}
SCORE_TITLES = {"index": "1/ν′", "joined": "the joined score"}
JOINED_TITLES = {
    "tail_weight": "1/ν′ in the band for candidates",
    "wide_line_length": f"Line length, {BAND_HZ[0]}–{BAND_HZ[1]} Hz",
    "rhythmicity": "Rhythmicity",
    "joined": "Joined score",
}
MODEL_TITLES = {"t": "t", "gaussian": "Gaussian", "cauchy": "Cauchy"}
_COMPARATORS = {
    "rms": "the RMS",
    "cumulant": "the magnitude of the third-order cumulant at lag 0",
    "entropy": "approximate entropy (m = 2, r = 0.2 SD)",
}


def findings(result: SeizureResult) -> list[str]:
    """Return two sentences: on the detected seizures and the AUC, or else on the AUC and the candidates."""
    if "detection" in result.tables:
        return [_events_sentence(result), _windows_sentence(result)]
    found = f"The run found {counted(len(result.tables['candidates']), 'candidate event')}."
    return [_windows_sentence(result), found]


def caveats(result: SeizureResult) -> list[str]:
    """Return the sentences that limit the findings. Those that do not apply are empty."""
    return [circularity(result), _little_background(result), CAUTION]


def _little_background(result: SeizureResult) -> str:
    if "detection" not in result.tables or (hours := result.tables["detection"]["hours"].mean()) >= _SHORT_H:
        return ""
    return (
        f"With only {duration_text(3600 * hours)} of background in a recording, the count of false alarms "
        "says little."
    )


def _events_sentence(result: SeizureResult) -> str:
    parameters, totals = result.parameters, result.tables["thresholds"]
    chosen = (totals["threshold"] == parameters.candidate_threshold) & ~totals["unflagged"]
    row = next(totals[chosen].itertuples())
    in_alarm = f", and {row.alarm_share:.0%} of the background is in alarm" if row.hours else ""
    # A rate for a day would make much of a few minutes.
    daily = f"{row.szcore_false_alarms_per_day:,.1f} a day, " if row.szcore_hours >= 1 else ""
    return (
        f"By SzCORE's rules, {SCORE_TITLES[parameters.candidate_score]} above {row.threshold:g} detects "
        f"{row.szcore_detected:,} of {counted(row.szcore_seizures, 'seizure')} with "
        f"{counted(row.szcore_false_alarms, 'false alarm')} in {duration_text(3600 * row.szcore_hours)} "
        f"({daily}F1 {row.szcore_f1:.2f}){in_alarm}."
    )


def _windows_sentence(result: SeizureResult) -> str:
    tables = result.tables
    if "effects" not in tables:
        marked = tables["recordings"]["seizures"].any()
        why = (
            "The marked seizures could not be compared with background"
            if marked
            else "No seizure is marked in the recorded time"
        )
        return f"{why}, so the index is mapped and has no AUC."
    areas = tables["auc"][tables["auc"]["band"] != BROADBAND].set_index(["feature", "band"])
    best = areas.loc["index"].loc[band := areas.loc["index", "auc"].idxmax()]
    interval = f" (95% over patients: {best['lower']:.2f}–{best['upper']:.2f})" if best["lower"] >= 0 else ""
    others = {
        "that band's RMS": areas.loc[("rms", band), "auc"],
        "broadband RMS": tables["auc"].set_index("band").loc[BROADBAND, "auc"],
    }
    if "joined_auc" in tables:
        joined = tables["joined_auc"].set_index("feature")["auc"]
        others |= {"line length": joined["wide_line_length"], "the joined score": joined["joined"]}
    return (
        f"In telling seizure windows from others, the index has its highest AUC in {band}: {best['auc']:.2f}"
        f"{interval}, against {listed(f'{area:.2f} for {name}' for name, area in others.items())}."
    )


def circularity(result: SeizureResult) -> str:
    events = (result.sources[name].events for name in result.tables["recordings"]["recording"])
    n_accepted = sum(event.label == ACCEPTED for own in events for event in counting(own, "seizure"))
    if not n_accepted:
        return ""
    return (
        f"The marks include {counted(n_accepted, 'candidate')} that the index itself proposed, which "
        f"flatters it."
    )


def methods(result: SeizureResult) -> Iterator[str]:
    """Yield the sentences of the methods paragraph. Those that do not apply may be empty."""
    yield from index_sentences(result)
    if "selection" in result.tables:
        yield (
            "The t, Gaussian and Cauchy models were compared by BIC, with a signed-rank test of the "
            "patients' shares of windows."
        )
    if "effects" in result.tables:
        yield from comparator_sentences(result)
        yield "Line length (Esteller et al. 2001) was averaged over all channels."
        yield combined_score_sentence(result)
        yield "Each patient's AUC was compared with that of broadband RMS by Wilcoxon's signed-rank test."
        yield TESTS_OF_MEANS
        yield "Those of gains in AUC came from Student's t."
    yield flags_sentence(result)
    yield from candidate_sentences(result)
    if "detection" in result.tables:
        yield (
            "They were scored by the event rules of SzCORE (Dan et al. 2024, Epilepsia, "
            "doi:10.1111/epi.18113), with counts pooled over the recordings."
        )


def index_sentences(result: SeizureResult) -> Iterator[str]:
    """Yield the sentences on the patients, the signals and the index."""
    parameters, setups = result.parameters, result.tables["recordings"]
    bands = listed(f"{name} {low:g}–{high:g}" for name, (low, high) in parameters.edges_hz.items())
    yield cohort_sentence(result.sources[name] for name in setups["recording"])
    yield signal_sentences(parameters, setups["channels"], setups["rate_hz"], more_filters_follow=True)
    yield (
        f"{'Causal' if parameters.causal else 'Zero-phase'} third-order Butterworth filters split them into "
        f"bands ({bands} Hz, cut at 0.45 of the sampling rate)."
    )
    yield (
        f"In windows of {parameters.window_s} s, moved by {parameters.step_s} s, a zero-mean multivariate t "
        f"distribution in D = {' or '.join(map(str, sorted(set(setups['rank']))))} dimensions was fitted by "
        "maximum likelihood. Its degrees of freedom ν′ gave the index 1/ν = 1/(ν′ + D − 1) (Furui et al. "
        "2021, IEEE Trans Biomed Eng 68:515–525)."
    )


def comparator_sentences(result: SeizureResult) -> Iterator[str]:
    """Yield the sentences on which windows were compared, and by which features beside the index."""
    yield (
        "A window counted as seizure with more than half of it inside a marked one, and as non-seizure "
        "with none of it in any."
    )
    yield circularity(result)
    if result.parameters.windows == "paper":
        yield (
            "For each patient, as many non-seizure windows as there were seizure windows, or all if "
            "fewer, were drawn from before a recording's first onset."
        )
    features, channels = set(result.tables["auc"]["feature"]), set(result.tables["recordings"]["central"])
    comparators = listed(words for name, words in _COMPARATORS.items() if name in features)
    yield f"The comparators, on {' or '.join(sorted(channels))}, were {comparators}."


def combined_score_sentence(result: SeizureResult) -> str:
    """Return the sentence on the combined score, or an empty text if there is none."""
    if "combined" not in set(result.tables["auc"]["feature"]):
        return ""
    return (
        "A logistic regression on ln 1/ν′ and the band's ln RMS, fitted on the other patients, gave a "
        "combined score."
    )


def flags_sentence(result: SeizureResult) -> str:
    """Return the sentence on the statistics without flagged windows, or an empty text if there are none."""
    if not any(name + UNFLAGGED in result.tables for name in ("selection", "effects")):
        return ""
    return (
        "The statistics were repeated without the windows that held clipping, a marked artefact, muscle "
        f"activity (most power over {MUSCLE_HZ} Hz in {MUSCLE_CHANNELS:.0%} of the channels) or movement "
        f"(quarter-second means that spanned {MOVEMENT_UV} µV within a second)."
    )


def candidate_sentences(result: SeizureResult) -> Iterator[str]:
    """Yield the sentences on any joined score, and on what made a candidate event."""
    parameters = result.parameters
    band, threshold = parameters.candidate_band or "the highest band", parameters.candidate_threshold
    if parameters.candidate_score == "joined" or "joined_auc" in result.tables:
        yield (
            f"A joined score summed the logarithms of 1/ν′ + {TAIL_OFFSET} in {band}, and of line length and "
            f"rhythmicity (the peak of the autocorrelation) at {BAND_HZ[0]}–{BAND_HZ[1]} Hz, with weights of "
            f"{INDEX_WEIGHT}, 1 and {RHYTHM_WEIGHT}. Each was taken over its lower quartile in the last "
            f"{BACKGROUND_S // 60} minutes, the last two at the upper quartile of the channels."
        )
    if parameters.candidate_score == "joined":
        yield f"Stretches with a joined score above {threshold:g} were candidate events."
    else:
        yield f"Stretches with 1/ν′ above {threshold:g} in {band} were candidate events."
