"""The finding and the methods paragraph of sleep-events."""

from importlib import metadata

import pandas as pd

from somnarium.analyses.sleep_events.cohort import FEWEST_MIN, KIND_TITLES
from somnarium.analyses.sleep_events.night import FASTEST_HZ
from somnarium.analyses.sleep_events.parameters import EventParameters
from somnarium.basics.words import counted, listed
from somnarium.framework.analysis import Result
from somnarium.framework.manuscript import cohort_sentence, left_out_sentence, signal_sentences
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.methods.waves.detection import HIGHEST_RMS_UV, PRESETS, RMS_SPREADS
from somnarium.methods.waves.relations import FEWEST_DIFFERING, FEWEST_EPOCHS
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import UNSCORED

Found = Result[EventParameters]
_REASONS = {"stage": "of other stages", "amplitude": "of implausible amplitude"}
_USUAL_STAGES = {"spindle": "N2", "slow_wave": "N3"}
_PRESET_WORDS = {"yasa": "by YASA's strict thresholds", "sensitive": "by the sensitive thresholds"}
_DIRECTIONS = {"tail_weight": ("lighter tails", "heavier tails"), "skew": ("lower skew", "higher skew")}


def finding(result: Found) -> str:
    nights = result.tables["_nights"].dropna(subset="count")
    densities = [_density(result, kind, own) for kind, own in nights.groupby("kind", sort=False)]
    opening = (
        f"The main channel has {listed(densities)}." if densities else "No main channel could be searched."
    )
    relation = _relation(result.tables.get("relations", pd.DataFrame()))
    return f"{opening} {relation}"


def _density(result: Found, kind: str, nights: pd.DataFrame) -> str:
    """Slow waves at an assumed amplitude are never averaged with those in µV."""
    rule = _PRESET_WORDS[result.parameters.preset] if kind == "spindle" else ""
    if kind == "slow_wave" and (known := nights["unit"] == "µV").any():
        nights = nights[known]
    elif kind == "slow_wave":
        rule = "at an assumed amplitude"
    minutes = nights.groupby("stage")["minutes"].sum()
    stage = _USUAL_STAGES[kind] if _USUAL_STAGES[kind] in minutes else minutes.idxmax()
    each = nights[nights["stage"] == stage].groupby("subject")["density_per_min"].mean()
    where = "without stages" if stage == UNSCORED else f"in {stage_title(stage)}"
    remarks = "; ".join(filter(None, [f"mean of {len(each)} subjects" * (len(each) > 1), rule]))
    where += f" ({remarks})" * bool(remarks)
    return f"{each.mean():.2f} {KIND_TITLES[kind].lower()}s a minute {where}"


def _relation(tests: pd.DataFrame) -> str:
    if tests.empty:
        return "There are too few scored epochs or events to relate them to tails and skew."
    if tests["p"].isna().all():
        return "Their relation to tails and skew is only described, since a test needs several subjects."
    firm = tests[tests["p_holm"] < SIGNIFICANCE]
    chance = firm.get("chance_rho", 0.0)  # Version 0.1.0 tested against zero.
    firm = firm.assign(chance=chance)[(firm["rho"] - chance) * firm["rho"] > 0]
    against = ", against {:.2f} by chance" * ("chance_rho" in tests)
    clauses = [
        f"more {KIND_TITLES[kind].lower()}s have {_DIRECTIONS[feature][rising]} in "
        + listed(
            f"{stage_title(row.stage)} (ρ = {row.rho:.2f}{against.format(row.chance)})".replace("-", "−")
            for row in own.itertuples()
        )
        for (kind, feature, rising), own in firm.groupby(["kind", "feature", (firm["rho"] > 0).astype(int)])
    ]
    if not clauses:
        return (
            "Across subjects, no relation to an epoch's tail weight or skew goes significantly beyond chance."
        )
    return f"Epochs with {'; those with '.join(clauses)}, at Holm-adjusted p < 0.05 across subjects."


def methods(result: Found) -> str:
    parameters, channels = result.parameters, result.tables["channels"]
    preset = PRESETS[parameters.preset]
    counts = result.tables["by_stage"].groupby("kind")["count"].sum(min_count=1)
    montages = channels.groupby("recording", sort=False)["channel"].agg(", ".join)
    unscored = sum(not result.sources[name].scoring for name in montages.index)
    sentences = [
        cohort_sentence(result.sources[name] for name in montages.index),
        signal_sentences(parameters, montages, channels["read_hz"])
        + f" For detection, faster channels were resampled to {FASTEST_HZ} Hz."
        * bool(channels["read_hz"].gt(FASTEST_HZ).any()),
        f"Events were detected in {listed(map(stage_title, parameters.stages))}"
        f"{f' (and throughout {unscored} without a scoring)' * bool(unscored)} with YASA "
        f"{metadata.version('yasa')} (Vallat and Walker 2021).",
        "In the main channels: "
        + left_out_sentence(result.tables["_left_out"]["left_out"], parameters.epoch_s, _REASONS).replace(
            "Of", "of", 1
        ),
    ]
    if pd.notna(counts["spindle"]):
        sentences.append(
            f"Spindles ({counts['spindle']:,.0f} in all channels) lasted 0.5–2 s at "
            f"{preset.band_hz[0]}–{preset.band_hz[1]} Hz, with a relative power of at least "
            f"{preset.relative_power}, a correlation with the broad band of at least {preset.correlation}, "
            f"and a moving RMS {RMS_SPREADS} trimmed standard deviations above the night's mean, or above "
            f"{HIGHEST_RMS_UV:g} µV (after Lacourse et al. 2019)."
        )
    if pd.notna(counts["slow_wave"]):
        sentences.append(
            f"Slow waves ({counts['slow_wave']:,.0f}) at 0.3–1.5 Hz had a trough of 40–200 µV in a "
            "half-wave of 0.3–1.5 s, then a peak of 10–150 µV in one of 0.1–1 s, and 75–350 µV "
            "between the two (after Massimini et al. 2004 and Carrier et al. 2011)."
        )
    if n_unknown := channels["unit"].ne("µV").sum():
        spread = parameters.assumed_spread_uv
        fate = (
            f"assumed a median epoch's standard deviation of {spread:g} µV" if spread else "were not sought"
        )
        sentences.append(
            f"In {counted(n_unknown, 'channel')} of unknown unit the RMS threshold had no cap, and slow "
            f"waves {fate}."
        )
    if len(tests := result.tables.get("relations", pd.DataFrame())):
        null = (
            "that of phase-randomised copies of the epochs, put through the same detector and fit,"
            if "chance_rho" in tests
            else "zero"
        )
        sentences.append(
            "A skew-scale mixture (Hatamoto et al. 2025) was fitted to each epoch of the main channel. Its "
            "tail weight and skew were related to the epoch's numbers of events by Spearman's correlation, "
            f"within each night and stage of at least {FEWEST_EPOCHS} epochs, of which {FEWEST_DIFFERING} or "
            "more differed from the commonest count. "
            + (
                f"Each subject's mean Fisher z was tested against {null} by a t test across subjects, with "
                f"Holm's adjustment for {counted(tests['p'].count(), 'test')}."
                if tests["p"].count()
                else "No test was made, for lack of several subjects."
            )
        )
    if "group_means" in result.tables or "condition_means" in result.tables:
        sentences.append(f"Comparisons used the main channel, in stages of {FEWEST_MIN} min or more.")
    return " ".join(sentences)
