"""A result as a notebook or a Python prompt shows it."""

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from itertools import count

import pandas as pd
import plotly.io
from plotly.graph_objects import Figure

from somnarium.basics.words import printable
from somnarium.framework.reporting.causes import grouped_notes
from somnarium.pages.blocks import KeyNumber, Section, Table
from somnarium.pages.drawing import Drawing, DrawnTable, draw
from somnarium.pages.html import TEMPLATES

_MOST_ROWS = 20
# A notebook has none of our stylesheet, so no class is used.
_SUMMARY = TEMPLATES.from_string("""\
<div style="max-width: 60em">
<h3>{{ title }}</h3>
<p>{{ finding }}</p>
{% if key_numbers %}
<table><tr>{% for number in key_numbers %}<td style="text-align: left">{{ number.label }}<br>
<strong>{{ number.value }}</strong><br><small>{{ number.remark }}</small></td>{% endfor %}</tr></table>
{% endif %}
{% if table %}
<table>
<thead><tr>{% for heading in table.headings %}<th>{{ heading }}</th>{% endfor %}</tr></thead>
{% for row in table.rows[:most_rows] %}
<tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>
{% endfor %}
</table>
{% if table.n_rows > most_rows %}
<p>These are the first {{ most_rows }} of {{ table.n_rows }} rows.</p>
{% endif %}
{% endif %}
{% if notes %}<ul>{% for line in notes %}<li>{{ line }}</li>{% endfor %}</ul>{% endif %}
{% for attribute, names in contents.items() if names %}
<details><summary>All {{ attribute }}, in <code>.{{ attribute }}</code></summary>
{{ names|join(" · ") }}</details>
{% endfor %}
</div>""")
_CAPTION = TEMPLATES.from_string('<p style="max-width: 60em"><strong>{{ title }}.</strong> {{ caption }}</p>')


def show(summary: str, plain: str, figures: Mapping[str, Figure]) -> None:
    """In Jupyter: the HTML of a summary, and below it the main figure with its caption."""
    display = import_module("IPython.display").display  # Only IPython leads here.
    display({"text/html": summary, "text/plain": plain}, raw=True)
    if figures:
        title, figure = next(iter(figures.items()))
        # Showing the figure itself would need nbformat, which a bare kernel lacks.
        display({"text/plain": printable(title), **figure._repr_mimebundle_()}, raw=True)
        display({"text/html": _CAPTION.render(title=title, caption=figure.layout.meta["caption"])}, raw=True)


def figures_in(drawings: Iterable[Drawing]) -> dict[str, Figure]:
    """By title, with a number where one recurs."""
    figures: dict[str, Figure] = {}
    for drawn in (figure for drawing in drawings for figure in drawing.figures):
        titles = (drawn.title if number == 1 else f"{drawn.title} ({number})" for number in count(1))
        figure = plotly.io.from_json(drawn.plotly)
        figure.update_layout(template="plotly_white", meta={"caption": drawn.caption})
        figures[next(title for title in titles if title not in figures)] = figure
    return figures


def note_lines(notes: pd.DataFrame) -> list[str]:
    return [
        printable(f"{level.capitalize()}: {recordings + ': ' if recordings else ''}{text}")
        for level, recordings, text in grouped_notes(notes)
    ]


def summary_text(finding: str, notes: pd.DataFrame, contents: Mapping[str, Sequence[str]]) -> str:
    """`contents` has the keys of each attribute that holds more."""
    listings = [f".{attribute}: {' · '.join(names)}" for attribute, names in contents.items() if names]
    return "\n".join([printable(finding), *note_lines(notes), *map(printable, listings)])


def summary_html(
    title: str,
    finding: str,
    notes: pd.DataFrame,
    contents: Mapping[str, Sequence[str]],
    *,
    key_numbers: Sequence[KeyNumber] = (),
    table: Table | None = None,
) -> str:
    drawn = draw(Section("", "", lambda _: [table] if table else [])).blocks
    return _SUMMARY.render(
        title=title,
        finding=finding,
        key_numbers=key_numbers,
        table=next((block for block in drawn if isinstance(block, DrawnTable)), None),
        most_rows=_MOST_ROWS,
        notes=note_lines(notes),
        contents=contents,
    )
