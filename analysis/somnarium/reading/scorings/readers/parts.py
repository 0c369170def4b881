"""A table whose rows belong to several scorers, runs or recordings, as one table for each."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from somnarium.basics.words import folded, quoted
from somnarium.errors import InputError
from somnarium.reading.scorings import building
from somnarium.reading.scorings.codes import digits_among_letters
from somnarium.reading.scorings.readers.columns import Column, Table
from somnarium.reading.scorings.readers.table_times import TimedTable
from somnarium.reading.scorings.timeline import Timelines

# By what the column's values stand for.
_HEADERS = {
    "scorers": r"scorer|scored by|rater|expert|annotator|reviewer|reader|technician|auswerter",
    "runs": r"run|session|night|visit",
    "recordings": r"file|filename|edf|record|recording|subject|patient|participant",
}
_NOBODY = {"", "n/a", "NA", "-"}
_MOST_PARTS = 500
ALL = "all together"


def read_in_parts(table: Table, read: Callable[[Table], Timelines | None]) -> Timelines | None:
    """What `read` makes of each part, by the part's name, or of the whole table if it has no parts."""
    nouns = {column.index: noun for column in table.columns if (noun := _stands_for(column))}
    naming = [
        column for column in table.columns if column.index in nouns and len(set(column.cells) - _NOBODY) > 1
    ]
    # An event list is shared out by its column of recordings, and so keeps that.
    kept = [column for column in table.columns if nouns.get(column.index) in (None, "recordings")]
    whole = replace(table, columns=kept)
    has_stages = any(column.is_mostly("stage") or column.role == "stage" for column in kept)
    if not has_stages and any(nouns[column.index] == "recordings" for column in naming):
        naming = [column for column in naming if nouns[column.index] == "scorers"]
    rows_of: dict[str, list[int]] = {}
    for row, names in enumerate(zip(*(column.cells for column in naming), strict=True)):
        rows_of.setdefault(", ".join(name for name in names if name not in _NOBODY), []).append(row)
    common = rows_of.pop("", [])  # Such as the lights, which every part needs.
    are_nights = any(nouns[c.index] == "recordings" or "night" in folded(c.header) for c in naming)
    if not naming or not (are_nights or _overlap(whole, list(rows_of.values()))):
        return read(whole)
    if len(rows_of) > _MOST_PARTS:
        raise InputError(
            f"The column {quoted(naming[0].name)} has over {_MOST_PARTS} values. Split the table."
        )

    choice = f"The column {quoted(naming[0].name)} holds several {nouns[naming[0].index]}"
    timelines: Timelines = {}
    for part, rows in rows_of.items():
        own = read(_only(whole, sorted(rows + common))) or {}
        timelines |= {part if len(own) == 1 else f"{part}: {name}": line for name, line in own.items()}
    n_scored = sum(map(building.has_stages, timelines.values()))
    if n_scored == 1 and all(nouns[column.index] == "scorers" for column in naming):
        return read(whole)  # One gave the stages, and the others only events.
    # One run may never reach wake or REM, which tell what the digits of all runs mean.
    codes = digits_among_letters([mark.label for line in timelines.values() for mark in line.marks])
    if not n_scored and not are_nights and (together := read(whole)):
        timelines[ALL] = next(iter(together.values()))
    return {name: line.with_changes(choice=choice, codes=codes) for name, line in timelines.items()} or None


def _stands_for(column: Column) -> str | None:
    """A column called `expert` may also hold that expert's stages."""
    header = re.sub(r"[\W_]+", " ", folded(column.header)).strip()
    for noun, pattern in _HEADERS.items():
        if re.fullmatch(rf"({pattern})( ?(name|id|no|number))?", header):
            changes = sum(before != after for before, after in pairwise(column.cells))
            holds_codes = noun == "scorers" and len(column.codes) > 2 and changes >= len(column.codes)
            holds_stages = column.is_mostly("stage") and noun == "scorers"
            return None if holds_stages or holds_codes else noun
    return None


def _overlap(table: Table, parts: list[list[int]]) -> bool:
    """Whether the parts cover the same time. Otherwise scorers took turns, or blocks follow on."""
    try:
        times = TimedTable(table, None).times()
    except InputError:
        return True
    spans = sorted(
        (min(onsets), max(onsets)) for onsets in ([times.onsets[i] for i in rows] for rows in parts)
    )
    return not times.placed or any(later[0] <= earlier[1] for earlier, later in pairwise(spans))


def _only(table: Table, rows: list[int]) -> Table:
    columns = [Column(c.index, c.header, [c.cells[row] for row in rows]) for c in table.columns]
    return replace(table, rows=[table.rows[row] for row in rows], columns=columns)
