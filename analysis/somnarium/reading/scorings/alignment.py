"""Place a scoring and its events on a recording's time axis, and on an analysis's grid of epochs."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from somnarium.basics.limits import MAX_DURATION_S
from somnarium.basics.words import counted, duration_text
from somnarium.reading.scorings.clocks import DAY_S, seconds_of_day
from somnarium.reading.scorings.epochs import on_grid
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.stages import UNSCORED

Clock = dt.datetime | dt.time | None
# What EDF+ prescribes for a date that has been removed.
_ANONYMOUS_START = dt.datetime(1985, 1, 1)


@dataclass(frozen=True)
class Alignment:
    """`offset_s` is when the scoring's time zero falls, in seconds after the recording's first sample."""

    offset_s: float
    warnings: list[str]


def align(start: Clock, span_s: float, recording_start: Clock, recording_end_s: float) -> Alignment:
    """By clock time where both sides have one and then overlap. Otherwise from the start."""
    if start is None or recording_start is None or _ANONYMOUS_START in (start, recording_start):
        return Alignment(0.0, [])

    def overlap_s(offset_s: float) -> float:
        return min(recording_end_s, offset_s + span_s) - max(0.0, offset_s)

    warnings = []
    same_day = (seconds_of_day(start) - seconds_of_day(recording_start)) % DAY_S
    candidates = [same_day + day * DAY_S for day in range(-1, MAX_DURATION_S // DAY_S)]
    offset_s = max(candidates, key=lambda candidate: (round(overlap_s(candidate)), -abs(candidate)))
    if isinstance(start, dt.datetime) and isinstance(recording_start, dt.datetime):
        if overlap_s(exact := (start - recording_start).total_seconds()) > 0:
            offset_s = exact
        else:
            warnings.append("It has another date than the recording. Check that the two belong together.")
    if overlap_s(offset_s) <= 0:
        return Alignment(
            0.0,
            [
                f"It starts at {start:%H:%M:%S} and the recording at {recording_start:%H:%M:%S}, so by the "
                "clock they do not meet. It is aligned from the start instead. Check that the two belong "
                "together."
            ],
        )
    if abs(offset_s) >= 1:
        side = "after" if offset_s > 0 else "before"
        warnings.append(
            f"By the clock it starts {duration_text(abs(offset_s))} {side} the recording, and is placed so."
        )
    return Alignment(round(offset_s, 6), warnings)


def placed(
    scoring: Scoring, clock: Clock, recording_end_s: float | None, offset_s: float | None = None
) -> Scoring:
    """The scoring with its times counted from the recording's first sample, and with any doubts about that.

    `offset_s` is the user's own, and replaces the alignment by the clock.
    """
    warnings = list(scoring.warnings)
    if offset_s is None:
        alignment = align(scoring.start, scoring.end_s, clock, recording_end_s or scoring.end_s)
        offset_s, warnings = alignment.offset_s, warnings + alignment.warnings
    moved = replace(
        scoring,
        onset_s=scoring.onset_s + offset_s,
        start=None,
        events=shifted_events(scoring.events, offset_s),
    )
    if recording_end_s is not None and (mismatch := _length_warning(moved, recording_end_s)):
        warnings.append(mismatch)
    return replace(moved, warnings=warnings)


def placed_events(
    events: Sequence[Event], start: Clock, clock: Clock, recording_end_s: float | None
) -> tuple[list[Event], list[str]]:
    """The same for an event list whose time zero is at `start`."""
    span_s = max((event.onset_s + event.duration_s for event in events), default=0.0) + 1
    alignment = align(start, span_s, clock, recording_end_s or span_s)
    moved = shifted_events(events, alignment.offset_s)
    outside = sum(not -event.duration_s <= event.onset_s <= (recording_end_s or math.inf) for event in moved)
    if outside:
        return moved, [*alignment.warnings, f"{counted(outside, 'event')} outside the recording."]
    return moved, alignment.warnings


def time_of_day(clock: Clock) -> dt.time | None:
    return None if clock == _ANONYMOUS_START else clock.time() if isinstance(clock, dt.datetime) else clock


def shifted_events(events: Sequence[Event], offset_s: float) -> list[Event]:
    return [replace(event, onset_s=round(event.onset_s + offset_s, 6)) for event in events]


def _length_warning(scoring: Scoring, recording_end_s: float) -> str | None:
    """Why a scoring that is already placed may not belong to this recording. An unscored tail is no sign."""
    tail = next((len(list(run)) for stage, run in groupby(reversed(scoring.stages)) if stage == UNSCORED), 0)
    tail = tail if scoring.stages[-1] == UNSCORED else 0
    if (
        scoring.end_s - (tail + 1) * scoring.epoch_s
        < recording_end_s
        < scoring.end_s + max(scoring.epoch_s, 30)
    ):
        return None
    surplus_s = scoring.end_s - recording_end_s
    warning = (
        f"It ends {duration_text(abs(surplus_s))} {'after' if surplus_s > 0 else 'before'} the recording "
        "does."
    )
    for epoch_s in sorted({30, 20, 15, 10, 5, 4, 2, 1} - {scoring.epoch_s}):
        if (
            math.isclose(len(scoring.stages) * epoch_s, recording_end_s, abs_tol=30)
            and len(scoring.stages) > 20
        ):
            return f"{warning} It would fit with epochs of {epoch_s} s instead of {scoring.epoch_s:g} s."
    return warning


def stages_on_grid(scoring: Scoring, epoch_s: float, n_epochs: int, *, keep_n4: bool = False) -> list[str]:
    """The majority stage of each epoch of a grid from time zero. N4 counts as N3 unless `keep_n4`."""
    stages = scoring.stages if keep_n4 else ["N3" if stage == "N4" else stage for stage in scoring.stages]
    spans, position = [], 0
    for stage, run in groupby(stages):
        first, position = position, position + len(list(run))
        spans.append(
            (scoring.onset_s + first * scoring.epoch_s, scoring.onset_s + position * scoring.epoch_s, stage)
        )
    return [stage or UNSCORED for stage in on_grid(spans, 0.0, epoch_s, n_epochs)[0]]


def on_one_grid(scorings: Sequence[Scoring], *, keep_n4: bool = False) -> list[Scoring]:
    """Placed scorings on the same epochs: those that they share, or else 30-s epochs through time zero."""
    lengths = {scoring.epoch_s for scoring in scorings}
    phases = {round(scoring.onset_s % scoring.epoch_s, 3) % scoring.epoch_s for scoring in scorings}
    epoch_s = min(lengths) if len(lengths) == 1 else 30.0
    onset_s = min(phases) if len(lengths) == len(phases) == 1 else 0.0
    n_before = max(0, round((onset_s - min(scoring.onset_s for scoring in scorings)) / epoch_s))
    onset_s = round(onset_s - n_before * epoch_s, 6)
    n_epochs = max(1, round((max(scoring.end_s for scoring in scorings) - onset_s) / epoch_s))
    moved = [replace(scoring, onset_s=scoring.onset_s - onset_s) for scoring in scorings]
    return [
        Scoring(
            stages=stages_on_grid(own, epoch_s, n_epochs, keep_n4=keep_n4), epoch_s=epoch_s, onset_s=onset_s
        )
        for own in moved
    ]


def covering(scoring: Scoring, end_s: float) -> Scoring:
    """A placed scoring, with unscored epochs added until it has all whole ones up to `end_s`."""
    before, after = (
        max(0, math.floor(lack_s / scoring.epoch_s + 1e-6))
        for lack_s in (scoring.onset_s, end_s - scoring.end_s)
    )
    stages = [*[UNSCORED] * before, *scoring.stages, *[UNSCORED] * after]
    return replace(scoring, stages=stages, onset_s=round(scoring.onset_s - before * scoring.epoch_s, 6))


def consensus(scorings: Sequence[Scoring]) -> Scoring:
    """The stage from at least two of the placed scorings, and more than half of those that score the epoch.

    Stages 3 and 4 agree as N3, and stay N4 only where that has a majority of its own.
    """
    each, stages = on_one_grid(scorings, keep_n4=True), []
    for given in zip(*(scoring.stages for scoring in each), strict=True):
        votes = [stage for stage in given if stage != UNSCORED]
        counts = Counter(votes)
        if counts["N4"] < 2 or 2 * counts["N4"] <= len(votes):
            counts["N3"] += counts.pop("N4", 0)
        stage, count = counts.most_common(1)[0]
        stages.append(stage if count >= 2 and 2 * count > len(votes) else UNSCORED)
    return replace(each[0], stages=stages)
