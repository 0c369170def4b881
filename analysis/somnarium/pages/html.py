"""Draw a page as HTML. The site and the offline report show the same fragments."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import resources
from itertools import groupby
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import jinja2
import pandas as pd
from markupsafe import Markup

from somnarium._words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Result
from somnarium.framework.parameters import Parameters, choice_text
from somnarium.framework.steps import NOTES, software_version
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Control, Figure, Section, Table, Text
from somnarium.pages.methods import methods_text

STATIC_FOLDER = Path(__file__).with_name("static")
PLOTLY_SCRIPT = Path(str(resources.files("plotly") / "package_data" / "plotly.min.js"))
MAX_TABLE_ROWS = 500
CANNOT_BE_SHOWN = "This cannot be shown."

_templates = jinja2.Environment(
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
        _templates.get_template("section.html").render(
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


def grouped_notes(result: Result[Any]) -> list[tuple[str, str, str]]:
    """Level, recordings and text, the gravest first. A note that several recordings share is given once."""
    notes = result.tables[NOTES]
    notes = notes.assign(text=with_counts_joined(notes["text"].tolist()))
    return [
        (level, listed(filter(None, group["recording"]), most=6), text)
        for level in ("failed", "warning", "note")
        for text, group in notes[notes["level"] == level].groupby("text", sort=False)
    ]


def with_counts_joined(texts: list[str]) -> list[str]:
    """Many notes that differ only in a count of epochs become one. The table of notes keeps each.

    >>> set(with_counts_joined([f"It saturates in {n} epochs." for n in (2, 66, "1,200", 8)]))
    {'It saturates in 2 to 1,200 epochs.'}
    """
    counts = defaultdict(list)
    matches = [re.fullmatch(r"(\D* in )([\d,]+) epochs?(\D*)", text) for text in texts]
    for match in filter(None, matches):
        counts[match[1], match[3]].append(int(match[2].replace(",", "")))

    def joined(match: re.Match[str]) -> str:
        own = counts[match[1], match[3]]
        return f"{match[1]}{min(own):,} to {max(own):,} epochs{match[3]}" if len(set(own)) > 3 else match[0]

    return [joined(match) if match else text for text, match in zip(texts, matches, strict=True)]


def notes_html(result: Result[Any]) -> Markup:
    """Failures, warnings and what was left out."""
    return Markup(_templates.get_template("notes.html").render(notes=grouped_notes(result)))


def described_parameters(parameters: Parameters) -> list[tuple[str, str]]:
    def text(value: object, is_choice: bool) -> str:
        """Any text but a fixed choice is the user's own, and stays as it is."""
        if isinstance(value, tuple):
            return ", ".join(text(item, is_choice) for item in value) or "default"
        if value in (None, ""):
            return "none" if value is None else "default"
        if is_choice or isinstance(value, bool):
            return choice_text(value)
        return f"{value:g}" if isinstance(value, float) else str(value)

    return [
        (field.title or name, text(getattr(parameters, name), _has_choices(field.annotation)))
        for name, field in reversed(type(parameters).model_fields.items())
    ]


def _has_choices(kind: object) -> bool:
    return get_origin(kind) is Literal or any(map(_has_choices, get_args(kind)))


def report_pieces(
    analysis: Analysis[Any],
    result: Result[Any],
    *,
    study: str = "",
    version: str | None = None,
    outdated: Sequence[str] = (),
) -> Iterator[str]:
    """One file that opens offline, with every section at its default choices.

    It comes in pieces, since Plotly's script takes some 50 MB to write as one text.
    """
    page = analysis.present(result)
    return _templates.get_template("report.html").generate(
        analysis=analysis,
        study=study,
        outdated=listed(outdated, most=5),
        finding=page.finding,
        methods=methods_text(page, result.parameters, version),
        simulated=any(source.simulated for source in result.sources.values()),
        notes=notes_html(result),
        sections=[(section, section_html(section, interactive=False)) for section in page.sections],
        parameters=described_parameters(result.parameters),
        sources=result.sources.values(),
        version=version or software_version(),
        style=Markup((STATIC_FOLDER / "somnarium.css").read_text("utf-8")),
        scripts=[_pieces_of(path) for path in (PLOTLY_SCRIPT, STATIC_FOLDER / "plots.js")],
    )


def _pieces_of(path: Path) -> Iterator[Markup]:
    with path.open(encoding="utf-8") as file:
        while piece := file.read(2**16):
            yield Markup(piece)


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
