"""Clock times in a column, as seconds that run on across midnight."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, pairwise

from somnarium.errors import InputError

DAY_S = 86_400
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_DATE = r"(?P<a>\d{1,4}|[a-z]{3,9})[./ -](?P<b>\d{1,2}|[a-z]{3,9}),?[./ -](?P<c>\d{1,4})"
_TIME = (
    r"(?P<h>\d{1,3})(?::(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|\.(?P<dm>\d\d)\.(?P<ds>\d\d(?:[.,]\d+)?))"
)
_ZONE = r"(?P<zone>z|[+-]\d\d:?\d\d)?"
_DAY = r"(?:d|day ?)(?P<day>\d{1,2})[ ,-]+"
_STAMP = re.compile(
    rf"(?:{_DAY}|{_DATE}(?:[t_-]|[ ,-]+))?{_TIME}\s*(?P<half>[ap]\.?m\.?)?\s*{_ZONE}", re.ASCII
)


@dataclass(frozen=True)
class Stamp:
    """`dates` holds the day-first and the month-first reading, each None where it is no date."""

    seconds: float
    dates: tuple[dt.date | None, dt.date | None] = (None, None)
    zone_s: int = 0
    # Of the recording, as in `d2 00:03:00`.
    day: int | None = None


def is_date(text: str) -> bool:
    return bool(re.fullmatch(_DATE, text.strip().lower()))


@lru_cache(maxsize=65_536)
def parse_stamp(text: str) -> Stamp | None:
    """
    >>> parse_stamp("10:18:17 PM").seconds, parse_stamp("28/01/2010 22.18.17").dates
    (80297.0, (datetime.date(2010, 1, 28), None))
    """
    if not (match := _STAMP.fullmatch(text.strip().lower().replace("\u202f", " "))):
        return None
    hour, minute = int(match["h"]), int(match["m"] or match["dm"])
    second = float((match["s"] or match["ds"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (match["half"] and hour > 12):
        return None
    if match["half"]:
        hour = hour % 12 + 12 * match["half"].startswith("p")
    zone = (match["zone"] or "z").replace(":", "")
    zone_s = 0 if zone == "z" else int(zone[:3]) * 3600 + int(zone[0] + zone[3:]) * 60
    dates = _dates(match["a"], match["b"], match["c"]) if match["a"] else (None, None)
    return Stamp(
        hour * 3600 + minute * 60 + second, dates, zone_s, int(match["day"]) if match["day"] else None
    )


def _dates(a: str, b: str, c: str) -> tuple[dt.date | None, dt.date | None]:
    def date(year: str, month: str, day: str) -> dt.date | None:
        try:
            full_year = int(year) if len(year) > 2 else 1985 + (int(year) - 85) % 100
            return dt.date(
                full_year, int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1, int(day)
            )
        except ValueError:
            return None

    return (date(a, b, c), None) if a.isdigit() and len(a) == 4 else (date(c, b, a), date(c, a, b))


def elapsed_seconds(stamps: Sequence[Stamp]) -> tuple[list[float], dt.datetime | dt.time]:
    """Seconds from the earliest stamp, and its clock time: with the date only where that is beyond doubt."""
    readings = []
    for order in (0, 1):
        if all(dates := [stamp.dates[order] for stamp in stamps]):
            days = [date.toordinal() for date in dates if date]
            seconds = [
                (day - days[0]) * DAY_S + s.seconds - s.zone_s for day, s in zip(days, stamps, strict=True)
            ]
            readings.append((max(seconds) - min(seconds), seconds, dates))
    # 04.03 then 05.03 is one night if the day comes first, and a month if it does not.
    readings.sort(key=lambda reading: reading[0])
    # A recording that crosses midnight under one date has the date of its first row on every row.
    if readings and (len(set(readings[0][2])) > 1 or readings[0][0] < DAY_S / 2):
        span, seconds, dates = readings[0]
        certain = len({own[0] for own_span, _, own in readings if own_span == span}) == 1
    elif all(stamp.day is not None for stamp in stamps):
        seconds, dates, certain = [(stamp.day or 0) * DAY_S + stamp.seconds for stamp in stamps], [], False
    else:
        seconds, dates, certain = _unwrapped([stamp.seconds for stamp in stamps]), [], False
    earliest = min(range(len(stamps)), key=seconds.__getitem__)
    date = dates[earliest] if certain else None
    moment = dt.datetime.combine(date or dt.date(2000, 1, 1), dt.time())
    moment += dt.timedelta(seconds=stamps[earliest].seconds % DAY_S)
    return [value - seconds[earliest] for value in seconds], moment if date else moment.time()


def _unwrapped(times: Sequence[float]) -> list[float]:
    if any(before // 3600 == 12 and after // 3600 == 1 for before, after in pairwise(times)):
        raise InputError(
            "The clock runs from 12:59 to 1:00 without AM or PM. Export the times on a 24-hour clock."
        )
    steps = [(after - before + 3600) % DAY_S - 3600 for before, after in pairwise(times)]
    if all(step < DAY_S / 2 for step in steps):
        return list(accumulate(steps, initial=times[0]))
    # The rows are not in time order. The night begins after the longest stretch without any.
    ordered = sorted({time % DAY_S for time in times})
    _, first = max(((after - before) % DAY_S, after) for before, after in pairwise([*ordered, ordered[0]]))
    return [(time - first) % DAY_S for time in times]


def seconds_of_day(clock: dt.datetime | dt.time) -> float:
    return clock.hour * 3600 + clock.minute * 60 + clock.second + clock.microsecond / 1e6
