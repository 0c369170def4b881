"""What `present` builds a page from. Every text here is plain text, and is escaped when drawn."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from somnarium.reading.files.text import number

if TYPE_CHECKING:
    from plotly.graph_objects import Figure as PlotlyFigure


@dataclass(frozen=True)
class Text:
    text: str
    warning: bool = False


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


@dataclass(frozen=True)
class Select:
    name: str
    label: str
    options: Mapping[str, str]
    value: str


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
        self, name: str, label: str, options: Mapping[str, str] | Sequence[str], default: str | None = None
    ) -> Select:
        """`options` maps each value to what is shown. The default default is the first."""
        shown = dict(options) if isinstance(options, Mapping) else {option: option for option in options}
        value = self._chosen.get(name)
        return Select(name, label, shown, value if value in shown and value else default or next(iter(shown)))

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
class Page:
    """`finding` opens the page: what was found, in a sentence or two that claim no more than the numbers.

    Up to five `key_numbers` follow it, and then the first section, whose first figure stands for the result.

    `methods` is a paragraph for a manuscript, with the run's own parameters, counts and citations.
    """

    finding: str
    sections: Sequence[Section]
    methods: str = ""
    key_numbers: Sequence[KeyNumber] = ()
    # Those of the finding's sentences that limit it. Any other after its second is shown when it is asked
    # for.
    reservations: Sequence[str] = ()
