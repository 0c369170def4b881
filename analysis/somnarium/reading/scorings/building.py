"""Turn a timeline's marks into a scoring and events: which marks are stages, and which are not."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

from somnarium.basics.limits import MAX_DURATION_S
from somnarium.basics.words import counted, listed, quoted
from somnarium.errors import InputError
from somnarium.reading.scorings.codes import CodesNeededError, code_key, digits_among_letters, format_codes
from somnarium.reading.scorings.epochs import (
    DEFAULT_EPOCH_S,
    JITTER_S,
    epoch_count,
    epoch_length,
    on_grid,
    stage_spans,
)
from somnarium.reading.scorings.events import (
    BY_MODEL,
    Event,
    event_kind,
    with_channels_joined,
    with_ends_joined,
)
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.stages import (
    UNSCORED,
    code_of,
    resembles_a_stage,
    stage_named,
    stand_in_stage,
)
from somnarium.reading.scorings.timeline import Mark, Timeline


def has_stages(timeline: Timeline, codes: Mapping[str, str] | None = None) -> bool:
    """An event list may hold a stray `W` or `?`. A scoring has mostly stages, or at least three."""
    named = [(codes or {}).get(code_key(mark.label)) or stage_named(mark.label) for mark in timeline.marks]
    stages = [stage for stage in named if stage not in (None, UNSCORED)]
    return timeline.only_stages or len(stages) >= 3 or 2 * len(stages) >= len(timeline.marks) > 0


def build_events(timeline: Timeline) -> list[Event]:
    scored = has_stages(timeline)
    others = [
        mark for mark in timeline.marks if not (timeline.only_stages or (scored and stage_named(mark.label)))
    ]
    return _events([*_known_events(timeline, timeline.epoch_s or DEFAULT_EPOCH_S), *others])


def build_scoring(timeline: Timeline, codes: Mapping[str, str], epoch_s: float | None = None) -> Scoring:
    """`codes` and `epoch_s` are the user's, and overrule what the file says."""
    for length, whose in [(epoch_s, "The"), (timeline.epoch_s, "The file's")]:
        if length is not None and not 1 <= length <= 30:
            raise InputError(f"{whose} epoch length is {length:g} s; expected 1 to 30 s.")
    warnings = list(timeline.warnings)
    staged, others = _split(timeline, codes, warnings)
    if timeline.timing == "epochs":
        length = epoch_s or timeline.epoch_s or DEFAULT_EPOCH_S
        if timeline.epoch_s not in (None, length):
            warnings.append(
                f"The file gives epochs of {timeline.epoch_s:g} s. They are read as {length:g} s, as asked."
            )
        if len(staged) > 20 and all(a.duration == 1 and a.label != b.label for a, b in pairwise(staged)):
            warnings.append(
                "The stage changes with every row. If the rows are phases, they need onsets or durations."
            )
        staged = [
            mark._replace(onset=mark.onset * length, duration=mark.duration * length) for mark in staged
        ]
    else:
        length = epoch_s or timeline.epoch_s or epoch_length(staged)
    first = staged[0].onset
    # Time zero stays on or before the first epoch, so that stages[k] is epoch k of the recording.
    origin = first if first < 0 else first - math.floor((first + 1e-6) / length) * length
    spans = stage_spans(staged, length, timeline.end_s, warnings)
    stages, off_grid = on_grid(spans, origin, length, epoch_count(spans, origin, length))
    if off_grid and length > 1:
        warnings.append(
            f"The stage changes within {counted(off_grid, 'epoch')}. Each has the stage of its larger part."
        )
    if not (epoch_s or timeline.epoch_s) and length != DEFAULT_EPOCH_S:
        warnings.append(f"The times in the file give epochs of {length:g} s.")
    passed_over = {mark.label for mark in others if not mark.duration and event_kind(mark.label) == "other"}
    if passed_over and not any(mark.duration for mark in staged):
        warnings.append(
            f"Read as events, and not as stages: {listed(map(quoted, sorted(passed_over)), most=6)}."
        )
    filled, events = _fill_holes(stages, others, origin, length)
    if holes := filled.count(None):
        warnings.append(f"The file gives no stage for {counted(holes, 'epoch')}, marked UNSCORED.")
    return Scoring(
        stages=[stage or UNSCORED for stage in filled],
        epoch_s=float(length),
        onset_s=round(origin, 6) + 0.0,
        start=timeline.start,
        by_model=any(mark.label == BY_MODEL for mark in [*timeline.events, *events]),
        events=_events([*_known_events(timeline, length), *events]),
        warnings=warnings,
    )


def _split(
    timeline: Timeline, codes: Mapping[str, str], warnings: list[str]
) -> tuple[list[Mark], list[Mark]]:
    """The marks that are stages, relabelled and in time order, and the rest."""
    labels = [mark.label for mark in timeline.marks]
    distinct = list(dict.fromkeys(labels))
    own = timeline.codes or digits_among_letters(distinct)
    known = {**own, **codes}
    meanings = {label: known.get(code_key(label)) or stage_named(label) for label in distinct}
    if used := {key: own[key] for key in sorted(map(code_key, distinct)) if key in own and key not in codes}:
        warnings.append(f"The numbers are read as the file defines them: {format_codes(used)}.")
    if overruled := {key: stage for key, stage in own.items() if codes.get(key, stage) != stage}:
        warnings.append(f"The codes given overrule the file's own: {format_codes(overruled)}.")
    if timeline.only_stages:
        meanings = {label: stage or stand_in_stage(label) for label, stage in meanings.items()}
        if unknown := {code_of(label) or label for label, stage in meanings.items() if stage is None}:
            raise CodesNeededError(
                labels,
                sorted(unknown, key=lambda label: (len(label), label)),
                known,
                timeline.usual_scheme,
                timeline.code_names,
            )
    elif vague := [label for label, stage in meanings.items() if not stage and resembles_a_stage(label)]:
        raise CodesNeededError(labels, vague, known)
    staged = [mark._replace(label=stage) for mark in timeline.marks if (stage := meanings[mark.label])]
    if not staged or not has_stages(timeline, codes):
        examples = ", ".join(
            quoted(label) for label in [*distinct, *(e.label for e in timeline.events[:1])][:5]
        )
        raise InputError(
            f"The file holds no sleep stages{f', only events such as {examples}' if examples else ''}."
        )
    return sorted(staged, key=lambda mark: mark.onset), [m for m in timeline.marks if not meanings[m.label]]


def _fill_holes(
    stages: list[str | None], others: Sequence[Mark], origin_s: float, epoch_s: float
) -> tuple[list[str | None], list[Mark]]:
    """A mark that sits exactly on epochs without a stage is standing in for one. The rest are events."""
    events, unknown = [], []
    for mark in others:
        first, count = (mark.onset - origin_s) / epoch_s, mark.duration / epoch_s
        epochs = range(round(first), round(first) + max(1, round(min(count, 1e6))))
        fits = abs(first - round(first)) + abs(count - round(count)) < JITTER_S / epoch_s
        if fits and 0 <= epochs.start <= len(stages) and not any(stages[epochs.start : epochs.stop]):
            if (stage := stand_in_stage(mark.label)) and epochs.stop * epoch_s <= MAX_DURATION_S:
                stages[epochs.start : epochs.stop] = [stage] * len(epochs)
            elif epochs.start < len(stages) and mark.duration and event_kind(mark.label) == "other":
                unknown.append(mark.label)
            if stage and event_kind(mark.label) == "other":
                continue
        events.append(mark)
    # One such mark may be chance. Several of one label are a stage in a word that we do not know.
    if repeated := [label for label, count in Counter(unknown).items() if count > 1]:
        raise CodesNeededError(unknown, repeated, {})
    return stages, events


def _known_events(timeline: Timeline, epoch_s: float) -> list[Mark]:
    if timeline.timing == "seconds" or timeline.events_in_seconds:
        return timeline.events
    return [
        mark._replace(onset=mark.onset * epoch_s, duration=(mark.duration or 1) * epoch_s)
        for mark in timeline.events
    ]


def _events(marks: Sequence[Mark]) -> list[Event]:
    events = [
        Event(round(mark.onset, 6), round(mark.duration, 6), mark.label, mark.recording, mark.channels)
        for mark in marks
        if mark.label not in ("", BY_MODEL)
    ]
    events.sort(key=lambda event: (event.recording or "", event.onset_s))
    return with_ends_joined(with_channels_joined(events))
