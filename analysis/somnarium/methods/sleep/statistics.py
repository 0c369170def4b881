"""The figures of a sleep report. What a night cannot tell is NaN, and never 0."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from somnarium.methods.sleep.phases import ASLEEP, NREM, Phase, between, minutes, sleep_among
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

CYCLE_NREM_MIN, CYCLE_REM_MIN = 15, 5
LASTING_MIN = 10
STAGE_NAMES = {"N1": "n1", "N2": "n2", "N3": "n3", "R": "rem"}
INDEX_KINDS = {
    "arousal_index": ("arousal",),
    "apnoea_hypopnoea_index": ("apnoea", "hypopnoea"),
    "apnoea_index": ("apnoea",),
    "hypopnoea_index": ("hypopnoea",),
    "desaturation_index": ("desaturation",),
}


class Cycle(NamedTuple):
    onset_s: float
    duration_s: float
    nrem_min: float
    rem_min: float


def sleep_statistics(night: Sequence[Phase], events: Sequence[Event] = ()) -> dict[str, float]:
    """`night` runs without a hole from the start of time in bed to its end.

    >>> night = [Phase(0, 600, "W"), Phase(600, 4200, "N2"), Phase(4200, 4800, "R")]
    >>> figures = sleep_statistics(night)
    >>> figures["sleep_latency_min"], figures["rem_latency_min"], figures["sleep_efficiency_percent"]
    (10.0, 60.0, 87.5)
    """
    sleep, cycles = sleep_among(night), sleep_cycles(night)
    in_bed_min, asleep_min = (night[-1].to_s - night[0].from_s) / 60, minutes(night, ASLEEP)
    onset_s = sleep[0].from_s if sleep else math.nan
    period = between(night, onset_s, sleep[-1].to_s) if sleep else []
    period_min = (sleep[-1].to_s - onset_s) / 60 if sleep else 0.0
    # Movement and unscored epochs neither begin nor split an awakening.
    awake = [phase.stage == "W" for phase in period if phase.stage in SLEEP_STAGES]

    def latency_min(stage: str) -> float:
        return (next((phase.from_s for phase in sleep if phase.stage == stage), math.nan) - onset_s) / 60

    figures = {
        "time_in_bed_min": in_bed_min,
        "sleep_period_min": period_min,
        "total_sleep_min": asleep_min,
        "sleep_efficiency_percent": 100 * asleep_min / in_bed_min,
        "maintenance_efficiency_percent": 100 * asleep_min / (period_min or math.nan),
        "sleep_latency_min": (onset_s - night[0].from_s) / 60,
        "persistent_sleep_latency_min": (lasting_sleep_onset_s(night) - night[0].from_s) / 60,
        "n3_latency_min": latency_min("N3"),
        "rem_latency_min": latency_min("R"),
        "wake_after_onset_min": minutes(period, ["W"]) if sleep else math.nan,
        "awakenings": sum(is_wake for is_wake, _ in groupby(awake)) if sleep else math.nan,
        "cycles": len(cycles),
        "mean_cycle_min": sum(cycle.duration_s for cycle in cycles) / 60 / (len(cycles) or math.nan),
        "wake_min": minutes(night, ["W"]),
        "movement_min": minutes(night, ["MOVEMENT"]),
        "unscored_min": minutes(night, [UNSCORED]),
    }
    for stage, name in STAGE_NAMES.items():
        figures[f"{name}_min"] = minutes(night, [stage])
        figures[f"{name}_percent"] = 100 * minutes(night, [stage]) / (asleep_min or math.nan)
    for name, kinds in INDEX_KINDS.items():
        own = [event for event in events if event.kind in kinds]
        figures[name] = 60 * count_in_sleep(own, sleep) / asleep_min if own and sleep else math.nan
    return figures


def lasting_sleep_onset_s(night: Sequence[Phase]) -> float:
    """The start of the first 10 min of sleep that nothing breaks.

    >>> lasting_sleep_onset_s([Phase(0, 570, "N2"), Phase(570, 600, "W"), Phase(600, 1200, "N1")])
    600
    """
    for is_asleep, run in groupby(night, lambda phase: phase.stage in ASLEEP):
        phases = list(run)
        if is_asleep and minutes(phases, ASLEEP) >= LASTING_MIN - 1e-9:
            return phases[0].from_s
    return math.nan


def sleep_cycles(night: Sequence[Phase]) -> list[Cycle]:
    """Complete cycles, after Feinberg and Floyd (1979): an NREM period, and the REM period that ends it."""
    sleep, periods = sleep_among(night), list[list[Phase]]()
    for phase in (phase for phase in sleep if phase.stage == "R"):
        if not periods or minutes(between(sleep, periods[-1][-1].to_s, phase.from_s), NREM) >= CYCLE_NREM_MIN:
            periods.append([])
        periods[-1].append(phase)
    cycles: list[Cycle] = []
    after_s = night[0].from_s
    for period in periods:
        nrem = [
            phase for phase in sleep if phase.stage in NREM and after_s <= phase.from_s < period[0].from_s
        ]
        if minutes(nrem, NREM) < CYCLE_NREM_MIN:  # REM at sleep onset ends no cycle.
            after_s = period[-1].to_s
        elif not cycles or minutes(period, ["R"]) >= CYCLE_REM_MIN:
            onset_s, after_s = nrem[0].from_s, period[-1].to_s
            own = between(sleep, onset_s, after_s)
            cycles.append(Cycle(onset_s, after_s - onset_s, minutes(own, NREM), minutes(own, ["R"])))
    return cycles


def count_in_sleep(events: Sequence[Event], sleep: Sequence[Phase]) -> int:
    """Events of which some part lies in sleep. Those that overlap, as on two channels, count as one."""
    spans: list[tuple[float, float]] = []
    for event in sorted(events, key=lambda event: event.onset_s):
        to_s = event.onset_s + max(event.duration_s, 1e-3)
        if spans and event.onset_s < spans[-1][1] - 1e-6:
            spans[-1] = spans[-1][0], max(spans[-1][1], to_s)
        else:
            spans.append((event.onset_s, to_s))
    ends_s = [phase.to_s for phase in sleep]
    following = ((bisect_right(ends_s, from_s), to_s) for from_s, to_s in spans)
    return sum(k < len(sleep) and sleep[k].from_s < to_s for k, to_s in following)
