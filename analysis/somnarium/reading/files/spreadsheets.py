"""Tables as text that a spreadsheet cannot take for formulas."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from somnarium.basics.long_tables import Table, in_chunks
from somnarium.reading.files.text import FORMULA_STARTS


def csv_pieces(table: Table) -> Iterator[str]:
    return (csv_text(chunk, header=not number) for number, chunk in enumerate(in_chunks(table)))


def write_csv(table: Table, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.writelines(csv_pieces(table))


def csv_text(frame: pd.DataFrame, separator: str = ",", *, header: bool = True) -> str:
    """At full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    safe = frame.assign(**{name: frame[name].astype(object).map(guarded) for name in texts})
    return str(
        safe.rename(columns=guarded).to_csv(index=False, header=header, sep=separator, lineterminator="\n")
    )


def guarded(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell
