"""When each row of a table begins and how long it lasts, from whichever columns say so."""

import datetime as dt
import re
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Literal

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.files.text import number
from somnarium.reading.scorings.clock_changes import clock_change, doubt_about_the_clock
from somnarium.reading.scorings.clocks import DAY_S, Stamp, elapsed_seconds, parse_stamp
from somnarium.reading.scorings.readers.columns import Column, Table, shape_of
from somnarium.reading.scorings.readers.time_columns import TimeColumns

# MNE dates the events of an undated recording from here.
_NO_DATE = dt.datetime(1970, 1, 1)


@dataclass
class RowTimes:
    onsets: list[float]
    durations: list[float]
    timing: Literal["seconds", "epochs"] = "seconds"
    start: dt.datetime | dt.time | None = None
    # False where only the order of the rows says when each begins.
    placed: bool = True
    warnings: list[str] = field(default_factory=list)

    @property
    def tile_the_night(self) -> bool:
        """Whether most rows begin where the one before ends, as stages do and events do not."""
        steps = [after - before for before, after in pairwise(self.onsets)]
        joined = sum(
            abs(step - (own or steps[0])) < 1 for step, own in zip(steps, self.durations, strict=False)
        )
        return not self.placed or joined >= 0.8 * len(steps) > 0


class TimedTable(TimeColumns):
    def __init__(self, table: Table, stages: Column | None) -> None:
        super().__init__(table, stages)
        self._table = table

    def times(self) -> RowTimes:
        n_rows = len(self._table.rows)
        durations = self._seconds(self.duration, required=False) if self.duration else [0.0] * n_rows
        in_epochs = bool(self.duration and self.duration.counts_epochs)
        if self.clock:
            times = self._by_clock(self.clock, durations)
        elif self.onset:
            times = self._by_onset(self.onset, durations)
        elif self.epoch and self.end and self.end.numbers_epochs:
            times = self._by_epoch_number(
                self.epoch, _epoch_counts(self._seconds(self.epoch), self._seconds(self.end)), True
            )
        elif self.end:
            times = self._by_ends(self._seconds(self.end), durations)
        elif self.duration and not (self.epoch and set(self.epoch.steps) != {1}):
            # Numbered rows of one length are epochs, and the first number says how late they begin.
            numbered = self.epoch and len(set(durations)) == 1
            late_s = (
                max(0.0, self._seconds(self.epoch)[0] - 1) * durations[0] if self.epoch and numbered else 0.0
            )
            onsets = list(accumulate(durations[:-1], initial=late_s))
            times = RowTimes(onsets, durations, "epochs" if in_epochs else "seconds", placed=False)
        elif self.epoch:
            times = self._by_epoch_number(self.epoch, durations, in_epochs)
        else:
            times = RowTimes([float(row) for row in range(n_rows)], [1.0] * n_rows, "epochs", placed=False)
        if not times.placed and self.unread:
            raise InputError(
                f"The column {quoted(self.unread[0].name)} holds no times that can be read. Give onsets in "
                "seconds, clock times, or one epoch number for each row."
            )
        if in_epochs and times.timing == "seconds":
            times.durations = [0.0] * n_rows  # Each row lasts until the next.
        for row, duration in zip(self._table.rows, times.durations, strict=True):
            if duration < 0:
                raise InputError(f"Line {row.line} ends {-duration:g} s before it begins.")
        return times

    def _by_onset(self, column: Column, durations: list[float]) -> RowTimes:
        onsets = self._seconds(column)
        if min(onsets) > 20_000 and max(onsets) - min(onsets) < 7 and len(onsets) > 2:
            raise InputError(
                f"{quoted(column.name)} holds a spreadsheet's day numbers. Format it as times, and save it "
                "again."
            )
        if self.end:
            ends = self._seconds(self.end, required=False)
            durations = [
                own or (end and end - onset) for onset, end, own in zip(onsets, ends, durations, strict=True)
            ]
        elif not (self.duration or column.header) and onsets[0] > 0:
            raise InputError(
                f"The times in {column.name} could be where each stage begins or where it ends. Add a header "
                "row that names the column onset or end."
            )
        if column.header.lower() == "latency":
            doubt = (
                "The latencies are read as seconds. EEGLAB gives them in samples: divide those by the rate."
            )
            return RowTimes(onsets, durations, warnings=[doubt])
        return RowTimes(onsets, durations)

    def _by_ends(self, ends: list[float], durations: list[float]) -> RowTimes:
        spans = [
            (end - own if own else last, end)
            for (last, end), own in zip(pairwise([0.0, *ends]), durations, strict=True)
        ]
        return RowTimes([start for start, _ in spans], [end - start for start, end in spans])

    def _by_clock(self, column: Column, durations: list[float]) -> RowTimes:
        dates = self.date.cells if self.date else [""] * len(column.cells)
        stamps = []
        for row, date, cell in zip(self._table.rows, dates, column.cells, strict=True):
            if not (stamp := parse_stamp(f"{date} {cell}") or parse_stamp(cell)):
                raise InputError(
                    f"Line {row.line} has {quoted(cell)} in {quoted(column.name)}; expected a time of day."
                )
            stamps.append(stamp)
        to_the_minute = not any(
            re.search(r"\d[:.]\d\d[:.]\d\d([.,]\d+)?\D{0,6}(\d\d:?\d\d)?$", c) for c in column.cells
        )
        if to_the_minute:
            if not (self.onset or self.epoch):
                raise InputError(
                    f"The times in {quoted(column.name)} have no seconds. Export them as hh:mm:ss."
                )
            self.clock = None
            times = self.times()
            times.warnings.append(f"The times in {quoted(column.name)} have no seconds, and are not used.")
            return times
        numbers = [number(cell) or 0.0 for cell in self.epoch.cells] if self.epoch else []
        change = clock_change(stamps, durations, numbers)
        if self.end and self.end.is_mostly("clock"):
            durations = list(durations)
            for index, (own, end) in enumerate(zip(stamps, map(parse_stamp, self.end.cells), strict=True)):
                if end and not durations[index]:
                    by_clock_s = (end.seconds - own.seconds - end.zone_s + own.zone_s) % DAY_S
                    durations[index] = (
                        change.true_duration_s(index, own, by_clock_s) if change else by_clock_s
                    )
        times = self._by_stamps(column, change.undone(stamps) if change else stamps, durations)
        if change:
            times.warnings.append(str(change))
        elif times.start and not self.onset and not any(stamp.zone_s for stamp in stamps):
            times.warnings += doubt_about_the_clock(times.start, max(times.onsets))
        return times

    def _by_stamps(self, column: Column, stamps: list[Stamp], durations: list[float]) -> RowTimes:
        seconds, start = elapsed_seconds(stamps)
        if isinstance(start, dt.datetime) and 0 <= (start - _NO_DATE).days < 7 and not self.onset:
            return RowTimes([(start - _NO_DATE).total_seconds() + value for value in seconds], durations)
        if "elapsed" in column.header.lower() or start == dt.time():
            note = (
                f"The times in {quoted(column.name)} are read as time since the recording's start, not as "
                "clock times."
            )
            first = min(stamp.seconds for stamp in stamps)
            return RowTimes([first + value for value in seconds], durations, warnings=[note])
        if not self.onset:
            return RowTimes(seconds, durations, start=start)
        # With both, the seconds count from the recording's start, and the clock says when that was.
        times = (
            self._by_onset(self.onset, durations)
            if not self.end
            else RowTimes(self._seconds(self.onset), durations)
        )
        moment = start if isinstance(start, dt.datetime) else dt.datetime.combine(dt.date(2000, 1, 9), start)
        if abs(lead_s := min(times.onsets)) < 7 * DAY_S and moment.year > 1900:
            moment -= dt.timedelta(seconds=lead_s)
            times.start = moment if isinstance(start, dt.datetime) else moment.time()
        return times

    def _by_epoch_number(self, column: Column, durations: list[float], in_epochs: bool) -> RowTimes:
        numbers = self._seconds(column)
        for row, value in zip(self._table.rows, numbers, strict=True):
            if not value.is_integer() or value < 0:
                raise InputError(f"Line {row.line} has the epoch number {value:g}; expected a whole number.")
        first = min(1.0, *numbers)
        onsets = [value - first for value in numbers]
        times = RowTimes(onsets, durations if in_epochs else [0.0] * len(numbers), "epochs")
        if min(numbers) > 1:
            times.warnings.append(
                f"The first epoch has the number {min(numbers):.0f}. Epochs are taken to count from 1."
            )
        return times

    def _seconds(self, column: Column, *, required: bool = True) -> list[float]:
        # "1,230" beside "990" has a thousands mark. Beside "990,000" it has a decimal mark.
        marked = [cell for cell in column.cells if re.search("[.,]", cell)]
        plain = [value for cell in set(column.cells) - set(marked) if (value := number(cell))]
        grouped = (
            bool(plain)
            and max(plain) < 1000
            and all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d\d0", cell) for cell in marked)
        )
        values = []
        for row, cell in zip(self._table.rows, column.cells, strict=True):
            if (value := number(re.sub("[.,]", "", cell) if grouped else cell)) is not None:
                values.append(value * column.unit_s)
            elif (stamp := parse_stamp(cell)) and column.role == "duration" and cell.count(":") == 2:
                values.append(stamp.seconds)
            elif not required and shape_of(cell) in ("empty", "stand-in"):
                values.append(0.0)
            else:
                raise InputError(
                    f"Line {row.line} has {quoted(cell)} in {quoted(column.name)}; expected a number."
                )
        return values


def _epoch_counts(firsts: list[float], lasts: list[float]) -> list[float]:
    """The last epoch of a row is included, unless the next row begins with that number."""
    excluded = len(firsts) > 1 and lasts[:-1] == firsts[1:]
    return [last - first + (not excluded) for first, last in zip(firsts, lasts, strict=True)]
