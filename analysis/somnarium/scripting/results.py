"""What `somnarium.analyze` gives, and the folder that it is saved as."""

import json
import os
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from somnarium.basics.long_tables import TablesOnDemand
from somnarium.basics.words import counted, listed
from somnarium.compat.downloads import GUIDE_FILE, guide_text, workbook_sheets
from somnarium.compat.old_tables import old_layout_among
from somnarium.framework.analysis import Analysis, Result, exported
from somnarium.framework.inputs.manifest import Entry
from somnarium.framework.notes import NOTES
from somnarium.framework.reporting.notebook import figures_in, show, summary_html, summary_text
from somnarium.framework.reporting.report import Report
from somnarium.pages.workbook import write_xlsx
from somnarium.reading.files.spreadsheets import write_csv
from somnarium.scripting.nights import Nights
from somnarium.scripting.output import writing_to

MANIFEST = "manifest.json"


class Results:
    """`tables` are DataFrames by name, and `notes` says what was left out or may mislead.

    `pairing` tells how the files of a folder were paired, and `model` is any that the analysis trained.
    """

    def __init__(self, analysis: Analysis[Any], result: Result[Any], nights: Nights) -> None:
        self._report = Report.of(analysis, result)
        self._refused, self._doubts = nights.refused, nights.warnings
        # Only a folder's entries hold all that was read from it.
        self._entries = nights.entries if nights.pairing else []
        self._tables = exported(result.tables)
        self._old_layout = old_layout_among(self._tables, analysis.name, self._report.version)
        self._main_tables = analysis.main_tables
        self.tables: Mapping[str, pd.DataFrame] = TablesOnDemand(self._tables)
        self.finding, self.methods = self._report.finding.text, self._report.methods
        self.notes: pd.DataFrame = result.tables[NOTES]
        self.parameters, self.model = result.parameters, result.model
        self.pairing = "\n".join(nights.pairing)

    @cached_property
    def figures(self) -> dict[str, Figure]:
        """Those of the report, by title. Each one's caption is in its `layout.meta`."""
        return figures_in(drawing for _, _, drawing in self._report.sections)

    @property
    def shortfall(self) -> str:
        """What failed or could not be read, and so is missing from the results. Empty if nothing is."""
        sentences = []
        if len(failed := self.notes[self.notes["level"] == "failed"]):
            first = failed.iloc[0]
            sentences.append(
                f"{counted(len(failed), 'part')} failed, and the results hold only the rest. "
                f"{first['recording']}: {first['text']}"
            )
        if self._refused:
            sentences.append(
                f"{counted(len(self._refused), 'file')} could not be read: {listed(self._refused, most=5)}."
            )
        return " ".join(sentences)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what the command writes: a CSV for each table, tables.xlsx, methods.txt and report.html."""
        if leftovers := self.leftovers_in(Path(folder)):
            warnings.warn(leftovers, stacklevel=2)
        self.write(Path(folder))

    def leftovers_in(self, folder: Path, given: Path | None = None) -> str:
        """A warning of an earlier run's files, which would pass for this one's. They are not ours to remove.

        The manifest that this run was `given` is none of them.
        """
        own = {f"{name}.csv" for name in self.tables}
        own |= {
            name for name, is_written in (("model.json", self.model), (MANIFEST, self._entries)) if is_written
        }
        paths = (path for pattern in ("*.csv", "model.json", MANIFEST) for path in folder.glob(pattern))
        found = {path.name for path in paths if not (given and path.resolve() == given.resolve())}
        if (folder / "report.html").exists() and (others := sorted(found - own)):
            return f"{folder} held an earlier run. Not from this one: {listed(others)}."
        return ""

    def write(self, folder: Path) -> None:
        with writing_to(folder):
            for name, table in self._tables.items():
                write_csv(table, folder / f"{name}.csv")
            write_xlsx(workbook_sheets(self._tables, self._old_layout), folder / "tables.xlsx")
            guide = guide_text(list(self._tables), self._main_tables, self._old_layout)
            (folder / GUIDE_FILE).write_text(guide, encoding="utf-8")
            (folder / "methods.txt").write_text(f"{self.methods}\n", encoding="utf-8")
            if self.model:
                (folder / "model.json").write_text(
                    self.model.without_subjects().model_dump_json(), encoding="utf-8"
                )
            if self._entries:
                (folder / MANIFEST).write_text(
                    _manifest_text(self._entries, self._doubts, folder), encoding="utf-8"
                )
            with (folder / "report.html").open("w", encoding="utf-8") as file:
                file.writelines(self._report.pieces())

    def __repr__(self) -> str:
        return summary_text(self.finding, self.notes, self._contents())

    def _ipython_display_(self) -> None:
        show(self._repr_html_(), repr(self), self.figures)

    def _repr_html_(self) -> str:
        report = self._report
        title = f"{report.title} (simulated data)" if report.is_simulated else report.title
        return summary_html(title, self.finding, self.notes, self._contents(), key_numbers=report.key_numbers)

    def _contents(self) -> dict[str, list[str]]:
        return {
            "tables": [name for name in self.tables if name not in self._old_layout],
            "figures": list(self.figures),
        }


def _manifest_text(entries: Sequence[Entry], doubts: list[str], folder: Path) -> str:
    """A line for each night, with its files named from the manifest's own `folder`."""

    def relative(file: str) -> str:
        return os.path.relpath(Path(file).parent.resolve() / Path(file).name, folder.resolve())

    lines = []
    for entry in entries:
        files = (
            [*map(relative, entry.file)]
            if isinstance(entry.file, list)
            else entry.file and relative(entry.file)
        )
        lines.append(
            entry.model_copy(update={"file": files}).model_dump_json(exclude_none=True, exclude_unset=True)
        )
    opening = f'{{"format": 1, "warnings": {json.dumps(doubts)}, "recordings": [\n'
    return opening + ",\n".join(lines) + "\n]}\n"
