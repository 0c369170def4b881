"""What `present` builds a page from. Every text here is plain text, and is escaped when drawn.

A block with `single_subjects` names or shows single subjects or recordings. A report for readers outside the
study leaves it out. So it does with a figure that has a `recording`, a table that shows the column
`recording` or `subject`, and all that follows the choice of a recording.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from somnarium.reading.files.text import number

if TYPE_CHECKING:
    from plotly.graph_objects import Figure as PlotlyFigure

# The columns and choices that name single subjects.
NAMING = frozenset({"recording", "subject"})


@dataclass(frozen=True)
class Text:
    """A paragraph. If it is about `single_subjects`, a report without them shows `without_names` instead."""

    text: str
    warning: bool = False
    single_subjects: bool = False
    without_names: str = ""


@dataclass(frozen=True)
class Figure:
    """`caption` says how to read it. Two figures that are `half` wide stand side by side.

    Name the `recording` whose `TimeAxis` the figure has, and a click opens the viewer at that time.
    """

    title: str
    figure: "PlotlyFigure"
    caption: str = ""
    half: bool = False
    recording: str | None = None
    single_subjects: bool = False


@dataclass(frozen=True)
class Table:
    """`headings` picks, orders and names the columns. `formats` are from `pages.numbers`.

    Beside figures a table opens when it is asked for, unless it is `shown`.
    """

    title: str
    frame: pd.DataFrame
    headings: Mapping[str, str]
    caption: str = ""
    formats: Mapping[str, Callable[[float], str]] = field(default_factory=dict)
    sortable: bool = False
    shown: bool = False
    single_subjects: bool = False


@dataclass(frozen=True)
class Select:
    """A choice among options. With `single_subjects`, the chosen `value` is a subject or a recording."""

    name: str
    label: str
    options: Mapping[str, str]
    value: str
    single_subjects: bool = False


@dataclass(frozen=True)
class Slider:
    name: str
    label: str
    lowest: float
    highest: float
    step: float
    value: float


@dataclass(frozen=True)
class Span:
    """A stretch of a recording. Zooming a figure of its section that has a `TimeAxis` chooses it."""

    from_s: float
    to_s: float
    end_s: float
    shortest_s: float


Control = Select | Slider | Span
Block = Text | Figure | Table | Control


class Choices:
    """What the reader has chosen. A section yields each control, and draws with the control's `value`."""

    def __init__(self, chosen: Mapping[str, str] | None = None) -> None:
        self._chosen = chosen or {}

    def select(
        self,
        name: str,
        label: str,
        options: Mapping[str, str] | Sequence[str],
        default: str | None = None,
        *,
        single_subjects: bool = False,
    ) -> Select:
        """Return the control, with the reader's choice, or else the `default`, or else the first option.

        `options` maps each value to what is shown. A choice called "recording" or "subject" is about
        `single_subjects`, unless its value is empty, which stands for all of them.
        """
        shown = dict(options) if isinstance(options, Mapping) else {option: option for option in options}
        value = self._chosen.get(name)
        if not value or value not in shown:
            value = default or next(iter(shown))
        return Select(name, label, shown, value, bool(value) and (single_subjects or name in NAMING))

    def slider(
        self, name: str, label: str, lowest: float, highest: float, step: float, default: float
    ) -> Slider:
        value = number(self._chosen.get(name, ""))
        return Slider(
            name, label, lowest, highest, step, default if value is None else min(max(value, lowest), highest)
        )

    def span(self, end_s: float, shortest_s: float = 10.0) -> Span:
        """All from 0 to `end_s`, until the reader zooms. Then draw just this stretch, in more detail."""
        from_s, to_s = (number(self._chosen.get(name, "")) for name in ("from_s", "to_s"))
        if from_s is None or to_s is None or from_s >= end_s:
            return Span(0.0, end_s, end_s, shortest_s)
        length_s = min(max(to_s - from_s, shortest_s), end_s)
        from_s = min(max((from_s + to_s - length_s) / 2, 0.0), end_s - length_s)
        return Span(from_s, from_s + length_s, end_s, shortest_s)


@dataclass(frozen=True)
class Section:
    """`draw` runs when the section is shown, and again whenever one of its controls changes."""

    key: str
    title: str
    draw: Callable[[Choices], Iterable[Block]]


@dataclass(frozen=True)
class KeyNumber:
    """Such as ("Total sleep", "6 h 51 min", "median of 25 nights")."""

    label: str
    value: str
    remark: str = ""


@dataclass(frozen=True)
class Finding:
    """What a result says of itself. The `opening` and the `caveats` always show, and `further` on demand."""

    opening: str
    caveats: Sequence[str] = ()
    further: Sequence[str] = ()

    @property
    def text(self) -> str:
        """Return all of it as one paragraph."""
        return " ".join(filter(None, [self.opening, *self.further, *self.caveats]))


@dataclass(frozen=True)
class Page:
    """`finding` opens the page: what was found, in a sentence or two that claim no more than the numbers.

    Its `caveats` stand under it, and `further_findings` show on demand. Up to five `key_numbers` follow, and
    then the first section, whose first figure stands for the result.

    `methods` is a paragraph for a manuscript, with the run's own parameters, counts and citations.
    """

    finding: str
    sections: Sequence[Section]
    methods: str = ""
    key_numbers: Sequence[KeyNumber] = ()
    # Accepted for plug-ins that name sentences within `finding` here. All of `finding` always shows.
    reservations: Sequence[str] = ()
    caveats: Sequence[str] = ()
    further_findings: Sequence[str] = ()

    @classmethod
    def of(
        cls,
        findings: Iterable[str],
        sections: Iterable[Section],
        *,
        caveats: Iterable[str] = (),
        methods: Iterable[str] = (),
        key_numbers: Iterable[KeyNumber] = (),
    ) -> "Page":
        """Return the page that opens with the first two `findings`. Empty texts are passed over."""
        sentences = list(filter(None, findings))
        return cls(
            " ".join(sentences[:2]),
            list(sections),
            " ".join(filter(None, methods)),
            list(key_numbers),
            caveats=list(filter(None, caveats)),
            further_findings=sentences[2:],
        )

    @property
    def whole_finding(self) -> Finding:
        """Return the finding together with its caveats and the further findings."""
        return Finding(self.finding, list(self.caveats), list(self.further_findings))
