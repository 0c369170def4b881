"""A result's tables as one workbook."""

import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, count, islice
from pathlib import Path
from xml.sax.saxutils import escape

import pandas as pd

from somnarium.basics.long_tables import Table, in_chunks
from somnarium.basics.pipes import Content, zipped

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# Excel's limits: the rows of a sheet under its heading, and the letters of a cell and of a sheet's name.
SHEET_ROWS, _CELL_LETTERS, _NAME_LETTERS = 2**20 - 1, 32_767, 31
_ROWS_AT_ONCE, _SHEETS = 2000, "xl/worksheets/sheet"
_SHEET_START = (
    '<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetViews>'
    '<sheetView workbookViewId="0"><pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews>"
)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xlsx_pieces(tables: Mapping[str, Table]) -> Iterator[bytes]:
    """A workbook with a sheet for each table. One too long for Excel goes on in `name (2)` and so forth."""
    return zipped(_entries(tables), compressed=True, huge=False)


def write_xlsx(tables: Mapping[str, Table], path: Path) -> None:
    with path.open("wb") as file:
        file.writelines(xlsx_pieces(tables))


def _entries(tables: Mapping[str, Table]) -> Iterator[tuple[str, Content]]:
    """openpyxl gives the parts around the sheets.

    Those are written here: it would need minutes for a cohort's.
    """
    from openpyxl import Workbook

    workbook = Workbook(write_only=True)
    for name, table in tables.items():
        chunks, title = in_chunks(table, _ROWS_AT_ONCE), name[: _NAME_LETTERS - 5]
        first = next(chunks)
        rows = chain.from_iterable(map(_values, chain([first], chunks)))
        for page in count(1):
            leading = list(islice(rows, 1))
            if page > 1 and not leading:
                break
            workbook.create_sheet(f"{title} ({page})" if page > 1 else title)
            sheet = _sheet(list(first.columns), chain(leading, islice(rows, SHEET_ROWS - 1)))
            yield f"{_SHEETS}{len(workbook.worksheets)}.xml", sheet
    workbook.save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as frame:
        yield from ((path, frame.read(path)) for path in frame.namelist() if not path.startswith(_SHEETS))


def _values(chunk: pd.DataFrame) -> Iterable[Sequence[object]]:
    return list(chunk.astype(object).where(chunk.notna(), None).to_numpy())


def _sheet(headings: list[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    from openpyxl.utils import get_column_letter

    letters = [get_column_letter(number + 1) for number in range(len(headings))]
    widths = "".join(
        f'<col min="{number}" max="{number}" width="{max(14, len(str(heading)) + 2)}" customWidth="1"/>'
        for number, heading in enumerate(headings, 1)
    )
    yield _SHEET_START + (f"<cols>{widths}</cols>" if widths else "") + "<sheetData>"
    lines = (_row(number, letters, row) for number, row in enumerate(chain([headings], rows), 1))
    while text := "".join(islice(lines, _ROWS_AT_ONCE)):
        yield text
    yield "</sheetData></worksheet>"


def _row(number: int, letters: list[str], row: Sequence[object]) -> str:
    cells = [
        f'<c r="{letter}{number}"{_cell(value)}</c>'
        for letter, value in zip(letters, row, strict=True)
        if value is not None
    ]
    return f'<row r="{number}">{"".join(cells)}</row>'


def _cell(value: object) -> str:
    """Its type and content. Text is an inline string, which no spreadsheet reads as a formula."""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    if isinstance(value, int | float) and math.isfinite(value):
        return f"><v>{value}</v>"
    text = escape(_NOT_IN_XML.sub("\ufffd", str(value)[:_CELL_LETTERS]))
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
