"""Where a night begins and ends: at the lights marks, or by trimming, or with the scoring."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from somnarium.methods.sleep.phases import ASLEEP, Phase, minutes, sleep_among
from somnarium.reading.scorings.events import Event

# A mark further than this outside the scored epochs says nothing about them.
REACH_S = 3600
# A "lights off" event of this length covers the dark, and its end is lights on.
DARK_EVENT_S = 600
# Sleep on the two sides of such a break is of two nights, however long both are.
DAY_BREAK_H = 8
# Anything shorter may be a nap or an excerpt.
WHOLE_NIGHT_H = 5

# The labels of the lights marks that a person has set for a night.
SET_OFF, SET_ON = "Lights off (set)", "Lights on (set)"

Basis = Literal["lights", "trimmed", "scoring"]
_Span = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Trimming:
    over_h: float = 12.0
    break_min: float = 60.0
    margin_min: float = 30.0


@dataclass(frozen=True)
class Limits:
    """`unused` are the lights marks that set neither limit."""

    from_s: float
    to_s: float
    from_basis: Basis
    to_basis: Basis
    unused: list[Event]


def night_limits(phases: Sequence[Phase], events: Sequence[Event], trimming: Trimming) -> Limits:
    """`phases` must not be empty. A person's own lights marks hold, whatever else is marked or scored."""
    limits = _inferred_limits(phases, events, trimming)
    decided = {event.label: event.onset_s for event in events if event.label in (SET_OFF, SET_ON)}
    if SET_OFF in decided and decided[SET_OFF] < decided.get(SET_ON, limits.to_s):
        limits = replace(limits, from_s=decided[SET_OFF], from_basis="lights")
    if SET_ON in decided and decided[SET_ON] > limits.from_s:
        limits = replace(limits, to_s=decided[SET_ON], to_basis="lights")
    used = {("lights_off", limits.from_s), ("lights_on", limits.to_s)}
    return replace(limits, unused=[mark for mark in limits.unused if (mark.kind, mark.onset_s) not in used])


def with_lights_set(events: Sequence[Event], off_s: float | None, on_s: float | None) -> list[Event]:
    """With a person's own lights marks in place of the others of their kind."""
    own = [
        Event(at_s, 0, label) for label, at_s in {SET_OFF: off_s, SET_ON: on_s}.items() if at_s is not None
    ]
    kept = [event for event in events if event.kind not in {mark.kind for mark in own}]
    return sorted([*kept, *own], key=lambda event: event.onset_s)


def _inferred_limits(phases: Sequence[Phase], events: Sequence[Event], trimming: Trimming) -> Limits:
    first_s, last_s = phases[0].from_s, phases[-1].to_s
    sleep = sleep_among(phases)
    day_long = bool(sleep) and last_s - first_s > 3600 * trimming.over_h
    main = _main_sleep(sleep, 60 * trimming.break_min) if day_long else sleep or phases
    onset_s, end_s = main[0].from_s, main[-1].to_s
    # The margin stops at a nap, which would otherwise become the night's sleep onset.
    before_s = max([first_s, *(phase.to_s for phase in sleep if phase.to_s <= onset_s)])
    after_s = min([last_s, *(phase.from_s for phase in sleep if phase.from_s >= end_s)])
    margin_s = 60 * trimming.margin_min if day_long else math.inf
    from_s, to_s = max(before_s, onset_s - margin_s), min(after_s, end_s + margin_s)

    marks = _marks(events)
    near = [mark for mark in marks if first_s - REACH_S <= mark.onset_s <= last_s + REACH_S]
    off_s, on_s = _dark(near, main)
    if day_long and math.isinf(on_s - off_s):  # A lone mark hours from the night belongs to a nap.
        longest_s, break_s = 3600 * trimming.over_h, 60 * trimming.break_min
        off_s = -math.inf if off_s < min(to_s - longest_s, onset_s - break_s) else off_s
        on_s = math.inf if on_s > max(from_s + longest_s, end_s + break_s) else on_s
    used = {("lights_off", off_s), ("lights_on", on_s)}
    return Limits(
        off_s if math.isfinite(off_s) else from_s,
        on_s if math.isfinite(on_s) else to_s,
        "lights" if math.isfinite(off_s) else "trimmed" if day_long else "scoring",
        "lights" if math.isfinite(on_s) else "trimmed" if day_long else "scoring",
        [mark for mark in marks if (mark.kind, mark.onset_s) not in used],
    )


def _main_sleep(sleep: Sequence[Phase], break_s: float) -> list[Phase]:
    """Long breaks part sleep into episodes. The night is the run of them with the most sleep, less half of
    the breaks inside it. So a night with a long awakening stays whole, and dozing by day stays outside.
    """
    episodes = [[sleep[0]]]
    for phase in sleep[1:]:
        if phase.from_s - episodes[-1][-1].to_s >= break_s:
            episodes.append([])
        episodes[-1].append(phase)
    runs: list[tuple[float, list[Phase]]] = []  # The best that ends with each episode, and its worth.
    for episode in episodes:
        worth_min, run = runs[-1] if runs else (0.0, [])
        awake_s = episode[0].from_s - run[-1].to_s if run else 0
        worth_min = worth_min - awake_s / 120 if awake_s < 3600 * DAY_BREAK_H else 0
        runs.append((max(worth_min, 0) + minutes(episode, ASLEEP), (run if worth_min > 0 else []) + episode))
    return max(runs)[1]


def _marks(events: Sequence[Event]) -> list[Event]:
    marks = [event for event in events if event.kind in ("lights_off", "lights_on")]
    if all(mark.kind == "lights_off" for mark in marks):
        lasting = [mark for mark in marks if mark.duration_s >= DARK_EVENT_S]
        marks += [Event(mark.onset_s + mark.duration_s, 0, "Lights on") for mark in lasting]
    return [mark for _, mark in sorted({(mark.onset_s, mark.kind): mark for mark in marks}.items())]


def _dark(marks: Sequence[Event], main: Sequence[Phase]) -> _Span:
    """From the first to the last dark stretch that holds some of `main`. An unmarked end is infinite."""

    def held_s(span: _Span) -> float:
        return sum(max(0.0, min(span[1], phase.to_s) - max(span[0], phase.from_s)) for phase in main)

    spans = [span for span in _dark_spans(marks, main[0].from_s, main[-1].to_s) if held_s(span) > 0]
    whole = -math.inf, math.inf
    dark = (spans[0][0], spans[-1][1]) if spans else whole
    # One mark alone is not believed against most of the night.
    return whole if math.isinf(dark[1] - dark[0]) and held_s(dark) < held_s(whole) / 2 else dark


def _dark_spans(marks: Sequence[Event], onset_s: float, end_s: float) -> list[_Span]:
    """Of repeated marks, the last off before sleep's onset counts, and the first on after its end."""

    spans: list[_Span] = []
    for mark in marks:
        at_s, is_dark = mark.onset_s, bool(spans) and spans[-1][1] == math.inf
        if mark.kind == "lights_on":
            if not spans:
                spans.append((-math.inf, at_s))
            elif is_dark or spans[-1][1] < end_s:
                spans[-1] = spans[-1][0], at_s
        elif not is_dark:
            spans.append((at_s, math.inf))
        elif at_s <= onset_s:
            spans[-1] = at_s, math.inf
    return spans
