"""Draw a page as HTML. The site and the offline report show the same fragments."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import resources
from itertools import groupby
from pathlib import Path

import jinja2
from markupsafe import Markup

from somnarium.basics.words import sentences
from somnarium.pages.blocks import Control, Finding, KeyNumber, Section, Select, Text
from somnarium.pages.drawing import Drawing, DrawnBlock, DrawnFigure, DrawnTable, draw

STATIC_FOLDER = Path(__file__).with_name("static")
PLOTLY_SCRIPT = Path(str(resources.files("plotly") / "package_data" / "plotly.min.js"))

TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# A longer caption shows its first sentence, and the rest when it is asked for.
_CAPTION_WORDS = 40


def section_html(
    section: Section, chosen: Mapping[str, str] | None = None, *, interactive: bool = True
) -> Markup:
    return drawing_html(draw(section, chosen), section.key, interactive=interactive)


def drawing_html(
    drawing: Drawing, key: str, *, interactive: bool = True, folded: bool | None = None, footnote: str = ""
) -> Markup:
    """`key` begins the ids of its controls. Without `interactive`, they only say what was chosen.

    A `folded` section leads with its figure, and has its tables behind their titles. An interactive one is.
    """
    blocks, folded = _warnings_joined(_worth_showing(drawing)), interactive if folded is None else folded
    # Neighbouring controls share a row.
    groups = groupby(_figure_first(blocks) if folded else blocks, lambda block: isinstance(block, Control))
    tables = [block for block in blocks if isinstance(block, DrawnTable)]
    html = TEMPLATES.get_template("section.html").render(
        key=key,
        groups=[(are_controls, list(own)) for are_controls, own in groups],
        interactive=interactive,
        folded=folded,
        leading_table=None if drawing.figures else next(iter(tables), None),
        footnote=footnote,
        in_script=_in_script,
        caption_parts=_caption_parts if folded else lambda caption: (caption, ""),
    )
    return Markup(html)


def thumbnail_html(figure: DrawnFigure) -> Markup:
    return Markup(TEMPLATES.get_template("thumbnail.html").render(figure=figure, in_script=_in_script))


def finding_html(finding: Finding, key_numbers: Sequence[KeyNumber] = ()) -> Markup:
    """Return the opening and its caveats, with the further findings folded, above the key numbers."""
    return Markup(TEMPLATES.get_template("finding.html").render(finding=finding, key_numbers=key_numbers))


def key_numbers_html(key_numbers: Sequence[KeyNumber]) -> Markup:
    return Markup(TEMPLATES.get_template("key_numbers.html").render(key_numbers=key_numbers))


def _worth_showing(drawing: Drawing) -> Iterator[DrawnBlock]:
    for block in drawing.blocks:
        if isinstance(block, DrawnTable):
            yield from filter(None, [block.without_empty_columns()])
        elif not (isinstance(block, Select) and len(block.options) == 1):
            yield block


def _warnings_joined(blocks: Iterable[DrawnBlock]) -> list[DrawnBlock]:
    """Return the blocks with neighbouring warnings in one box, a line each.

    >>> blocks = [Text("a"), Text("b", warning=True), Text("c", warning=True)]
    >>> [block.text for block in _warnings_joined(blocks)]
    ['a', 'b\\nc']
    """
    joined: list[DrawnBlock] = []
    for block in blocks:
        last = joined[-1] if joined else None
        if isinstance(block, Text) and isinstance(last, Text) and block.warning and last.warning:
            joined[-1] = Text(f"{last.text}\n{block.text}", warning=True)
        else:
            joined.append(block)
    return joined


def _figure_first(blocks: list[DrawnBlock]) -> list[DrawnBlock]:
    """Only controls, warnings and a table that is `shown` stay above the first figure, or pair of figures."""
    figures = [(place, own) for place, own in enumerate(blocks) if isinstance(own, DrawnFigure)]
    if not figures:
        return blocks
    first, figure = figures[0]
    is_a_pair = figure.half and any(place == first + 1 and own.half for place, own in figures)
    stop = first + (2 if is_a_pair else 1)
    moved = [own for own in blocks[:first] if _can_wait(own)]
    return [*(own for own in blocks[:stop] if not _can_wait(own)), *moved, *blocks[stop:]]


def _can_wait(block: DrawnBlock) -> bool:
    return (isinstance(block, Text) and not block.warning) or (
        isinstance(block, DrawnTable) and not block.shown
    )


def _caption_parts(caption: str) -> tuple[str, str]:
    if len(caption.split()) <= _CAPTION_WORDS:
        return caption, ""
    first, *rest = sentences(caption)
    return first, " ".join(rest)


def _in_script(json_text: str) -> Markup:
    """Safe inside a script element, whatever text the figure holds."""
    return Markup(json_text.replace("<", "\\u003c"))
