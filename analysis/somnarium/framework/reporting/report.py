"""A whole result as one file that opens offline."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from somnarium.basics.words import counted
from somnarium.framework.analysis import Analysis, Result
from somnarium.framework.inputs.sources import Source
from somnarium.framework.notes import NOTES
from somnarium.framework.reporting.causes import causes_of, notes_html
from somnarium.framework.reporting.record import Record, described_parameters
from somnarium.pages.blocks import Finding, KeyNumber
from somnarium.pages.drawing import Drawing, draw
from somnarium.pages.html import PLOTLY_SCRIPT, STATIC_FOLDER, TEMPLATES, drawing_html, finding_html
from somnarium.pages.nameless import without_single_subjects

SCRIPTS = ("plots.js", "figure_export.js")


@dataclass(frozen=True, kw_only=True)
class Report:
    """`sections` has each one's key, title and drawing. `cautions` stand above the finding."""

    title: str
    finding: Finding
    methods: str
    version: str
    notes: pd.DataFrame
    sections: Sequence[tuple[str, str, Drawing]]
    parameters: Sequence[tuple[str, str]]
    key_numbers: Sequence[KeyNumber] = ()
    sources: Sequence[Source] = ()
    study: str = ""
    simulated: bool = False
    cautions: Sequence[str] = ()
    methods_caution: str = ""

    @classmethod
    def of(cls, analysis: Analysis[Any], result: Result[Any]) -> "Report":
        """Of a result that was just computed, with every section at its default choices."""
        page = analysis.present(result)
        record = Record.of(analysis, result, page)
        return cls(
            title=analysis.title,
            finding=record.finding,
            methods=record.methods,
            version=record.written_by,
            notes=result.tables[NOTES],
            sections=[(own.key, own.title, draw(own)) for own in page.sections],
            parameters=described_parameters(analysis.parameters, result.parameters.model_dump(mode="json")),
            key_numbers=page.key_numbers,
            sources=list(result.sources.values()),
        )

    def without_subjects(self) -> "Report":
        """Return it without the blocks that are about single subjects, and with notes counted by cause."""
        drawings = [(key, title, without_single_subjects(drawing)) for key, title, drawing in self.sections]
        notes = []
        for cause in causes_of(self.notes.assign(text=self.notes["text_without_names"])):
            nights = f"{counted(len(cause.recordings), 'night')}: " if cause.recordings else ""
            notes.append({"recording": "", "level": cause.level, "text": nights + cause.text})
        return replace(
            self,
            notes=pd.DataFrame(notes, columns=["recording", "level", "text"]),
            sections=[(key, title, drawing) for key, title, drawing in drawings if drawing.blocks],
            sources=(),
            simulated=self.is_simulated,
            cautions=[*self.cautions, "The rows and figures of single subjects are left out."],
        )

    @property
    def is_simulated(self) -> bool:
        return self.simulated or any(source.simulated for source in self.sources)

    def pieces(self, script_urls: Sequence[str] = ()) -> Iterator[str]:
        """Its HTML, with its scripts inside unless `script_urls` has their addresses.

        Plotly's would take some 50 MB to write as one text.
        """
        scripts = [] if script_urls else [PLOTLY_SCRIPT, *(STATIC_FOLDER / name for name in SCRIPTS)]
        return TEMPLATES.get_template("report.html").generate(
            report=self,
            finding=finding_html(self.finding, self.key_numbers),
            notes=notes_html(self.notes, is_open=True),
            sections=[
                (key, title, drawing_html(own, key, interactive=False)) for key, title, own in self.sections
            ],
            style=Markup((STATIC_FOLDER / "somnarium.css").read_text("utf-8")),
            scripts=map(_pieces_of, scripts),
            script_urls=script_urls,
        )


def _pieces_of(path: Path) -> Iterator[Markup]:
    with path.open(encoding="utf-8") as file:
        while piece := file.read(2**16):
            yield Markup(piece)
