"""A BIDS or SzCORE events table, by the layout that it declares: onset, duration and trial_type."""

from collections import Counter
from itertools import pairwise

from somnarium.basics.words import counted, folded
from somnarium.errors import InputError
from somnarium.reading.files.text import number
from somnarium.reading.scorings.events import UNLABELLED, channel_names, event_kind
from somnarium.reading.scorings.readers.columns import Column, Table, role_named
from somnarium.reading.scorings.readers.table_times import RowTimes
from somnarium.reading.scorings.stages import code_of, stage_named
from somnarium.reading.scorings.timeline import Mark, Timeline, Timelines

LAYOUT = "BIDS events"
_LABELS = ("trial_type", "eventtype")
_MISSING = ("", "n/a", "na", "nan")


def read(table: Table) -> Timelines | None:
    """None unless the table has those columns, and times in seconds."""
    columns = {folded(column.header): column for column in reversed(table.columns)}
    labels = next((columns[name] for name in _LABELS if name in columns), None)
    if not (labels and "onset" in columns and "duration" in columns):
        return None
    times = [*columns["onset"].cells, *columns["duration"].cells]
    if any(c.role == "recording" and len(set(c.cells)) > 1 for c in table.columns) or any(
        number(cell) is None and _given(cell) for cell in times
    ):
        return None
    if "value" in columns and not any(map(_given, labels.cells)):
        labels = columns["value"]
    marks = _marks(table, columns, labels)
    shared = Timeline(layout=LAYOUT)
    if untimed := len(table.rows) - len(marks):
        shared = shared.with_changes(warning=f"{counted(untimed, 'row')} without an onset left out.")

    timelines: Timelines = {}
    named = [mark for mark in marks.values() if mark.label != "bckg"]
    if any(stage_named(mark.label) for mark in named):
        timelines[labels.name] = shared.with_changes(marks=named)
    has_stage_column = any(column.role == "stage" for column in table.columns)
    for column in table.columns:
        only_numbers_the_labels = has_stage_column and column is columns.get("value") and column.codes
        if column is labels or only_numbers_the_labels or not (epochs := _epochs_in(column, marks)):
            continue
        if not any(_repeats(list(epochs.values()), other.marks) for other in timelines.values()):
            events = [m for row, m in marks.items() if row not in epochs or event_kind(m.label) != "other"]
            events = [mark for mark in events if not stage_named(mark.label)]
            own = shared.with_changes(marks=list(epochs.values()), events=events, only_stages=True)
            timelines[column.name] = own
    if timelines:
        return timelines
    coded = [mark for mark in named if code_of(mark.label) and mark.duration >= 1]
    if len(coded) >= 3 and len({mark.label for mark in coded}) <= 14 and _follow_each_other(coded):
        events = [mark for mark in named if not (code_of(mark.label) and mark.duration >= 1)]
        return {labels.name: shared.with_changes(marks=coded, events=events, only_stages=True)}
    if len(named) >= 10 and labels.codes and _follow_each_other(named):
        return {labels.name: shared.with_changes(marks=named, only_stages=True)}
    return {labels.name: shared.with_changes(marks=named)}


def _marks(table: Table, columns: dict[str, Column], labels: Column) -> dict[int, Mark]:
    """By the row's place in the table."""
    located = next((column for column in table.columns if column.names_channels), None)
    marks = {}
    for index, row in enumerate(table.rows):
        onset_s, duration_s = (number(columns[name].cells[index]) for name in ("onset", "duration"))
        if onset_s is None:
            continue
        if duration_s and duration_s < 0:
            raise InputError(f"Line {row.line} ends {-duration_s:g} s before it begins.")
        label = _given(labels.cells[index])
        value = _given(columns["value"].cells[index]) if "value" in columns else ""
        if label and event_kind(label) == "other" and event_kind(value) != "other":
            label = f"{label}: {value}"  # A comment, whose text is the value.
        channels = channel_names(located.cells[index]) if located else ()
        marks[index] = Mark(
            onset_s, duration_s or 0.0, label or value or UNLABELLED, row.line, None, channels
        )
    return marks


def _epochs_in(column: Column, marks: dict[int, Mark]) -> dict[int, Mark]:
    """The rows to which a further column gives a stage, unless it only says in which one each event fell."""
    is_value = folded(column.header) == "value"
    if not (column.role == "stage" or is_value or column.is_mostly("stage")):
        return {}
    rows = [row for row in marks if _given(column.cells[row])]
    if not any(stage_named(column.cells[row]) or code_of(column.cells[row]) for row in rows):
        return {}

    def only_says_stage(row: int) -> bool:
        label = marks[row].label
        is_generic = role_named(label) in ("stage", "epoch") and not stage_named(label)
        return is_generic or (label == UNLABELLED and not is_value)

    def epochs(chosen: list[int]) -> dict[int, Mark]:
        return {row: marks[row]._replace(label=column.cells[row], channels=()) for row in chosen}

    if declared := [row for row in rows if only_says_stage(row)]:
        return (
            epochs(declared)
            if column.role == "stage" or _follow_each_other([marks[r] for r in declared])
            else {}
        )
    if is_value and not column.shapes["stage"]:  # Trigger codes.
        return {}
    commonest = Counter(marks[row].label for row in rows).most_common(1)[0][0]
    plain = [row for row in rows if event_kind(marks[row].label) == "other"]
    for chosen in (rows, plain, [row for row in plain if marks[row].label == commonest]):
        if len(chosen) >= 3 and _follow_each_other([marks[row] for row in chosen], closely=True):
            return epochs(chosen)
    return {}


def _follow_each_other(marks: list[Mark], *, closely: bool = False) -> bool:
    """As epochs do. With `closely`, none may begin within the one before."""
    ordered = sorted(marks, key=lambda mark: mark.onset)
    if closely and any(b.onset < a.onset + a.duration - 0.51 for a, b in pairwise(ordered)):
        return False
    return RowTimes([mark.onset for mark in ordered], [mark.duration for mark in ordered]).tile_the_night


def _repeats(epochs: list[Mark], others: list[Mark]) -> bool:
    """Whether `epochs` say what `others` do, in words or under codes of their own."""
    theirs = {mark.line: stage_named(mark.label) or mark.label for mark in others}
    pairs = {(stage_named(mark.label) or mark.label, theirs.get(mark.line)) for mark in epochs}
    if all(own == other for own, other in pairs):
        return True
    is_a_code = all(code_of(own) and other and not code_of(other) for own, other in pairs)
    return is_a_code and len(pairs) == len({own for own, _ in pairs})


def _given(cell: str) -> str:
    return "" if cell.lower() in _MISSING else cell
