"""The general reader: stages or events in a text file, CSV, TSV or workbook."""

import statistics
from functools import partial
from itertools import pairwise
from pathlib import Path

from somnarium.basics.words import counted, folded, listed, quoted
from somnarium.errors import InputError
from somnarium.reading.files.grids import Row, text_grids, workbook_grids
from somnarium.reading.scorings.brief_marks import BRIEF_S
from somnarium.reading.scorings.events import UNLABELLED, channel_names, event_kind
from somnarium.reading.scorings.readers import bids_events
from somnarium.reading.scorings.readers.columns import Column, Table, find_table
from somnarium.reading.scorings.readers.label_columns import label_columns
from somnarium.reading.scorings.readers.parts import read_in_parts
from somnarium.reading.scorings.readers.stated import with_notes
from somnarium.reading.scorings.readers.table_times import RowTimes, TimedTable
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines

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
                return {name: with_notes(own, text) for name, own in timelines.items()}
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
                lines = {row.line: "\t".join(row.cells) for row in rows[:50]}
                notes = "\n".join(lines.get(line, "") for line in range(1, 51))
                sheets[sheet] = {name: with_notes(own, notes) for name, own in timelines.items()}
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
    if not table.rows:
        return {"": Timeline(layout=layout, warnings=["The table has a header and no rows."])}
    read = partial(_read_table, layout=layout)
    if stage_column is None:
        return read_in_parts(table, read)
    try:  # The name may be that of a scorer or a run, and not of a column.
        parts = read_in_parts(table, read) or {}
    except InputError:
        parts = {}
    if any(own.choice for own in parts.values()) and not any(
        folded(stage_column) == folded(column.header) for column in table.columns
    ):
        return parts
    if stage_column in parts and parts[stage_column].layout == bids_events.LAYOUT:
        return {stage_column: parts[stage_column]}
    return read_in_parts(table, partial(read, stage_column=stage_column))


def _read_table(table: Table, layout: str, stage_column: str | None = None) -> Timelines | None:
    if not stage_column and (declared := bids_events.read(table)):
        return declared
    asked = _column_asked_for(table, stage_column) if stage_column else None
    timed = TimedTable(table, asked)
    free = [column for column in table.columns if column not in timed.used]
    candidates, warnings = ([asked], []) if asked else label_columns(free)
    onsets = timed.onset or timed.clock
    if not onsets and not any(column.shapes["stage"] or column.role == "stage" for column in candidates):
        _refuse_events_in_samples(table)
    # "Seizure start" says what every row is, with or without a column of labels.
    kind = event_kind(onsets.header) if onsets else "other"
    is_unlabelled = onsets and (timed.duration or timed.end) and all(c.header for c in free)
    if not candidates and kind == "other" and not is_unlabelled:
        return None
    times = timed.times()
    warnings += times.warnings + _skipped(table, times)
    shared = Timeline(layout=layout, timing=times.timing, start=times.start, warnings=warnings)
    nights = next(
        (c for c in free if c.role == "recording" and len(set(c.cells)) > 1 and c not in candidates), None
    )
    located = next((column for column in free if column.names_channels), None)

    def marks(labels: list[str]) -> list[Mark]:
        names = nights.cells if nights else [None] * len(labels)
        channels = map(channel_names, located.cells if located else [""] * len(labels))
        lines = (row.line for row in table.rows)
        rows = map(Mark, times.onsets, times.durations, labels, lines, names, channels)
        return [mark for mark in rows if mark.label != "bckg"]

    if kind != "other":
        labels = candidates[0].cells if candidates and not candidates[0].codes else [""] * len(table.rows)
        return _event_list(
            shared, marks([own if event_kind(own) == kind else f"{kind} {own}".strip() for own in labels])
        )
    if not candidates:
        shared = shared.with_changes(warning="It has no labels, so nothing says what its events are.")
        return _event_list(shared, marks([UNLABELLED] * len(table.rows)))
    first = candidates[0]
    if not (first.shapes["stage"] or first.codes or asked) and times.placed and first.role != "stage":
        return _event_list(shared, marks(first.cells))
    others = [c for c in free if c not in candidates and c.role not in ("recording", "ignored")]
    remarks = [c for c in others if c.event_kinds or (c.role == "event" and c.is_mostly("text"))]
    if not (asked or times.tile_the_night) and (first.is_mostly("stage") or first.codes):
        for column in remarks:
            if column.event_kinds and not column.shapes["empty"]:  # Events, each with the stage it fell in.
                return _event_list(shared, marks(column.cells))
        are_waves = times.timing == "seconds" and 0 < statistics.median(times.durations) < BRIEF_S
        if are_waves and first.role == "stage" and len(table.rows) > 1:  # As a detector lists them.
            return _event_list(shared, marks(remarks[0].cells if remarks else [UNLABELLED] * len(table.rows)))
    events = [event for column in remarks for event in _events_beside_stages(column, marks(column.cells))]
    timelines: Timelines = {}
    for column in (c for c in candidates if c.shapes["stage"] or c.codes or asked):
        if nights:
            raise InputError(
                f"The table covers several recordings, in {quoted(nights.name)}. Save one table for each."
            )
        if not times.placed and times.timing == "seconds" and not all(times.durations):
            raise InputError("Some rows have no duration, so the rows after them cannot be placed.")
        name = column.name if column.name not in timelines else f"column {column.index + 1}"
        timelines[name] = shared.with_changes(
            marks=marks(column.cells), events=events, only_stages=_only_stages(column, times)
        )
    return timelines or None


def _refuse_events_in_samples(table: Table) -> None:
    if counting := [c for c in table.columns if c.counts_samples and c.is_mostly("number")]:
        raise InputError(
            f"The table holds no stages, and its events are timed in samples ({quoted(counting[0].name)}). "
            "Give onset and duration in seconds."
        )


def _events_beside_stages(column: Column, marks: list[Mark]) -> list[Mark]:
    """Every entry in a sparse column of events. Out of any other column, only the kinds that are known."""
    if column.role != "event" or not column.shapes["empty"]:
        return [mark for mark in marks if event_kind(mark.label) != "other"]
    return [mark._replace(label=label.strip()) for mark in marks for label in mark.label.split(",") if label]


def _only_stages(column: Column, times: RowTimes) -> bool:
    """False where events may stand among the stages, or numbers may be triggers."""
    if column.role == "stage" or not times.placed or times.timing == "epochs":
        return True
    if column.codes:
        return column.role != "event" or len(set(times.durations)) <= 2 <= len(column.cells) / 5
    may_be_events = column.shapes["text"] or (column.shapes["stand-in"] and any(times.durations))
    return not may_be_events and column.shapes["stage"] > 0


def _event_list(shared: Timeline, marks: list[Mark]) -> Timelines:
    names = list(dict.fromkeys(mark.recording for mark in marks if mark.recording))
    warning = None
    if shared.timing == "epochs":
        warning = (
            "Its events are given by epoch number. The epochs are taken as 30 s unless it states a length."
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
