"""Draw a page as HTML. The site and the offline report show the same fragments."""

from collections.abc import Iterable, Mapping
from importlib import resources
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from somnarium.errors import InputError
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Control, Figure, Section, Table, Text

STATIC_FOLDER = Path(__file__).with_name("static")
PLOTLY_SCRIPT = Path(str(resources.files("plotly") / "package_data" / "plotly.min.js"))
MAX_TABLE_ROWS = 500
CANNOT_BE_SHOWN = "This cannot be shown."

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def section_html(
    section: Section, chosen: Mapping[str, str] | None = None, *, interactive: bool = True
) -> Markup:
    blocks: list[Block] = []
    try:
        blocks.extend(section.draw(Choices(chosen)))
    except InputError as error:
        blocks.append(Text(f"{CANNOT_BE_SHOWN} {error}", warning=True))
    # Neighbouring controls share a row.
    groups = [
        (controls, list(group))
        for controls, group in groupby(_warnings_joined(blocks), lambda b: isinstance(b, Control))
    ]
    return Markup(
        TEMPLATES.get_template("section.html").render(
            key=section.key,
            groups=groups,
            interactive=interactive,
            figure_json=figure_json,
            least_width=_least_width,
            cells=_cells,
            orders=_orders,
            most=MAX_TABLE_ROWS,
        )
    )


def _warnings_joined(blocks: Iterable[Block]) -> list[Block]:
    """Neighbouring warnings share a box, a line each.

    >>> [own.text for own in _warnings_joined([Text("a"), Text("b", warning=True), Text("c", warning=True)])]
    ['a', 'b\\nc']
    """
    joined: list[Block] = []
    for block in blocks:
        last = joined[-1] if joined else None
        if isinstance(block, Text) and isinstance(last, Text) and block.warning and last.warning:
            joined[-1] = Text(f"{last.text}\n{block.text}", warning=True)
        else:
            joined.append(block)
    return joined


def _least_width(figure: Figure) -> int:
    """Panels side by side scroll on a narrow page, where they would run into each other. Else it is 0."""
    n_columns = len({axis.domain[0] for axis in figure.figure.select_xaxes() if axis.domain})
    return 0 if n_columns < 2 else 520 if n_columns == 2 else 700


def figure_json(figure: Figure) -> Markup:
    """Safe inside a script element, whatever text the figure holds."""
    return Markup(figure.figure.to_json().replace("<", "\\u003c"))


def _cells(table: Table) -> tuple[list[tuple[str, bool]], Iterable[tuple[str, ...]]]:
    """Each heading with whether its column holds numbers, and the rows as text."""
    frame = table.frame.head(MAX_TABLE_ROWS)
    headings, columns = [], []
    for name, heading in table.headings.items():
        is_flag = pd.api.types.is_bool_dtype(frame[name])
        numeric = pd.api.types.is_numeric_dtype(frame[name]) and not is_flag
        default: Any = numbers.plain if numeric else {True: "yes", False: "no"}.get if is_flag else str
        form = table.formats.get(name, default)
        headings.append((heading, numeric or name in table.formats))
        columns.append(["–" if pd.isna(value) else form(value) for value in frame[name].tolist()])
    return headings, zip(*columns, strict=True)


def _orders(table: Table) -> list[str]:
    """For each column, its rows' numbers in rising order of their values, with missing values last."""
    frame = table.frame.head(MAX_TABLE_ROWS).reset_index(drop=True)
    return [" ".join(map(str, frame[name].sort_values(kind="stable").index)) for name in table.headings]
