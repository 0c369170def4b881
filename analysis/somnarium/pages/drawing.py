"""A section once it is drawn: its words, cells and figures as plain data. This is a stored format.

It holds no HTML, so a later stylesheet still suits it, and one from a stranger's export can run no script.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from somnarium.errors import InputError
from somnarium.pages import numbers
from somnarium.pages.blocks import NAMING, Block, Choices, Figure, Section, Select, Slider, Span, Table, Text

MAX_TABLE_ROWS = 500
CANNOT_BE_SHOWN = "This cannot be shown."
NO_VALUE = "–"


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", revalidate_instances="always")


class DrawnFigure(_Stored):
    """`plotly` is the figure's JSON. Under `least_width` pixels it scrolls."""

    title: str
    caption: str
    plotly: str
    height: int
    least_width: int
    half: bool
    recording: str | None
    single_subjects: bool = False


class DrawnTable(_Stored):
    """`orders` has, for each column of a sortable table, the rows' numbers by rising value."""

    title: str
    caption: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    n_rows: int
    orders: list[str]
    shown: bool = False
    single_subjects: bool = False

    def without_empty_columns(self) -> "DrawnTable | None":
        """None where it has no values: no rows, or columns of numbers and not one number."""
        filled = [
            k for k in range(len(self.headings)) if any(row[k] not in ("", NO_VALUE) for row in self.rows)
        ]
        if self.n_rows > len(self.rows):
            return self
        if not filled or (any(self.numeric) and not any(self.numeric[k] for k in filled)):
            return None
        by_column: dict[str, list[Any]] = {
            "headings": self.headings,
            "numeric": self.numeric,
            "orders": self.orders,
        }
        kept: dict[str, Any] = {name: own and [own[k] for k in filled] for name, own in by_column.items()}
        return self.model_copy(update=kept | {"rows": [[row[k] for k in filled] for row in self.rows]})


DrawnBlock = Text | DrawnFigure | DrawnTable | Select | Slider | Span


class Drawing(_Stored):
    """Format 1 does not say which of its blocks are about single subjects."""

    format: Literal[1, 2] = 2
    blocks: list[DrawnBlock]
    # False where drawing met bad input. Such a drawing is shown, and never stored.
    is_whole: bool = Field(default=True, exclude=True)

    @property
    def figures(self) -> list[DrawnFigure]:
        return [block for block in self.blocks if isinstance(block, DrawnFigure)]

    def with_blocks(self, blocks: Iterable[DrawnBlock]) -> "Drawing":
        """Return a drawing like this one that holds these blocks."""
        return self.model_copy(update={"blocks": list(blocks)})


def draw(section: Section, chosen: Mapping[str, str] | None = None) -> Drawing:
    """Return the section at these choices. One that meets bad input ends there, with a warning."""
    blocks: list[Block] = []
    is_whole = True
    try:
        blocks.extend(section.draw(Choices(chosen)))
    except InputError as error:
        # The error may name a file.
        blocks.append(
            Text(
                f"{CANNOT_BE_SHOWN} {error}",
                warning=True,
                single_subjects=True,
                without_names=CANNOT_BE_SHOWN,
            )
        )
        is_whole = False
    return Drawing(blocks=[_drawn(block) for block in blocks], is_whole=is_whole)


def _drawn(block: Block) -> DrawnBlock:
    if isinstance(block, Figure):
        return _drawn_figure(block)
    return _drawn_table(block) if isinstance(block, Table) else block


def _drawn_figure(figure: Figure) -> DrawnFigure:
    # Panels side by side scroll on a narrow page, where they would run into each other.
    n_columns = len({axis.domain[0] for axis in figure.figure.select_xaxes() if axis.domain})
    return DrawnFigure(
        title=figure.title,
        caption=figure.caption,
        plotly=figure.figure.to_json(),
        height=figure.figure.layout.height or 0,
        least_width={0: 0, 1: 0, 2: 520}.get(n_columns, 700),
        half=figure.half,
        recording=figure.recording,
        single_subjects=figure.single_subjects or figure.recording is not None,
    )


def _drawn_table(table: Table) -> DrawnTable:
    frame = table.frame.head(MAX_TABLE_ROWS).reset_index(drop=True)
    columns = [_cells(frame[name], table.formats.get(name)) for name in table.headings]
    sorted_by = table.headings if table.sortable else []
    return DrawnTable(
        title=table.title,
        caption=table.caption,
        headings=list(table.headings.values()),
        numeric=[_holds_numbers(frame[name]) or name in table.formats for name in table.headings],
        rows=[list(row) for row in zip(*columns, strict=True)],
        n_rows=len(table.frame),
        orders=[" ".join(map(str, frame[name].sort_values(kind="stable").index)) for name in sorted_by],
        shown=table.shown,
        single_subjects=table.single_subjects or not NAMING.isdisjoint(table.headings),
    )


def _holds_numbers(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column))


def _cells(column: pd.Series, form: Any) -> list[str]:
    if pd.api.types.is_bool_dtype(column):
        form = form or {True: "yes", False: "no"}.get
    form = form or (numbers.plain if _holds_numbers(column) else str)
    return [NO_VALUE if pd.isna(value) else str(form(value)) for value in column.tolist()]
