"""Text exports that say more than a plain table does, or say it in their own way."""

import re

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.files.grids import Row, text_grids
from somnarium.reading.files.text import number
from somnarium.reading.scorings.clocks import parse_stamp
from somnarium.reading.scorings.codes import parse_codes
from somnarium.reading.scorings.events import channel_names
from somnarium.reading.scorings.readers.columns import role_named
from somnarium.reading.scorings.readers.tables import read_rows, read_text_table
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines

_ELAN_CODES = "0=W,1=N1,2=N2,3=N3,4=N4,5=R,-1=MOVEMENT,-2=UNSCORED"


def read_remlogic(text: str) -> Timelines | None:
    """The `Sleep Stage` column repeats the stage beside every event. The scoring is in `Event`."""
    if not re.search(r"(?i)(remlogic|somnologica).{0,30}export", text[:400]):
        return None
    lines = text.split("\n")
    for index, line in enumerate(lines[:300]):
        names = [name.strip('" ') for name in re.split(r"[\t;,]|\s{2,}", line)]
        roles = [role_named(name) for name in names]
        if "onset" in roles and "event" in roles:
            # The list of the kinds of event above it would pass for rows of stages.
            table = "\n".join([""] * index + lines[index:])
            timelines = read_text_table(table, names[roles.index("event")])
            return _as(
                {name: _as_wonambi_means_it(own) for name, own in timelines.items()}, "RemLogic export"
            )
    raise InputError("This RemLogic export has no columns of times and events. Export it with both.")


def _as_wonambi_means_it(timeline: Timeline) -> Timeline:
    """Wonambi writes this layout too. It cuts REM to `SLEEP-RE`, and calls all of N3 `SLEEP-S4`."""
    labels = {mark.label.upper() for mark in timeline.marks}
    if "SLEEP-RE" in labels and "SLEEP-S3" not in labels:
        return timeline.with_changes(codes=parse_codes("SLEEP-S4=N3"))
    return timeline


def read_dreams_events(text: str) -> Timelines | None:
    """A title such as `[vis1_Spindles/C3-A1]`, and then an onset and a duration on each line."""
    title = re.match(r"\s*\[([^\]/\n]+)/([^\]\n]+)\]", text)
    rows = [line.split() for line in text[title.end() :].split("\n") if line.strip()] if title else []
    if not title or not all(len(row) == 2 and None not in map(number, row) for row in rows):
        return None
    events = [
        Mark(number(onset) or 0.0, abs(number(duration) or 0.0), title[1], channels=channel_names(title[2]))
        for onset, duration in rows
    ]
    return {"": Timeline(layout="DREAMS events", events=events)}


def read_domino(text: str) -> Timelines | None:
    if not (
        re.search(r"(?im)^\W*signal\s+id\s*:", text[:2000])
        and re.search(r"(?im)^\W*signal\s+type", text[:2000])
    ):
        return None
    # An event list has a range of times, a duration and a name on each line.
    ranged = re.sub(r"(?m)^([^;\n]*\d[.,]\d{3})-(\d[^;\n]*);[^;\n]*;", r"\1;\2;", text)
    if ranged != text:
        lines = [line if re.match(r"\s*\d", line) else "" for line in ranged.split("\n")]
        return _as(read_text_table("\n".join(["start;end;event", *lines[1:]]), None), "Domino export")
    rate = re.search(r"(?im)^\W*rate\s*:\s*([\d.,]*\d)\s*s", text[:2000])
    body = re.sub(r"(?im)^\W*(signal|start\s+time|unit|events\s+list|rate)\b.*:.*$", "", text)
    return _as(read_text_table(body, None), "Domino export", epoch_s=number(rate[1]) if rate else None)


def read_elan(text: str) -> Timelines | None:
    if not (base := re.match(r"(?is)\s*time_base\s+(\S+).{0,200}?epoch_list", text)):
        return None
    values = text[base.end() :].split()
    timeline = Timeline(
        layout="Elan hypnogram",
        marks=[Mark(epoch, 1, value) for epoch, value in enumerate(values)],
        timing="epochs",
        only_stages=True,
        epoch_s=number(base[1]),
        codes=parse_codes(_ELAN_CODES),
    )
    stated = re.search(r"(?i)epoch_nb\s+(\d{1,9})", base[0])
    if stated and int(stated[1]) != len(values):
        timeline = timeline.with_changes(
            warning=f"The file announces {stated[1]} values and holds {len(values)}. All are read."
        )
    return {"": timeline}


def read_visbrain(text: str) -> Timelines | None:
    """Each row gives a stage and the time at which it ends."""
    if not re.search(r"(?im)^\*\s*(duration_sec|datafile)", text[:1000]):
        return None
    body = re.sub(r"(?im)^(\*|stage\b).*$", "", text)
    rows = next((rows for rows in text_grids(body) if rows and all(len(row.cells) == 2 for row in rows)), [])
    return _as(read_rows([Row(0, ("stage", "end")), *rows]) or {}, "Visbrain hypnogram")


def read_luna(text: str) -> Timelines | None:
    """Rows of class, instance, channel, start, stop and metadata. `+30` is a duration, `e:5` an epoch."""
    lines = [
        (n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip() and not line.startswith("#")
    ]
    rows = [Row(n, tuple(map(str.strip, line.split("\t" if "\t" in line else None)))) for n, line in lines]
    headed = bool(rows) and [cell.lower() for cell in rows[0].cells[:2]] == ["class", "instance"]
    if not headed and not (
        rows and all(len(row.cells) in (4, 6) and "." in row.cells[1:3] for row in rows[:50])
    ):
        return None
    table = []
    for row in rows[headed:]:
        if len(row.cells) < 4:
            raise InputError(
                f"Line {row.line} has {len(row.cells)} fields; a Luna annotation has four or six."
            )
        start, stop = row.cells[2:4] if len(row.cells) == 4 else row.cells[3:5]
        label = row.cells[1] if row.cells[0] == "SleepStage" else row.cells[0]
        channel = row.cells[2] if len(row.cells) > 4 else ""
        table.append(Row(row.line, (label, *_luna_times(start, stop, row.line), channel)))
    timelines = read_rows([Row(0, ("event", "start", "end", "duration", "channel")), *table]) or {}
    return _as(timelines, "Luna annotations")


def _luna_times(start: str, stop: str, line: int) -> tuple[str, str, str]:
    if first := re.fullmatch(r"e:(\d{1,9})", start):
        last = re.fullmatch(r"e:(\d{1,9})", stop) or first
        return str((int(first[1]) - 1) * 30), str(int(last[1]) * 30), ""
    if start.startswith("0+"):  # Elapsed time, as 0+hh:mm:ss.
        stamps = [parse_stamp(value.removeprefix("0+")) for value in (start, stop)]
        if not stamps[0]:
            raise InputError(f"Line {line} starts at {quoted(start)}; expected 0+hh:mm:ss.")
        start, stop = str(stamps[0].seconds), str(stamps[1].seconds) if stamps[1] else stop
    if stop.startswith("+"):
        return start, "", stop[1:]
    return start, "" if stop in (".", "...") else stop, ""


def refuse_zurich(text: str) -> Timelines | None:
    """Read as a table, its rows of changes at 20-s epochs would be misread."""
    lines = text.split("\n", 40)[:40]
    changes = [line for line in lines[1:] if re.match(r"\s*\d+ [0-4rme]( |$)", line)]
    if re.fullmatch(r"\s*-?\d+\s*", lines[0]) and len(changes) > len(lines) / 2:
        raise InputError(
            "This is a Zurich .vis scoring, which is not read. Export it as CSV with one row for each "
            "epoch, and give its epoch length."
        )
    return None


def _as(timelines: Timelines, layout: str, epoch_s: float | None = None) -> Timelines:
    return {
        name: timeline.with_changes(layout=layout, epoch_s=epoch_s or timeline.epoch_s)
        for name, timeline in timelines.items()
    }
