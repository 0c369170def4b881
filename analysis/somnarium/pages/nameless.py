"""A drawn section without what it says of single subjects, for readers outside the study."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from somnarium.pages.blocks import Select, Span, Text
from somnarium.pages.drawing import Drawing, DrawnBlock, DrawnFigure, DrawnTable
from somnarium.pages.figures.theme import literal

_OWN_HEADINGS = {"recording", "subject", "night"}
# What a figure tells of a point only when it is pointed at.
_ON_HOVER = ("hovertext", "hovertemplate", "customdata", "meta", "ids")
_WITHHELD = "[withheld]"


class Nameless:
    """`names` are the recordings' and the subjects'.

    One that is a bare number cannot be told from a value.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {spelling for name in names for spelling in (name, literal(name)) if name}
        worded = sorted(
            (name for name in self._names if not re.fullmatch(r"[1-9]\d{0,2}", name)), key=len, reverse=True
        )
        either = "|".join(map(re.escape, worded)) or r"(?!)"
        self._pattern = re.compile(rf"(?<![^\W_])(?<!\d[.,])(?:{either})(?![^\W_])")

    def text(self, text: str) -> str:
        return self._pattern.sub(_WITHHELD, text)

    def drawing(self, drawing: Drawing) -> Drawing:
        """Points of a figure across subjects stay, without their names."""
        blocks: list[DrawnBlock] = []
        for block in drawing.blocks:
            if isinstance(block, Select) and self._chooses_one(block):
                break  # All that follows is about the one that was chosen.
            blocks += self._block(block)
        has_content = any(isinstance(block, DrawnFigure | DrawnTable) for block in blocks)
        return Drawing(blocks=blocks if has_content else [])

    def _chooses_one(self, select: Select) -> bool:
        return select.value in self._names or self._names_one(select.options[select.value])

    def _block(self, block: DrawnBlock) -> Iterator[DrawnBlock]:
        if isinstance(block, Text):
            yield Text(self.text(block.text), block.warning)
        elif isinstance(block, DrawnTable | DrawnFigure):
            shown = self._table(block) if isinstance(block, DrawnTable) else self._figure(block)
            if shown and not self._pattern.search(block.title):
                yield shown.model_copy(update={"caption": self.text(block.caption)})
        elif not isinstance(block, Span):
            yield block

    def _table(self, table: DrawnTable) -> DrawnTable | None:
        names_rows = _OWN_HEADINGS & {heading.lower() for heading in table.headings}
        columns = zip(table.headings, table.numeric, *table.rows, strict=True)
        words = [
            text
            for heading, numeric, *cells in columns
            for text in ([heading] if numeric else [heading, *cells])
        ]
        return None if names_rows or any(map(self._names_one, words)) else table

    def _figure(self, figure: DrawnFigure) -> DrawnFigure | None:
        plotly = json.loads(figure.plotly)
        for trace in plotly["data"]:
            is_text_drawn = "text" in trace.get("mode", "") or "texttemplate" in trace
            for name in (*_ON_HOVER, *([] if is_text_drawn else ["text"])):
                trace.pop(name, None)
        if figure.recording or any(map(self._names_one, _texts_in(plotly))):
            return None
        return figure.model_copy(update={"plotly": json.dumps(plotly)})

    def _names_one(self, text: str) -> bool:
        return text in self._names or bool(self._pattern.search(text))


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, list):
        for item in value:
            yield from _texts_in(item)
    elif isinstance(value, dict):
        for name, item in value.items():
            if isinstance(item, list | dict) or name in (
                "text",
                "name",
            ):  # The others are Plotly's own words.
                yield from _texts_in(item)
