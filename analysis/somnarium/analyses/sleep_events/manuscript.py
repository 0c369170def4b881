"""The methods paragraph of sleep-events."""

from collections.abc import Iterator
from importlib import metadata

import pandas as pd

from somnarium.analyses.sleep_events.measures import FEWEST_MIN
from somnarium.analyses.sleep_events.search import FASTEST_HZ
from somnarium.analyses.sleep_events.wording import Found
from somnarium.basics.words import counted, listed
from somnarium.methods.waves import rules
from somnarium.methods.waves.detection import HIGHEST_RMS_UV, PRESETS, RMS_SPREADS
from somnarium.methods.waves.relations import FEWEST_DIFFERING, FEWEST_EPOCHS
from somnarium.pages.figures.theme import stage_title
from somnarium.questions.answer import ESTIMATES


def methods(result: Found) -> Iterator[str]:
    """Yield the sentences on the detectors, on coupling, and on the relation to tails and skew."""
    yield from detection_sentences(result)
    if "coupling" in result.tables:
        yield _coupling(result.tables["_nights"]["subject"].nunique())
    if result.has_rows("relations"):
        null = "that of phase-randomised copies of the epochs, put through the same detector and fit,"
        yield from relation_sentences(result.tables["relations"], null)
    if ESTIMATES in result.tables:
        yield f"Comparisons took only stages of {FEWEST_MIN} min or more."


def detection_sentences(result: Found) -> Iterator[str]:
    """Yield the sentences on where and how events were detected."""
    parameters, channels = result.parameters, result.tables["channels"]
    counts = result.tables["by_stage"].groupby("kind")["count"].sum(min_count=1)
    searched = f"Events were detected in {listed(map(stage_title, parameters.stages))}"
    if n_unscored := sum(not result.sources[name].scoring for name in channels["recording"].unique()):
        searched += f" (and throughout {n_unscored} without a scoring)"
    if parameters.preset == "wavelet":
        rates = " or ".join(f"{rate:.4g}" for rate in sorted(set(channels["rate_hz"])))
        yield f"{searched}, at {rates} Hz."
        yield from _wavelet_detectors(result, counts)
        return
    if channels["read_hz"].gt(FASTEST_HZ).any():
        yield f"For detection, faster channels were resampled to {FASTEST_HZ} Hz."
    yield f"{searched} with YASA {metadata.version('yasa')} (Vallat and Walker 2021)."
    yield from _yasa_detectors(result, counts)


def _span(limits: tuple[float, float]) -> str:
    return f"{limits[0]:g}–{limits[1]:g}"


def _yasa_detectors(result: Found, counts: pd.Series) -> Iterator[str]:
    preset, spread = PRESETS[result.parameters.preset], result.parameters.assumed_spread_uv
    if pd.notna(counts["spindle"]):
        yield (
            f"Spindles ({counts['spindle']:,.0f} in all channels) lasted 0.5–2 s at "
            f"{_span(preset.band_hz)} Hz, with a relative power of at least "
            f"{preset.relative_power}, a correlation with the broad band of at least {preset.correlation}, "
            f"and a moving RMS {RMS_SPREADS} trimmed standard deviations above the night's mean, or above "
            f"{HIGHEST_RMS_UV:g} µV (after Lacourse et al. 2019)."
        )
    if pd.notna(counts["slow_wave"]):
        yield (
            f"Slow waves ({counts['slow_wave']:,.0f}) at 0.3–1.5 Hz had a trough of 40–200 µV in a "
            "half-wave of 0.3–1.5 s, then a peak of 10–150 µV in one of 0.1–1 s, and 75–350 µV "
            "between the two (after Massimini et al. 2004 and Carrier et al. 2011)."
        )
    if n_unknown := result.tables["channels"]["unit"].ne("µV").sum():
        fate = (
            f"assumed a median epoch's standard deviation of {spread:g} µV" if spread else "were not sought"
        )
        yield (
            f"In {counted(n_unknown, 'channel')} of unknown unit the RMS threshold had no cap, and slow "
            f"waves {fate}."
        )


def _wavelet_detectors(result: Found, counts: pd.Series) -> Iterator[str]:
    parameters = result.parameters
    if pd.notna(counts["spindle"]):
        yield (
            f"Spindles ({counts['spindle']:,.0f} in all channels) at {_span(rules.SPINDLE_BAND_HZ)} Hz were "
            f"found in the power of a Morlet wavelet of {rules.N_CYCLES} cycles at the band's centre, "
            f"smoothed over {rules.SMOOTHING_S} s. It exceeded {parameters.edge_multiple:g} times its mean "
            f"in the searched epochs for {_span((rules.SHORTEST_S, rules.LONGEST_S))} s, and "
            f"{parameters.core_multiple:g} times for at least {rules.CORE_S} s; events under "
            f"{rules.JOINED_S} s apart were joined (after Wamsley et al. 2012 and Purcell et al. 2017). Slow "
            f"({_span(parameters.slow_spindles_hz)} Hz) and fast spindles "
            f"({_span(parameters.fast_spindles_hz)} Hz) were each sought in the same way."
        )
        if parameters.own_bands:
            yield (
                "Where a channel's spectrum had a peak in one of these two bands, the band was centred on "
                f"it, with up to {rules.OWN_REACH_HZ} Hz on each side."
            )
    if pd.notna(counts["slow_wave"]):
        yield (
            f"Slow waves ({counts['slow_wave']:,.0f}) at {_span(rules.SLOW_BAND_HZ)} Hz had a negative "
            f"half-wave of {_span(rules.NEGATIVE_S)} s and then a positive one of {_span(rules.POSITIVE_S)} "
            "s (after Massimini et al. 2004 and Carrier et al. 2011)."
        )
    fixed = (
        f"had a trough of {_span(rules.TROUGH_UV)} µV, a peak of {_span(rules.CREST_UV)} µV and "
        f"{_span(rules.HEIGHT_UV)} µV between the two"
    )
    amplitudes = {
        "fixed": fixed,
        "assumed": f"{fixed}, if the median epoch's standard deviation is {parameters.assumed_spread_uv} µV",
        "relative": f"exceeded {parameters.relative_multiple:g} times the channel's median wave in both "
        "trough and height",
        "": "were not sought, since the unit was unknown",
    }
    for rule, n_channels in result.tables["channels"]["slow_wave_rule"].value_counts().items():
        yield f"In {counted(n_channels, 'channel')}, slow waves {amplitudes[rule]}."


def _coupling(n_subjects: int) -> str:
    test = "its rank among those"
    if n_subjects > 1:
        test = "a t test across subjects of its excess over their mean"
    return (
        "A spindle was coupled if its power peaked within a slow wave, and had the Hilbert phase of the "
        "slow band at that moment (0° at the positive peak). Strength, the length of the mean phase vector "
        f"of at least {rules.FEWEST_COUPLED} spindles, was set against {rules.N_SHIFTS} random shifts of "
        f"each spindle within its wave, by {test}, with Holm's adjustment over bands and stages."
    )


def relation_sentences(tests: pd.DataFrame, null: str) -> Iterator[str]:
    """Yield the sentences on the correlations, which were tested against `null`."""
    yield (
        "A skew-scale mixture (Hatamoto et al. 2025) was fitted to each epoch of the main channel. Its "
        "tail weight and skew were related to the epoch's numbers of events by Spearman's correlation, "
        f"within each night and stage of at least {FEWEST_EPOCHS} epochs, of which {FEWEST_DIFFERING} or "
        "more differed from the commonest count."
    )
    if tests["p"].count():
        yield (
            f"Each subject's mean Fisher z was tested against {null} by a t test across subjects, with "
            f"Holm's adjustment for {counted(tests['p'].count(), 'test')}."
        )
    else:
        yield "No test was made, for lack of several subjects."
