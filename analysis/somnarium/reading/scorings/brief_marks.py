"""A rapid eye movement is called `REM` too. Its length and its place tell it from the stage."""

from bisect import bisect_right
from itertools import pairwise

from somnarium.reading.scorings.stages import stage_named
from somnarium.reading.scorings.timeline import Mark, Timeline

BRIEF_S = 4.0


def with_brief_marks_as_events(timeline: Timeline) -> Timeline:
    """Those inside a longer stage, and those of a list that has nothing but one such label here and there."""
    if timeline.timing != "seconds":
        return timeline
    staged = sorted((mark for mark in timeline.marks if stage_named(mark.label)), key=lambda m: m.onset)
    brief = [mark for mark in staged if 0 < mark.duration < BRIEF_S]
    lasting = [mark for mark in staged if mark.duration >= BRIEF_S]
    onsets = [mark.onset for mark in lasting]

    def lies_in_a_stage(mark: Mark) -> bool:
        before = bisect_right(onsets, mark.onset) - 1
        return before >= 0 and mark.onset + mark.duration / 2 < onsets[before] + lasting[before].duration

    events = set(brief if _are_scattered(brief) and not lasting else filter(lies_in_a_stage, brief))
    if not events:
        return timeline
    marks = [mark for mark in timeline.marks if mark not in events]
    return timeline.with_changes(
        marks=marks,
        events=[*timeline.events, *(mark for mark in brief if mark in events)],
        only_stages=timeline.only_stages and bool(marks),
    )


def _are_scattered(marks: list[Mark]) -> bool:
    touching = sum(abs(a.onset + a.duration - b.onset) < 0.01 for a, b in pairwise(marks))
    return len({mark.label for mark in marks}) == 1 and 2 * touching < len(marks)
