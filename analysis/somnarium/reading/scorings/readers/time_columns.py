"""Which of a table's columns say when its rows begin and end: by their names, or else by their content."""

import statistics
from collections.abc import Iterable
from itertools import pairwise

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.files.text import number
from somnarium.reading.scorings.clocks import is_date
from somnarium.reading.scorings.readers.columns import Column, Table


class TimeColumns:
    """Each attribute is a column or None. `unread` are named as times, and hold none."""

    def __init__(self, table: Table, stages: Column | None) -> None:
        # A lone column holds the stages, whatever words its title has.
        columns = [
            c
            for c in table.columns
            if c is not stages and len(table.columns) > 1 and not c.is_mostly("stage")
        ]
        self.date = _first(column for column in columns if _holds_dates(column, columns))
        columns = [column for column in columns if column is not self.date]
        # A column that is named as a time is used even if damaged, so that the damage is reported.
        named = [c for c in columns if c.role in ("onset", "end", "duration", "epoch")]
        clocks = [
            c
            for c in columns
            if c.role != "ignored"
            and (c.is_mostly("clock") or (c in named and c.shapes["clock"] > c.shapes["number"]))
        ]
        numbers = [
            c
            for c in columns
            if c not in clocks and (c.is_mostly("number") or (c in named and c.shapes["number"]))
        ]
        self.unread = [c for c in named if c not in clocks + numbers and (c.role != "epoch" or any(c.cells))]
        self.unread += [column for column in numbers if column.counts_samples and column.rises]

        # SzCORE repeats the recording's start on every row.
        moving = [c for c in clocks if len(set(c.cells)) > 1 or not any(n.role == "onset" for n in numbers)]
        self.clock = _first(c for c in moving if c.role not in ("end", "duration"))
        self.onset = _first(c for c in numbers if c.role == "onset")
        self.end = _first(c for c in numbers + clocks if c.role == "end")
        self.duration = _first(c for c in numbers + clocks if c.role == "duration")
        self.epoch = _first(
            c for c in numbers if c.role == "epoch" and len(set(c.cells)) > min(1, len(c.cells) - 1)
        )
        if (
            self.epoch
            and self.epoch.counts_epochs
            and set(self.epoch.steps) - {1}
            and not (self.duration or self.end)
        ):
            if min(self.epoch.steps) > 0 and not (self.onset or self.clock):
                raise InputError(
                    f"{quoted(self.epoch.name)} could number the epochs or count them. Call it epoch, or "
                    "duration (epochs)."
                )
            self.duration, self.epoch = self.epoch, None
        if self.onset and self.onset.numbers_epochs:
            self.epoch, self.onset = self.onset, None

        unnamed = [column for column in numbers if column.role is None]
        if (
            not table.headed
            and not self.clock
            and any(c.is_mostly("text") and c.event_kinds for c in columns)
        ):
            self._take_as_events(unnamed)
        elif table.headed or self.clock or not self._take_as_spans(unnamed):
            self._take_by_content(
                unnamed, [c for c in moving if c is not self.clock and not c.header], table.headed
            )

    @property
    def used(self) -> list[Column]:
        return [c for c in (self.clock, self.date, self.onset, self.end, self.duration, self.epoch) if c]

    def _take_as_spans(self, numbers: list[Column]) -> bool:
        """Two columns whose rows, in whatever order, join up as onsets with durations or with ends."""
        if len(numbers) != 2 or len(numbers[0].cells) < 3:
            return False
        spans = sorted(zip(*([number(cell) or 0.0 for cell in c.cells] for c in numbers), strict=True))
        if all(b > 0 and abs(a + b - following) < 0.01 for (a, b), (following, _) in pairwise(spans)):
            if (
                len({length for _, length in spans}) > 1 or spans[0][1] > 1
            ):  # Not epoch numbers beside a flag.
                self.onset, self.duration = numbers
        elif all(b > a + 1 and abs(b - following) < 0.01 for (a, b), (following, _) in pairwise(spans)):
            self.onset, self.end = numbers
        return self.onset is not None

    def _take_by_content(self, numbers: list[Column], other_clocks: list[Column], headed: bool) -> None:
        rising = [column for column in numbers if column.rises]
        self.epoch = self.epoch or _first(c for c in rising if statistics.median(c.steps) == 1)
        timed = [column for column in rising if statistics.median(column.steps) != 1]
        if not (self.onset or self.clock or self.duration or self.end) and timed:
            self.onset, self.end = timed[0], _first(timed[1:])
        if not (self.duration or self.end):
            self.end = _first(other_clocks)
        if not (self.duration or self.end or headed) and self.onset and len(numbers) == 2:
            self.duration = _first(c for c in numbers if c not in rising and c.index and not c.codes)
        if not (self.duration or self.end or headed):
            lengths = [column for column in numbers if column not in rising]
            lengths = [c for c in lengths if statistics.median(number(x) or 0 for x in c.cells) >= 10]
            rivals = [self.onset] if self.onset and lengths and lengths[0].index < self.onset.index else []
            if not (self.onset or self.clock or self.epoch):
                rivals = lengths[1:]
            if rivals:
                raise InputError(
                    f"The numbers in {lengths[0].name} and {rivals[0].name} could be onsets, ends or "
                    "durations. Add a header row that names them."
                )
            self.duration = _first(lengths)

    def _take_as_events(self, numbers: list[Column]) -> None:
        self.onset, self.duration = _first(numbers), _first(numbers[1:])
        if self.onset and self.duration:
            pairs = zip(self.onset.cells, self.duration.cells, strict=True)
            if all((number(second) or 0) >= (number(first) or 0) for first, second in pairs):
                raise InputError(
                    f"The times in {self.duration.name} could be durations or ends. Add a header row, such "
                    "as onset,end,label."
                )


def _holds_dates(column: Column, columns: list[Column]) -> bool:
    """04.03.24 is also a time of day. It is a date under that name, or beside a clock that moves more."""
    if column.is_mostly("date") or not all(map(is_date, column.cells)):
        return column.is_mostly("date")
    others = [other for other in columns if other is not column and other.is_mostly("clock")]
    moves_less = any(
        ":" in other.cells[0] or len(set(other.cells)) > len(set(column.cells)) for other in others
    )
    return column.role == "date" or (column.role is None and moves_less)


def _first(columns: Iterable[Column]) -> Column | None:
    return next(iter(columns), None)
