"""The general reader: stages or events in a text file, CSV, TSV or workbook."""

import re
from itertools import pairwise
from pathlib import Path

from somnarium.basics.words import counted, folded, listed, quoted
from somnarium.errors import InputError
from somnarium.reading.files.grids import Row, text_grids, workbook_grids
from somnarium.reading.files.text import number
from somnarium.reading.scorings.codes import legend_in
from somnarium.reading.scorings.events import channel_names, event_kind
from somnarium.reading.scorings.readers.columns import Column, Table, find_table
from somnarium.reading.scorings.readers.table_times import RowTimes, TimedTable
from somnarium.reading.scorings.stages import code_of, stage_named
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines

_EPOCH_NOTE = re.compile(
    r"(?:epoch[ _-]?(?:length|duration|size|len)\W{0,4}(?:s|sec|seconds)?\W{1,4}|"
    r"1 value per )(\d+(?:[.,]\d+)?)"
    r"|epochs?(?: of)?\W{1,3}(\d+)[ -]?s(?:ec\w*)?\b|\b(\d+)[ -]?s(?:ec\w*)?[ -]epoch",
    re.IGNORECASE,
)
_CHANNEL_COLUMN = re.compile(r"(ch(an(nel)?)?s?|signal|electrodes?)([ _]?names?)?|(signal ?)?location|kanal")
_NOTHING_FOUND = (
    "No sleep stages or events were found in this file. A table needs a column of stages, or an onset and a "
    "label for each event."
)


def read_text_table(text: str, stage_column: str | None) -> Timelines:
    """The first separator under which the text is a table of stages or events decides."""
    refusal = None
    for rows in text_grids(text):
        try:
            if timelines := read_rows(rows, stage_column):
                return {name: _with_notes(own, text) for name, own in timelines.items()}
        except _NoSuchColumnError as error:
            refusal = refusal or error
    raise refusal or InputError(_NOTHING_FOUND)


def read_workbook(path: Path, stage_column: str | None) -> Timelines:
    grids, sheets, refusal = workbook_grids(path), {}, None
    for sheet, rows in grids.items():
        try:
            if timelines := read_rows(
                rows, stage_column and stage_column.removeprefix(f"{sheet}: "), layout="Workbook"
            ):
                notes = "\n".join(" ".join(row.cells) for row in rows[:50])
                sheets[sheet] = {name: _with_notes(own, notes) for name, own in timelines.items()}
        except InputError as error:
            advice = " Export the sheet with the stages as CSV." if len(grids) > 1 else ""
            refusal = refusal or InputError(f"Sheet {quoted(sheet)}: {error}{advice}")
    # A sheet that could not be read may be the one that was meant.
    if not sheets or (refusal and stage_column is None):
        raise refusal or InputError(_NOTHING_FOUND)
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    return {f"{sheet}: {name}": own for sheet, timelines in sheets.items() for name, own in timelines.items()}


def read_rows(rows: list[Row], stage_column: str | None = None, *, layout: str = "Table") -> Timelines | None:
    """A timeline for each column that may hold the stages, or None if this is no such table."""
    if not (table := find_table(rows)):
        return None
    asked = _column_asked_for(table, stage_column) if stage_column else None
    timed = TimedTable(table, asked)
    free = [column for column in table.columns if column not in timed.used]
    candidates, warnings = ([asked], []) if asked else _label_columns(free)
    # "Seizure start" says what every row is, with or without a column of labels.
    kind = event_kind(onsets.header) if (onsets := timed.onset or timed.clock) else "other"
    if not candidates and kind == "other":
        return None
    times = timed.times()
    shared = Timeline(
        layout=layout,
        timing=times.timing,
        start=times.start,
        warnings=warnings + times.warnings + _skipped(table, times),
    )
    nights = next(
        (c for c in free if c.role == "recording" and len(set(c.cells)) > 1 and c not in candidates), None
    )

    located = next((c for c in free if _CHANNEL_COLUMN.fullmatch(folded(c.header))), None)

    def marks(labels: list[str]) -> list[Mark]:
        names = nights.cells if nights else [None] * len(labels)
        channels = map(channel_names, located.cells if located else [""] * len(labels))
        found = map(
            Mark, times.onsets, times.durations, labels, (row.line for row in table.rows), names, channels
        )
        return [mark for mark in found if mark.label != "bckg"]

    remarks = (
        None
        if asked
        else next((c for c in free if c not in candidates and c.event_kinds and c.role != "recording"), None)
    )
    if kind != "other":
        labels = candidates[0].cells if candidates and not candidates[0].codes else [""] * len(table.rows)
        return _event_list(
            shared, marks([own if event_kind(own) == kind else f"{kind} {own}".strip() for own in labels])
        )
    if (
        remarks and not times.tile_the_night and not remarks.shapes["empty"]
    ):  # Events, each with the stage it fell in.
        return _event_list(shared, marks(remarks.cells))
    timelines: Timelines = {}
    for column in candidates:
        holds_stages = column.shapes["stage"] or column.codes or asked
        if not holds_stages and times.placed and column.role != "stage":
            return _event_list(shared, marks(column.cells))
        if not holds_stages:
            continue
        if nights:
            raise InputError(
                f"The table covers several recordings, in {quoted(nights.name)}. Save one table for each."
            )
        if not times.placed and times.timing == "seconds" and not all(times.durations):
            raise InputError("Some rows have no duration, so the rows after them cannot be placed.")
        events = (
            [mark for mark in marks(remarks.cells) if event_kind(mark.label) != "other"] if remarks else []
        )
        name = column.name if column.name not in timelines else f"column {column.index + 1}"
        timelines[name] = shared.with_changes(
            marks=marks(column.cells), events=events, only_stages=_only_stages(column, times)
        )
    return timelines or None


def _only_stages(column: Column, times: RowTimes) -> bool:
    """False where events may stand among the stages, or numbers may be triggers."""
    if column.role == "stage" or not times.placed or times.timing == "epochs":
        return True
    if column.codes:
        return column.role != "event" or len(set(times.durations)) <= 2 <= len(column.cells) / 5
    return not column.shapes["text"] and column.shapes["stage"] > 0


def _event_list(shared: Timeline, marks: list[Mark]) -> Timelines:
    names = list(dict.fromkeys(mark.recording for mark in marks if mark.recording))
    warning = "Its events are given by epoch number, and the epochs are taken as 30 s." * (
        shared.timing == "epochs"
    )
    return {"": shared.with_changes(events=marks, recordings=names, warning=warning)}


class _NoSuchColumnError(InputError):
    pass


def _column_asked_for(table: Table, wanted: str) -> Column:
    for column in sorted(table.columns, key=lambda column: folded(column.header) != folded(wanted)):
        if folded(wanted) in (folded(column.header), str(column.index + 1), f"column {column.index + 1}"):
            return column
    names = listed(quoted(column.name) for column in table.columns)
    raise _NoSuchColumnError(f"There is no column {quoted(wanted)}. The columns are {names}.")


def _label_columns(columns: list[Column]) -> tuple[list[Column], list[str]]:
    """The columns that may hold the stages, or else the one that names the events."""
    if len(columns) == 1 and columns[0].index == 0 and columns[0].codes:
        return columns, []
    columns = [c for c in columns if c.role not in ("ignored", "recording") or c.is_mostly("stage")]
    worded = [
        c for c in columns if c.shapes["stage"] >= (1 if c.role in ("stage", "event") else len(c.cells) / 5)
    ]
    titled = [c for c in columns if c.role == "stage" and c.codes and c not in worded]
    if worded or titled:
        distinct: list[Column] = []
        for column in worded + titled:
            if not any(_says_the_same(column, other) for other in distinct):
                distinct.append(column)
        return sorted(distinct, key=lambda column: column.index), []
    texts = [c for c in columns if c.is_mostly("text") or (c.role == "event" and c.shapes["stand-in"])]
    if named := [column for column in texts if column.role in ("event", "stage")]:
        return named[:1], []
    coded = [column for column in columns if column.codes and column.role in (None, "event")]
    if not coded:
        return texts[:1], []
    varied = [column for column in coded if len(column.codes) > 1] or coded[:1]
    # Beside a column with three or more codes, one with two is a flag.
    richer = [column for column in varied if len(column.codes) > 2] or varied
    return richer, [f"The stages are taken from {richer[0].name}."] if len(richer) < len(varied) else []


def _says_the_same(column: Column, worded: Column) -> bool:
    """Whether `column` repeats the stages of `worded`, in words or under codes of its own."""
    if not worded.shapes["stage"]:
        return list(map(code_of, column.cells)) == list(map(code_of, worded.cells))
    if column.shapes["stage"]:
        return [stage_named(cell) or cell for cell in column.cells] == [
            stage_named(cell) or cell for cell in worded.cells
        ]
    pairs = {
        (code_of(own), stage_named(other)) for own, other in zip(column.cells, worded.cells, strict=True)
    }
    return len(pairs) == len({code for code, _ in pairs}) == len({stage for _, stage in pairs})


def _skipped(table: Table, times: RowTimes) -> list[str]:
    """Rows left out. Where order alone gives the time, each one would shift all that follow."""
    warnings = []
    for rows, where in [([] if times.placed else table.titles, "above"), (table.footers, "below")]:
        if rows:
            # Their text is not repeated: a title line may hold a patient's name.
            warnings.append(
                f"{counted(len(rows), 'line')} {where} the data left out, from line {rows[0].line}."
            )
    jumps = [after.line - before.line for before, after in pairwise(table.rows)]
    if not times.placed and len(set(jumps)) > 1:
        line = next(row.line for row, jump in zip(table.rows, jumps, strict=False) if jump > min(jumps)) + 1
        warnings.append(f"Empty lines and comments, such as line {line}, are not counted as epochs.")
    return warnings


def _with_notes(timeline: Timeline, text: str) -> Timeline:
    """Take the epoch length and the codes from the lines above the table, where they are stated."""
    first_line = timeline.marks[0].line if timeline.marks else 1
    notes = "\n".join(text.split("\n", first_line)[: first_line - 1])
    if timeline.timing == "epochs" and (stated := _EPOCH_NOTE.search(notes)):
        timeline = timeline.with_changes(epoch_s=number("".join(stated.groups(""))))
    elif timeline.timing == "epochs" and re.search(r"(?im)^\W*\[hypnogram\w*\]", notes):
        warning = "This is the layout of the DREAMS database, which has one line for every 5 s."
        timeline = timeline.with_changes(epoch_s=5.0, usual_scheme="DREAMS", warning=warning)
    return timeline.with_changes(codes=legend_in(notes))
