"""A whole result as one file that opens offline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from somnarium.framework.analysis import Analysis, Result
from somnarium.framework.notes import notes_html
from somnarium.framework.record import Record, described_parameters
from somnarium.framework.sources import Source
from somnarium.framework.steps import NOTES
from somnarium.pages.html import PLOTLY_SCRIPT, STATIC_FOLDER, TEMPLATES, section_html


@dataclass(frozen=True, kw_only=True)
class Report:
    """`sections` has each one's key, title and HTML. `cautions` stand above the finding."""

    title: str
    finding: str
    methods: str
    version: str
    notes: pd.DataFrame
    sections: Sequence[tuple[str, str, Markup]]
    parameters: Sequence[tuple[str, str]]
    sources: Sequence[Source] = ()
    study: str = ""
    simulated: bool = False
    cautions: Sequence[str] = ()
    methods_caution: str = ""

    @classmethod
    def of(cls, analysis: Analysis[Any], result: Result[Any]) -> "Report":
        """Of a result that was just computed, with every section at its default choices."""
        page = analysis.present(result)
        record = Record.of(page, result.tables, result.parameters.seed)
        return cls(
            title=analysis.title,
            finding=page.finding,
            methods=record.methods,
            version=record.written_by,
            notes=result.tables[NOTES],
            sections=[(own.key, own.title, section_html(own, interactive=False)) for own in page.sections],
            parameters=described_parameters(analysis.parameters, result.parameters.model_dump(mode="json")),
            sources=list(result.sources.values()),
        )

    def pieces(self) -> Iterator[str]:
        """Its HTML. Plotly's script would take some 50 MB to write as one text."""
        return TEMPLATES.get_template("report.html").generate(
            report=self,
            simulated=self.simulated or any(source.simulated for source in self.sources),
            notes=notes_html(self.notes),
            style=Markup((STATIC_FOLDER / "somnarium.css").read_text("utf-8")),
            scripts=[_pieces_of(path) for path in (PLOTLY_SCRIPT, STATIC_FOLDER / "plots.js")],
        )


def _pieces_of(path: Path) -> Iterator[Markup]:
    with path.open(encoding="utf-8") as file:
        while piece := file.read(2**16):
            yield Markup(piece)
