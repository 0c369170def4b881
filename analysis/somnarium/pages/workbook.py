"""A result's tables as one workbook."""

import io
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from xml.sax.saxutils import escape

import pandas as pd

from somnarium.reading.files.spreadsheets import in_chunks

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# Excel's limits: the rows of a sheet under its heading, and the letters of a cell and of a sheet's name.
SHEET_ROWS, _CELL_LETTERS, _NAME_LETTERS = 2**20 - 1, 32_767, 31
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xlsx_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    write_xlsx(tables, file := io.BytesIO())
    return file.getvalue()


def write_xlsx(tables: Mapping[str, pd.DataFrame], destination: Path | io.BytesIO) -> None:
    """A workbook with a sheet for each table. One too long for Excel goes on in `name (2)` and so forth.

    openpyxl lays out the empty sheets. The cells are written here: it would need a minute for a cohort's.
    """
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    contents: dict[str, Iterator[str]] = {}
    for name, table in tables.items():
        letters = [get_column_letter(number + 1) for number in range(table.shape[1])]
        for page, first in enumerate(range(0, len(table) or 1, SHEET_ROWS), 1):
            sheet = workbook.create_sheet(name[: _NAME_LETTERS - 5] + f" ({page})" * (page > 1))
            sheet.freeze_panes = "A2"
            for letter, heading in zip(letters, table, strict=True):
                sheet.column_dimensions[letter].width = max(14, len(str(heading)) + 2)
            rows = _rows(table[first : first + SHEET_ROWS], letters)
            contents[f"xl/worksheets/sheet{len(contents) + 1}.xml"] = rows
    empty = io.BytesIO()
    workbook.save(empty)
    with (
        zipfile.ZipFile(empty) as source,
        zipfile.ZipFile(destination, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for path in source.namelist():
            if path not in contents:
                target.writestr(path, source.read(path))
                continue
            before, after = re.split("<sheetData ?/>|<sheetData></sheetData>", source.read(path).decode())
            with io.TextIOWrapper(target.open(path, "w"), "utf-8") as file:
                file.write(f"{before}<sheetData>")
                file.writelines(contents[path])
                file.write(f"</sheetData>{after}")


def _rows(table: pd.DataFrame, letters: list[str]) -> Iterator[str]:
    chunks = (chunk.astype(object).where(chunk.notna(), None).to_numpy() for chunk in in_chunks(table))
    for number, row in enumerate(chain([table.columns], chain.from_iterable(chunks)), 1):
        own = [
            f'<c r="{letter}{number}"{_cell(value)}</c>'
            for letter, value in zip(letters, row, strict=True)
            if value is not None
        ]
        yield f'<row r="{number}">{"".join(own)}</row>'


def _cell(value: object) -> str:
    """Its type and content. Text is an inline string, which no spreadsheet reads as a formula."""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    if isinstance(value, int | float) and math.isfinite(value):
        return f"><v>{value}</v>"
    text = escape(_NOT_IN_XML.sub("\ufffd", str(value)[:_CELL_LETTERS]))
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
