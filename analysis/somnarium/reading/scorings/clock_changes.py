"""The night on which the clocks go forward or back, while the recording runs on."""

import datetime as dt
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from somnarium.reading.scorings.clocks import DAY_S, Stamp

_HOUR_S = 3600
# Clocks change at a whole hour, from midnight to this one.
_LATEST_HOUR = 4
_LONGEST_EPOCH_S = 30.5
_SPRINGS = (3, 4, 9, 10)  # The months, in either hemisphere.


@dataclass(frozen=True)
class ClockChange:
    """The clock jumps by `jump_s` on reaching `hour`. `row` is the first, from 0, on the new time."""

    row: int
    hour: int
    jump_s: int

    def undone(self, stamps: Sequence[Stamp]) -> list[Stamp]:
        later = [replace(stamp, seconds=stamp.seconds - self.jump_s) for stamp in stamps[self.row :]]
        return [*stamps[: self.row], *later]

    def true_duration_s(self, row: int, start: Stamp, by_clock_s: float) -> float:
        """Of a row whose end is a clock time too, which may lie beyond the change."""
        until_change_s = (self.hour * _HOUR_S - start.seconds) % DAY_S
        crosses = row < self.row and by_clock_s >= until_change_s + max(self.jump_s, 0)
        return (by_clock_s - self.jump_s) % DAY_S if crosses else by_clock_s

    def __str__(self) -> str:
        direction = "forward" if self.jump_s > 0 else "back"
        return (
            f"The clock goes {direction} an hour at {self.hour}:00. That is taken for the change of summer "
            "time, and the rows run on without a break."
        )


def clock_change(
    stamps: Sequence[Stamp], durations_s: Sequence[float], epoch_numbers: Sequence[float] = ()
) -> ClockChange | None:
    """Where rows that otherwise follow each other closely jump by just an hour, at a whole hour."""
    if len(stamps) < 3 or len({stamp.zone_s for stamp in stamps}) > 1:
        return None
    steps = [(b.seconds - a.seconds + DAY_S / 2) % DAY_S - DAY_S / 2 for a, b in pairwise(stamps)]
    is_dense = 0 <= statistics.median(steps) <= _LONGEST_EPOCH_S
    for row, step_s in enumerate(steps):
        jump_s = _HOUR_S if step_s > 0 and step_s >= durations_s[row] else -_HOUR_S
        true_step_s = step_s - jump_s
        follows_on = durations_s[row] > 0 and abs(true_step_s - durations_s[row]) < 1
        if not (follows_on or (is_dense and 0 < true_step_s <= _LONGEST_EPOCH_S)):
            continue
        reached_s = (stamps[row].seconds + true_step_s) % DAY_S
        hour, past_s = divmod(reached_s, _HOUR_S)
        if hour > _LATEST_HOUR or past_s >= true_step_s:
            continue
        if jump_s > 0 and _is_a_hole(stamps[row + 1], epoch_numbers[row : row + 2]):
            continue
        return ClockChange(row + 1, int(hour), jump_s)
    return None


def _is_a_hole(after: Stamp, epoch_numbers: Sequence[float]) -> bool:
    """Whether the epochs' numbers or the date say that the hour really passed."""
    if epoch_numbers:
        return epoch_numbers[1] - epoch_numbers[0] > _HOUR_S / _LONGEST_EPOCH_S
    dates = [date for date in after.dates if date]
    return bool(dates) and not any(date.month in _SPRINGS for date in dates)


def doubt_about_the_clock(start: dt.datetime | dt.time, span_s: float) -> list[str]:
    """For rows that show no jump, in a night on which Europe or North America changes its clocks."""
    if not isinstance(start, dt.datetime) or not 1900 < start.year < 9000:
        return []
    change = dt.datetime.combine((start + dt.timedelta(hours=21)).date(), dt.time(2))
    last_week = change.day > 24 and change.month in (3, 10)
    american_week = (change.month, (change.day - 1) // 7) in [(3, 1), (11, 0)]
    if (
        change.isoweekday() == 7
        and (last_week or american_week)
        and (change - start).total_seconds() < span_s
    ):
        return [
            f"Many countries changed their clocks on {change:%d %B %Y}. If this file's clock did, its later "
            "rows are an hour off: give them in seconds from the start."
        ]
    return []
