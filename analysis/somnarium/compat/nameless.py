"""Take single subjects out of a report whose blocks do not say what they are about.

That is one that release 0.1.0 or 0.2.0 stored, or a plug-in's that is written as those releases asked. Its
words are searched for the names of the subjects and recordings, which may withhold more than it has to.
"""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import astuple, replace
from typing import Any

from somnarium.framework.reporting.report import Report
from somnarium.pages.blocks import Finding, KeyNumber, Select, Span, Text
from somnarium.pages.drawing import Drawing, DrawnBlock, DrawnFigure, DrawnTable
from somnarium.pages.figures.theme import literal
from somnarium.pages.nameless import without_hover_texts

_OWN_HEADINGS = {"recording", "subject", "night", "participant", "patient"}
_WITHHELD = "[withheld]"


def with_names_withheld(report: Report) -> Report:
    """Return the report without any name, and without the blocks that seem to be about single subjects."""
    search = _NameSearch(name for source in report.sources for name in (source.name, source.subject.code))
    finding = report.finding
    return replace(
        report,
        finding=Finding(
            search.text(finding.opening), search.texts(finding.caveats), search.texts(finding.further)
        ),
        methods=search.text(report.methods),
        notes=report.notes.assign(text_without_names=report.notes["text"].map(search.text)),
        sections=[(key, title, search.drawing(drawing)) for key, title, drawing in report.sections],
        parameters=[(title, search.text(value)) for title, value in report.parameters],
        key_numbers=[KeyNumber(*search.texts(astuple(number))) for number in report.key_numbers],
    )


class _NameSearch:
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

    def texts(self, texts: Iterable[str]) -> list[str]:
        return [self.text(text) for text in texts]

    def drawing(self, drawing: Drawing) -> Drawing:
        """Points of a figure across subjects stay, without their names."""
        blocks: list[DrawnBlock] = []
        for block in drawing.blocks:
            if isinstance(block, Select) and self._chooses_one(block):
                break  # All that follows is about the one that was chosen.
            blocks += self._block(block)
        return drawing.with_blocks(blocks)

    def _chooses_one(self, select: Select) -> bool:
        return select.value in self._names or self._names_one(select.options[select.value])

    def _block(self, block: DrawnBlock) -> Iterator[DrawnBlock]:
        if isinstance(block, Text):
            yield replace(block, text=self.text(block.text))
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
        figure = without_hover_texts(figure)
        names_one = any(map(self._names_one, _texts_in(json.loads(figure.plotly))))
        return None if figure.recording or names_one else figure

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
            # Any other text is one of Plotly's own words.
            if isinstance(item, list | dict) or name in ("text", "name"):
                yield from _texts_in(item)
