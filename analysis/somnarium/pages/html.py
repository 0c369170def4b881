"""Draw a page as HTML. The site and the offline report show the same fragments."""

from collections.abc import Mapping
from importlib import resources
from itertools import groupby
from pathlib import Path

import jinja2
from markupsafe import Markup

from somnarium.pages.blocks import Control, Section
from somnarium.pages.drawing import Drawing, draw

STATIC_FOLDER = Path(__file__).with_name("static")
PLOTLY_SCRIPT = Path(str(resources.files("plotly") / "package_data" / "plotly.min.js"))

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
    return drawing_html(draw(section, chosen), section.key, interactive=interactive)


def drawing_html(drawing: Drawing, key: str, *, interactive: bool = True, footnote: str = "") -> Markup:
    """`key` begins the ids of its controls. Without `interactive`, they only say what was chosen."""
    # Neighbouring controls share a row.
    groups = groupby(drawing.blocks, lambda block: isinstance(block, Control))
    html = TEMPLATES.get_template("section.html").render(
        key=key,
        groups=[(are_controls, list(blocks)) for are_controls, blocks in groups],
        interactive=interactive,
        footnote=footnote,
        in_script=_in_script,
    )
    return Markup(html)


def _in_script(json_text: str) -> Markup:
    """Safe inside a script element, whatever text the figure holds."""
    return Markup(json_text.replace("<", "\\u003c"))
