"""Rows of cells from delimited text or a workbook, before anything is known of their meaning."""

import csv
import datetime as dt
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from somnarium.basics.limits import MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES
from somnarium.errors import InputError


@dataclass(frozen=True)
class Row:
    """`line` counts from 1. Cells are trimmed, and empty ones at the end are dropped."""

    line: int
    cells: tuple[str, ...]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def is_comment(self) -> bool:
        """A spreadsheet's #REF! or #N/A stands in a row of data. Skipping it would shift what follows."""
        return self.cell(0).startswith(("#", "```")) and not re.fullmatch(
            r"#[A-Z/0]+[!?]|#N/[AV]", self.cell(0)
        )

    @property
    def gives_units(self) -> bool:
        """Whether it is the kind of row that follows a header: `[s]`, `(years)`, or a rule of dashes."""
        return all(
            re.fullmatch(r"\[.*\]|\(.*\)|[-=:]*|s|sec|seconds|y|years|kg|cm|text", cell)
            for cell in self.cells
        )


def text_grids(text: str) -> Iterator[list[Row]]:
    """The rows under each separator that the text might use, likeliest first. Empty rows are dropped."""
    lines = text.split("\n")
    if len(lines) > MAX_ROWS:
        raise InputError(f"The file has {len(lines):,} lines; the limit is {MAX_ROWS:,}.")
    if re.fullmatch(r'"?sep=."?\s*', lines[0], re.IGNORECASE):
        lines[0] = ""
    filled = [line for line in lines if line.strip() and not line.lstrip().startswith("#")]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in filled) >= len(filled):
            reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
            try:
                yield _rows((reader.line_num, cells) for cells in reader)
            except csv.Error:
                continue
            # Its spaces are inside its cells. But a comma may be a decimal mark, and a tab an indent.
            if separator != "," and 2 * sum(separator in line.strip() for line in filled) >= len(filled):
                return
    for pattern in (r"\s{2,}", r"\s+"):
        yield _rows(
            (n, [_unquoted(c) for c in re.split(pattern, line.strip())]) for n, line in enumerate(lines, 1)
        )


def workbook_grids(path: Path) -> dict[str, list[Row]]:
    """The rows of each visible sheet. Formulas give their stored values."""
    import openpyxl  # Slow to import, and seldom needed.

    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            unpacked = sum(entry.file_size for entry in archive.infolist())
        if "xl/workbook.xml" not in names:
            raise InputError(
                "This is a zip archive or an Office file other than xlsx. Unpack it, or save it as xlsx."
            )
        if unpacked > MAX_UNPACKED_BYTES:
            raise InputError(
                f"The workbook unpacks to {unpacked / 2**20:,.0f} MB; the limit is "
                f"{MAX_UNPACKED_BYTES // 2**20} MB."
            )
        # Opened as a stream, because openpyxl judges a path by its extension.
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {}
            for sheet in workbook.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()
                    cells = (
                        [_cell_text(value) for value in row] for row in sheet.iter_rows(values_only=True)
                    )
                    sheets[sheet.title] = _rows(enumerate(cells, 1))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError(
            "The workbook is damaged, or holds XML entities. Save it again as xlsx or CSV."
        ) from error


def _rows(numbered: Iterable[tuple[int, list[str]]]) -> list[Row]:
    rows: list[Row] = []
    for line, raw in numbered:
        cells = [cell.strip() for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if line > MAX_ROWS or (len(cells) > MAX_COLUMNS and len(rows) > 1):
            raise InputError(f"The table is over the limit of {MAX_ROWS:,} rows and {MAX_COLUMNS} columns.")
        if cells:
            rows.append(Row(line, tuple(cells)))
    return rows


def _unquoted(cell: str) -> str:
    return cell[1:-1] if len(cell) > 1 and cell[0] == cell[-1] and cell[0] in "\"'" else cell


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if value is None else unicodedata.normalize("NFC", str(value)).replace("\xa0", " ")
