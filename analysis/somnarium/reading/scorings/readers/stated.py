"""What a file states beside its rows: the epoch length, the start, the lights and the codes."""

import datetime as dt
import re

from somnarium.errors import InputError
from somnarium.reading.files.text import number
from somnarium.reading.scorings.clocks import DAY_S, elapsed_seconds, parse_stamp, seconds_of_day
from somnarium.reading.scorings.codes import legend_in
from somnarium.reading.scorings.meanings import meaning_of
from somnarium.reading.scorings.timeline import Mark, Timeline

_EPOCH_NOTE = re.compile(
    r"(?:epoch[ _-]?(?:length|duration|size|len)\W{0,4}(?:s|sec|seconds)?\W{1,4}|"
    r"1 value per )(\d+(?:[.,]\d+)?)"
    r"|epochs?(?: of)?\W{1,3}(\d+(?:[.,]\d+)?)[ -]?s(?:ec\w*)?\b|\b(\d+)[ -]?s(?:ec\w*)?[ -]epoch",
    re.IGNORECASE,
)
_EPOCH_KEY = re.compile(r"epoch ?(s|sec|seconds|size|len\w*|dur\w*)?( s| sec)?|freq", re.IGNORECASE)
_START_KEY = re.compile(
    r"orig time|meas date|(recording |record |study )?start( ?date)?( ?time)?|startzeit", re.IGNORECASE
)
_PAIR = re.compile(r"^[#*\s\"]*([^\W\d][\w ()/]*?)[\s\"]*[:=,;\t][\s,;\"]*(.*?)[\s,;\"]*$")


def with_notes(timeline: Timeline, text: str) -> Timeline:
    """Take in what the lines above the table state."""
    first_line = min((mark.line for mark in [*timeline.marks, *timeline.events]), default=1)
    lines = text.split("\n", first_line)[: first_line - 1]
    notes = "\n".join(lines)
    if timeline.timing == "epochs" and (stated := _EPOCH_NOTE.search(notes)):
        timeline = timeline.with_changes(epoch_s=number("".join(stated.groups(""))))
    elif timeline.timing == "epochs" and re.search(r"(?im)^\W*\[hypnogram\w*\]", notes):
        warning = "This is the layout of the DREAMS database, which has one line for every 5 s."
        timeline = timeline.with_changes(epoch_s=5.0, usual_scheme="DREAMS", warning=warning)
    pairs = {pair[1]: pair[2] for line in lines[:200] if (pair := _PAIR.match(line[:200]))}
    return with_stated(timeline.with_changes(codes=timeline.codes | legend_in(notes)), pairs)


def with_stated(timeline: Timeline, pairs: dict[str, str]) -> Timeline:
    """Take in named values, such as `START=22:05:00`. What the rows themselves say comes first."""
    values = {" ".join(re.sub(r"[\W_]", " ", name).split()): value for name, value in pairs.items()}
    for name, value in values.items():
        if _EPOCH_KEY.fullmatch(name) and not timeline.epoch_s:
            length_s = _length_s(name, value)
            if timeline.timing == "epochs" or 1 <= (length_s or 0) <= 30:  # Rows with times need none.
                timeline = timeline.with_changes(epoch_s=length_s)
        if _START_KEY.fullmatch(name) and timeline.start is None:
            timeline = timeline.with_changes(start=clock_in(value))
    for name, value in values.items():
        if meaning_of(name).startswith("lights") and (stamp := parse_stamp(value)):
            timeline = _with_lights(timeline, name, stamp.seconds)
    return timeline


def clock_in(text: str) -> dt.datetime | dt.time | None:
    """A stated start. Midnight without a true date is what programs write where they know none."""
    if not (stamp := parse_stamp(text)):
        return None
    try:
        clock = elapsed_seconds([stamp])[1]
    except OverflowError:
        raise InputError("The file states a start that is no date.") from None
    return None if clock in (dt.time(), dt.datetime(1970, 1, 1)) else clock


def _length_s(name: str, value: str) -> float | None:
    if not (length := re.fullmatch(r"(?i)([\d.,]*)\s*(s|sec|secs|seconds?|min|t)?", value)):
        return None
    unit = (length[2] or "").lower()
    if not unit and name.lower() in ("freq", "epoch", "epochs"):  # A bare number could be a rate or a count.
        return None
    amount = number(length[1] or "1") if value else None
    return amount and amount * (60 if unit in ("min", "t") else 1)


def _with_lights(timeline: Timeline, label: str, clock_s: float) -> Timeline:
    in_epochs = timeline.timing == "epochs" and not timeline.events_in_seconds
    if timeline.start is None or (in_epochs and timeline.events):
        return timeline.with_changes(
            warning="It states a time for the lights, which cannot be placed among its rows."
        )
    hour_s = DAY_S / 24  # The lights may go off a little before the first row.
    onset_s = (clock_s - seconds_of_day(timeline.start) + hour_s) % DAY_S - hour_s
    return timeline.with_changes(events=[*timeline.events, Mark(onset_s, 0, label)], events_in_seconds=True)
