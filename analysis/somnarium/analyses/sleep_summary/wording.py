"""The finding and the methods paragraph of the sleep statistics."""

import pandas as pd

from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.basics.words import counted, duration_text
from somnarium.framework.analysis import Result
from somnarium.methods.sleep.limits import DAY_BREAK_H, WHOLE_NIGHT_H
from somnarium.methods.sleep.statistics import CYCLE_NREM_MIN, CYCLE_REM_MIN, LASTING_MIN

Summary = Result[SummaryParameters]


def findings(result: Summary) -> list[str]:
    """Return the sentence on how much was slept."""
    nights = result.tables["nights"].dropna(subset="total_sleep_min")
    if nights.empty:
        return ["No epoch has a stage, so there are no sleep statistics."]
    return _one_night(nights.iloc[0]) if len(nights) == 1 else [_many_nights(nights)]


def caveats(result: Summary) -> list[str]:
    """Return the sentences that limit the finding."""
    nights, sentences = result.tables["nights"].dropna(subset="total_sleep_min"), []
    if n_predicted := nights["by_model"].sum():
        sentences.append(f"A model predicted the stages{f' of {n_predicted}' if len(nights) > 1 else ''}.")
    if len(nights) > 1 and (n_trimmed := nights["trimmed"].sum()):
        sentences.append(f"Trimming set the limits of {counted(n_trimmed, 'night')}, and left out any naps.")
    if 0 < (n_short := nights["time_in_bed_min"].lt(60 * WHOLE_NIGHT_H).sum()) < len(nights):
        sentences.append(
            f"The means mix whole nights with {n_short} of under {WHOLE_NIGHT_H} h in bed, which may be "
            "naps or excerpts."
        )
    return sentences


def _one_night(night: pd.Series) -> list[str]:
    in_bed = f"{night['time_in_bed_min']:,.1f} min" + (" (trimmed)" if night["trimmed"] else " in bed")
    if not night["total_sleep_min"]:
        return [f"No sleep was scored in {in_bed}."]
    efficiency = night["sleep_efficiency_percent"]
    return [
        f"Sleep took {night['total_sleep_min']:,.1f} of {in_bed}, an efficiency of {efficiency:.1f}%.",
        f"N3 was {night['n3_percent']:.1f}% of it, and REM {night['rem_percent']:.1f}%.",
    ]


def _many_nights(nights: pd.DataFrame) -> str:
    asleep = nights.groupby("subject")["total_sleep_min"].mean()
    median, least, most = (duration_text(60 * round(value)) for value in asleep.quantile([0.5, 0, 1]))
    spread = f" (median of the subjects' means; from {least} to {most})" if len(asleep) > 1 else " on average"
    return (
        f"In {counted(len(nights), 'night')} of {counted(len(asleep), 'subject')}, total sleep was "
        f"{median}{spread}."
    )


def methods(result: Summary) -> list[str]:
    """Return the sentences that define the statistics."""
    nights, parameters = result.tables["nights"].dropna(subset="total_sleep_min"), result.parameters
    if nights.empty:
        return []
    n_off, n_on = (nights[basis].eq("lights").sum() for basis in ("from_basis", "to_basis"))
    sentences = [
        f"Time in bed ran from lights off (marked in {counted(n_off, 'night')}) to lights on (marked in "
        f"{n_on}), and otherwise from the first scored epoch to the last."
    ]
    if not n_off + n_on:
        sentences = ["With no lights marks, time in bed ran from the first scored epoch to the last."]
    if n_trimmed := nights["trimmed"].sum():
        sentences.append(
            f"In {counted(n_trimmed, 'scoring')} of over {parameters.trim_over_h:g} h, an unmarked limit was "
            f"instead set {parameters.trim_margin_min:g} min from the main sleep, which was the run of "
            f"episodes (parted by breaks of {parameters.nap_break_min:g} min to {DAY_BREAK_H} h) with the "
            "most sleep less half its breaks; without lights off, these have no sleep latency."
        )
    sentences.append(
        "Sleep onset was the first epoch of any sleep stage, and REM latency counted from it. Wake after "
        "onset and awakenings were taken between the first and the last epoch of sleep. Stage 4 counted as "
        "N3, and movement and unscored epochs as neither sleep nor wake. A cycle was at least "
        f"{CYCLE_NREM_MIN} min of NREM sleep and a REM period, which after the first needed "
        f"{CYCLE_REM_MIN} min (after Feinberg and Floyd 1979)."
    )
    if nights["persistent_sleep_latency_min"].notna().any():
        sentences.append(f"Persistent sleep began with the first {LASTING_MIN} min of unbroken sleep.")
    n_arousal, n_breathing = nights[["arousal_index", "apnoea_hypopnoea_index"]].count()
    if n_arousal or n_breathing:
        sentences.append(
            f"The arousal index ({counted(n_arousal, 'night')}) and the apnoea–hypopnoea index "
            f"({counted(n_breathing, 'night')}) are marked events that touch sleep, per hour of sleep."
        )
    return sentences
