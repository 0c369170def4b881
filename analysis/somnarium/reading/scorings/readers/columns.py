"""Find a table's header and body, and what each of its columns holds."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import dropwhile, pairwise
from typing import Literal

from somnarium.basics.words import folded
from somnarium.reading.files.grids import Row
from somnarium.reading.files.text import number
from somnarium.reading.scorings.clocks import is_date, parse_stamp
from somnarium.reading.scorings.events import event_kind
from somnarium.reading.scorings.stages import code_of, stage_named, stand_in_stage

Role = Literal["recording", "ignored", "date", "duration", "end", "onset", "stage", "epoch", "event"]
Shape = Literal["empty", "number", "clock", "date", "stage", "stand-in", "text"]

_SAMPLES = r"sample|\b(ind|idx) (start|stop|end|onset|dur)|(start|stop|end|onset) (ind|idx)\b"
_CHANNELS = r"(ch(an(nel)?)?s?|signal|electrodes?)([ _]?names?)?|(signal ?)?location|kanal"
# The first match wins: "end time" is an end, and "epoch start" an onset.
_ROLES: dict[Role, str] = {
    "recording": r"^(file|filename|edf|record|recording|subject|patient|participant)( name| id)?$",
    "ignored": (
        rf"{_SAMPLES}|confid|prob|^recording ?duration|position|channel|location|subject|patient|quality"
    ),
    "date": r"^(?!.*(time|zeit|heure)).*\b(date|datum)\b",
    "duration": r"\bdur(ation|ee|ata|acion)?\b|dauer|\blength\b",
    "end": r"\b(end|stop|fin|ende|until|offset)\b|^(to|last)( epoch)?$|endtime|stoptime",
    "onset": (
        r"onset|start|begin|debut|latency|time|zeit|heure|clock|elapsed|^(t|s|sec|secs|seconds|minutes?)$"
        r"|^from$|^(from|first) epoch$"
    ),
    "stage": r"stag(e|ing)|stadi|stade|hypno|scor(e|ing)|\bphase\b|\bstate\b|^sleep$|^digit$",
    "epoch": r"epoch|epoque|epoca|^(#|n|no|nr|index|page|number|count)$",
    "event": r"event|evenement|ereignis|annotation|label|description|\btype\b|class|value|^(name|title)$",
}
_TIME_UNITS = {r"ms|msec|milliseconds?": 1e-3, r"min|mins|minutes?": 60.0, r"h|hr|hrs|hours?": 3600.0}


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).strip() or name


def role_named(name: str) -> Role | None:
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, _words(name))), None)


@lru_cache(maxsize=65_536)
def shape_of(cell: str) -> Shape:
    if not cell:
        return "empty"
    if number(cell) is not None:
        return "number"
    if parse_stamp(cell):
        return "clock"
    if is_date(cell):
        return "date"
    return "stage" if stage_named(cell) else "stand-in" if stand_in_stage(cell) else "text"


@dataclass(frozen=True)
class Column:
    """`index` counts from 0. `header` is empty where the table has none."""

    index: int
    header: str
    cells: list[str]

    @property
    def name(self) -> str:
        return self.header or f"column {self.index + 1}"

    @cached_property
    def role(self) -> Role | None:
        return role_named(self.header)

    @cached_property
    def shapes(self) -> Counter[Shape]:
        return Counter(map(shape_of, self.cells))

    def is_mostly(self, shape: Shape) -> bool:
        blank = self.shapes["empty"] + self.shapes["stand-in"]
        return self.shapes[shape] > 0 and self.shapes[shape] >= 0.8 * (len(self.cells) - blank)

    @cached_property
    def steps(self) -> list[float]:
        """The differences from row to row of a column of numbers."""
        values = [value for cell in self.cells if (value := number(cell)) is not None]
        return [after - before for before, after in pairwise(values)] if self.is_mostly("number") else []

    @property
    def rises(self) -> bool:
        return (
            len(self.steps) >= 2
            and min(self.steps) >= 0
            and sum(map(bool, self.steps)) > 0.7 * len(self.steps)
        )

    @cached_property
    def codes(self) -> set[str]:
        """The column's values, if they are few enough whole numbers to be stage codes."""
        values = {code_of(cell) for cell in set(self.cells) if shape_of(cell) == "number"}
        codes = {value for value in values if value}
        return codes if self.is_mostly("number") and len(codes) == len(values) <= 14 else set()

    @property
    def unit_s(self) -> float:
        words = _words(self.header).split()
        return next(
            (s for unit, s in _TIME_UNITS.items() if any(re.fullmatch(unit, word) for word in words)), 1.0
        )

    @property
    def counts_samples(self) -> bool:
        return bool(re.search(_SAMPLES, _words(self.header)))

    @property
    def names_channels(self) -> bool:
        return bool(re.fullmatch(_CHANNELS, folded(self.header)))

    @property
    def counts_epochs(self) -> bool:
        return "epochs" in _words(self.header).split() or _words(self.header) in ("n", "count")

    @property
    def numbers_epochs(self) -> bool:
        """`Start epoch` holds an epoch's number, where `epoch start` holds a time."""
        return bool(re.search(r"epoch( no| nr| number)?$", _words(self.header)))

    @cached_property
    def event_kinds(self) -> set[str]:
        return {event_kind(cell) for cell in set(self.cells)} - {"other"}


@dataclass(frozen=True)
class Table:
    rows: list[Row]
    columns: list[Column]
    titles: list[Row]
    footers: list[Row]
    headed: bool


def find_table(rows: list[Row]) -> Table | None:
    """The body runs from the first row that looks like most others to the last such row."""
    plain = [row for row in rows if not row.is_comment]
    if declared := _declared_table(plain):
        return declared
    # A whole night may stand on one line.
    if len(plain) == 1 and (len(plain[0].cells) > 8 or all(map(stage_named, plain[0].cells))):
        plain = [Row(plain[0].line, (cell,)) for cell in plain[0].cells]
    if not plain:
        return None
    probe = plain[:: len(plain) // 2000 + 1]
    width = max((len(row.cells) for row in probe), default=0)
    # The columns that nearly always hold a number, a time or a stage say where the body is.
    counts = [Counter(_family(row.cell(i)) for row in probe) for i in range(width)]
    usual = {i: c.most_common(1)[0][0] for i, c in enumerate(counts)}
    usual = {i: family for i, family in usual.items() if family in ("value", "time")}
    usual = usual or {i: "value" for i, c in enumerate(counts) if c["value"]}

    def likeness(row: Row) -> int:
        return sum(_family(row.cell(i)) == family for i, family in usual.items())

    def is_data(row: Row) -> bool:
        return 2 * likeness(row) > len(usual) or (2 * likeness(row) == len(usual) > 0 and not _is_title(row))

    # pandas heads an unnamed series with an empty cell and a zero.
    header = (
        Row(rows[0].line, ("index", "stage")) if rows[0].cells == ("", "0") else _header(rows[:300], usual)
    )
    after = [row for row in plain if header is None or row.line > header.line]
    inside = [position for position, row in enumerate(after) if is_data(row)]
    if not inside:
        return None
    body, above = after[inside[0] : inside[-1] + 1], after[: inside[0]]
    if header:  # Below a header and its units, even a damaged row is data.
        body, above = list(dropwhile(_only_underlines, above + body)), []
    if header is None and above and len(above[-1].cells) >= len(usual) > 1:
        header = above.pop()
    names = header.cells if header else ()
    body = [row for row in body if row.cells != names]  # Joined exports repeat their header.
    if not body:
        return None
    columns = [
        Column(i, names[i].lstrip("# ") or names[i] if i < len(names) else "", [row.cell(i) for row in body])
        for i in range(max([len(names), *(len(row.cells) for row in body)]))
    ]
    return Table(body, columns, above, after[inside[-1] + 1 :], header is not None)


def _declared_table(rows: list[Row]) -> Table | None:
    """Under a first row that names onset and duration, every row is data if all have a number as onset."""
    names = [folded(cell) for cell in rows[0].cells] if rows else []
    if not {"onset", "duration"} <= set(names):
        return None
    body = [row for row in rows[1:] if row.cells != rows[0].cells]
    onsets = [row.cell(names.index("onset")) for row in body]
    if any(number(cell) is None and cell != "n/a" for cell in onsets):
        return None
    columns = [Column(i, name, [row.cell(i) for row in body]) for i, name in enumerate(rows[0].cells)]
    return Table(body, columns, [], [], True)


def _only_underlines(row: Row) -> bool:
    worded_units = "[s]" in row.cells and all(shape_of(cell) in ("text", "empty") for cell in row.cells)
    return worded_units or (row.gives_units and len(row.cells) > 1) or "--" in row.cell(0)


def _family(cell: str) -> str:
    shape = shape_of(cell)
    if shape in ("number", "stage", "stand-in"):
        return "value"
    return "time" if shape in ("clock", "date") else shape


def _is_title(row: Row) -> bool:
    return shape_of(row.cell(0)) == "text"


def _header(rows: list[Row], usual: dict[int, str]) -> Row | None:
    """The row that names most columns, out of those that stand above the data and hold no values."""
    best, best_count, data_rows = None, 0, 0
    for row in rows:
        if any(shape_of(cell) in ("number", "clock", "date", "stage") for cell in row.cells):
            data_rows += all(_family(row.cell(i)) == family for i, family in usual.items())
            if data_rows > 3:
                break
        elif _spans_the_data(row, usual, rows[len(rows) // 2]) and not (data_rows and best):
            named = sum(map(_names_a_column, row.cells))
            # Below a row of data, only several names make a header. One could be a misspelt stage.
            if named >= max(best_count, 2 if data_rows else 1):
                best, best_count = row, named
    return best


def _names_a_column(cell: str) -> bool:
    """`Epoch = 20 s` is a note above the table."""
    return bool(role_named(cell)) and len(cell) < 40 and not re.search(r"[:=]\s*\d", cell)


def _spans_the_data(header: Row, usual: dict[int, str], example: Row) -> bool:
    """A header may leave the last columns unnamed, if its name for the stages stands over them."""
    return len(header.cells) > max(usual, default=0) or any(
        index > 0 and role_named(name) == "stage" and stage_named(example.cell(index))
        for index, name in enumerate(header.cells)
    )
