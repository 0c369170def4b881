"""The scoring and the events that a file would add."""

from collections.abc import Mapping
from dataclasses import replace

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.reading.folders.findings import RecordingFacts
from somnarium.reading.folders.items import AnyItem
from somnarium.reading.scorings.alignment import placed, placed_events
from somnarium.reading.scorings.building import build_events, build_scoring, has_stages
from somnarium.reading.scorings.codes import CodesNeededError, likeliest_codes
from somnarium.reading.scorings.events import recording_name
from somnarium.reading.scorings.timeline import Timeline


def read_annotations(
    item: AnyItem,
    timeline: Timeline,
    nights: Mapping[str, RecordingFacts | None],
    codes: Mapping[str, str],
    epoch_s: float | None,
) -> None:
    night = item.target or item.name
    if _brings_its_signals(item) and (inside := build_events(timeline)):
        item.events[night] = inside  # They hold whichever scoring is followed.
    if has_stages(timeline):
        _read_scoring(item, timeline, nights.get(night), codes, epoch_s)
    else:
        _read_events(item, timeline, nights)


def _brings_its_signals(item: AnyItem) -> bool:
    return item.makes_recording and bool(item.found.recording)


def _read_events(item: AnyItem, timeline: Timeline, nights: Mapping[str, RecordingFacts | None]) -> None:
    night = item.target or item.name
    facts = nights.get(night)
    clock, end_s = (facts.clock, facts.end_s) if facts else (None, None)
    events = build_events(timeline)
    by_name = {name.casefold(): name for name in nights}
    for covered in item.covers:
        if name := by_name.get(recording_name(covered).casefold()):
            item.events[name] = [event for event in events if event.recording == covered]
    if not item.covers and events and night:
        item.events[night] = events
    if item.found.kind == "events":
        item.summary = f"Event list ({timeline.layout}): {counted(len(events), 'event')}"
        item.warnings += timeline.warnings + (
            placed_events(events, timeline.start, clock, end_s)[1] if facts else []
        )
    if missing := item.covers and len(item.covers) - len(item.events):
        item.warnings.append(
            f"{missing} of the {len(item.covers)} recordings that it names are not in the study."
        )


def _read_scoring(
    item: AnyItem,
    timeline: Timeline,
    facts: RecordingFacts | None,
    codes: Mapping[str, str],
    epoch_s: float | None,
) -> None:
    clock, end_s = (facts.clock, facts.end_s) if facts else (None, None)
    length = epoch_s if timeline.timing == "epochs" and not timeline.epoch_s else None
    try:
        try:
            item.scoring = build_scoring(timeline, {}, length)
        except CodesNeededError as error:
            item.scoring = build_scoring(timeline, codes, length)
            _warn_of_another_scheme(item, error, codes)
    except InputError as error:
        if not _brings_its_signals(item):
            raise
        item.warnings.append(f"The stages inside it are not taken. {error}")  # The signals are still good.
        return
    if _brings_its_signals(item):
        item.scoring = replace(item.scoring, events=[])
    epochs = f"{counted(len(item.scoring.stages), 'epoch')} of {item.scoring.epoch_s:g} s"
    item.summary = (
        f"{item.summary}, with {epochs} scored"
        if item.found.recording
        else f"Scoring ({timeline.layout}): {epochs}"
    )
    item.warnings += [w for w in placed(item.scoring, clock, end_s).warnings if w not in item.warnings]


def _warn_of_another_scheme(item: AnyItem, needed: CodesNeededError, codes: Mapping[str, str]) -> None:
    """One answer serves the whole batch, so say where a file does not look like the rest."""
    scheme, own = likeliest_codes([needed])
    if len(own) >= 5 and any(codes.get(code) != stage for code, stage in own.items() if stage in ("W", "R")):
        item.warnings.append(
            f"On its own this file looks more like another scheme ({scheme}). Check its hypnogram."
        )
