"""Seizure lists of the public databases: CHB-MIT summaries, Siena lists and TUH files."""

import re

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.files.text import number
from somnarium.reading.scorings.clocks import DAY_S, parse_stamp
from somnarium.reading.scorings.events import channel_names, event_kind
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines

_FILE_NAME = re.compile(r"^\W*file\s+name\s*:[ \t]*([^\s,;\"]+)", re.IGNORECASE | re.MULTILINE)


def read_chb_mit(text: str) -> Timelines | None:
    if not re.search(r"(?i)number\s+of\s+seizures\s+in\s+file", text):
        return None
    events = []
    for name, block in (blocks := _blocks(text)):
        starts, ends = (_values(block, rf"seizure(?:\s+\d+)?\s+{edge}\s+time") for edge in ("start", "end"))
        stated = _values(block, r"number\s+of\s+seizures\s+in\s+file")
        if not stated or not number(stated[0]) == len(starts) == len(ends):
            raise InputError(f"The entry for {quoted(name)} does not list as many seizures as it announces.")
        for start, end in zip(starts, ends, strict=True):
            onset_s, end_s = (number(re.sub(r"(?i)\s*s(ec\w*)?$", "", value)) for value in (start, end))
            if onset_s is None or end_s is None or end_s < onset_s:
                raise InputError(f"A seizure of {quoted(name)} runs from {quoted(start)} to {quoted(end)}.")
            events.append(Mark(onset_s, end_s - onset_s, "seizure", recording=name))
    return {"": Timeline(layout="CHB-MIT summary", events=events, recordings=[name for name, _ in blocks])}


def read_siena(text: str) -> Timelines | None:
    if not re.search(r"(?i)registration\s+start\s+time", text):
        return None
    events, warnings = [], []
    for name, block in (blocks := _blocks(text)):
        began, ended = (_clocks(name, block, rf"registration\s+{edge}\s+time") for edge in ("start", "end"))
        starts, ends = (
            _clocks(name, block, rf"^\W*(?:seizure\s+)?{edge}\s+time") for edge in ("start", "end")
        )
        if any(re.search(r"[A-Za-z]{3}", value) for value in _values(block, r"(?:start|end)\s+time")):
            warnings.append(
                f"A time of {name} has a remark, which is passed over. Of two, the electrical one counts."
            )
        if not began or not starts or len(starts) != len(ends):
            raise InputError(
                f"The entry for {quoted(name)} lacks its start time, or a seizure's start or end."
            )
        for start, end in zip(starts, ends, strict=True):
            onset_s, duration_s = (start - began[0]) % DAY_S, (end - start) % DAY_S
            events.append(Mark(onset_s, duration_s, "seizure", recording=name))
            if ended and onset_s + duration_s > (ended[0] - began[0]) % DAY_S:
                warnings.append(f"A seizure of {name} ends after the recording does. It is kept as written.")
    names = list(dict.fromkeys(name for name, _ in blocks))
    return {"": Timeline(layout="Siena seizure list", events=events, recordings=names, warnings=warnings)}


def read_tuh(text: str) -> Timelines | None:
    if not re.match(r"(?i)\W*version\s*=\s*(csv|tse)_v", text):
        return None
    named = re.search(r"(?i)bname\s*=\s*([^\s,;\"]+)", text)
    recording = f"{named[1]}.edf" if named else None
    rows = []
    for line_number, line in enumerate(text.split("\n"), 1):
        cells = [
            cell.strip('" ')
            for cell in re.split(r"[;\t]" if re.search(r"[;\t]", line) else r"[, ]+", line.strip())
        ]
        if not any(cells) or re.match(r"(?i)#|version|channel", cells[0]):
            continue
        # The CSV names a channel first.
        channels, cells = (
            ((), cells) if number(cells[0]) is not None else (channel_names(cells[0]), cells[1:])
        )
        start, stop = (number(cell) for cell in [*cells, "", ""][:2])
        if start is None or stop is None or stop < start or len(cells) < 3:
            raise InputError(f"Line {line_number} is {quoted(line)}; expected a start, a stop and a label.")
        if cells[2].lower() != "bckg":
            rows.append((start, stop, cells[2], channels))
    # A per-channel file lists one seizure many times, perhaps under several types. Anything else keeps to
    # its own channel's times.
    events: list[Mark] = []
    latest: dict[object, int] = {}
    for start, stop, label, channels in sorted(rows):
        group = "seizure" if event_kind(label) == "seizure" else (label, channels)
        if group in latest and start <= (earlier := events[latest[group]]).onset + earlier.duration:
            both = tuple(dict.fromkeys(earlier.channels + channels)) if earlier.channels and channels else ()
            duration = max(earlier.duration, stop - earlier.onset)
            events[latest[group]] = earlier._replace(duration=duration, channels=both)
        else:
            latest[group] = len(events)
            events.append(Mark(start, stop - start, label, recording=recording, channels=channels))
    return {
        "": Timeline(layout="TUH annotations", events=events, recordings=[recording] if recording else [])
    }


def _blocks(text: str) -> list[tuple[str, str]]:
    parts = _FILE_NAME.split(text)
    if len(parts) < 3:
        raise InputError("This looks like a seizure list, and names no file.")
    return list(zip(parts[1::2], parts[2::2], strict=True))


def _values(block: str, key: str) -> list[str]:
    return [value.strip(' \t",;') for value in re.findall(rf"(?im){key}\s*:(.*)$", block)]


def _clocks(name: str, block: str, key: str) -> list[float]:
    seconds = []
    for value in _values(block, key):
        remarked = re.findall(r"(\d\d?[.:]\d\d[.:]\d\d)(\D*)", value)
        if len(remarked) > 1:
            remarked = [(time, remark) for time, remark in remarked if re.search("(?i)electr|eeg", remark)]
        stamp = parse_stamp(value.replace(".", ":"))
        if stamp is None and len(remarked) == 1 and re.search("[A-Za-z]{3}", remarked[0][1]):
            stamp = parse_stamp(remarked[0][0])
        if stamp is None:
            raise InputError(
                f"The entry for {quoted(name)} gives the time {quoted(value)}; expected one time, hh.mm.ss."
            )
        seconds.append(stamp.seconds)
    return seconds
