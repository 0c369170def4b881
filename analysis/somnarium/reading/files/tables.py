"""A table with a header in its first row, as Somnarium, R or a spreadsheet saves it."""

from io import StringIO
from pathlib import Path

import pandas as pd

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.files.text import number, read_text, unguarded

_MISSING = ["NA", "NaN", "nan", "n/a", "#N/A"]


def read_table(path: Path) -> pd.DataFrame:
    """Every cell as text, which is empty where a value is missing."""
    try:
        text = read_text(path)
        separator = max(",;\t", key=text.partition("\n")[0].count)
        rows = pd.read_csv(StringIO(text), sep=separator, header=None, dtype=str, keep_default_na=False)
    except OSError as error:
        raise InputError(f"It cannot be read: {error.strerror}.") from None
    except pd.errors.ParserError as error:
        raise InputError(f"It is no table with a header in its first line. {str(error).strip()}.") from None
    rows = rows.fillna("").map(lambda cell: unguarded(cell.strip()))
    table = rows[1:].set_axis(rows.iloc[0].tolist(), axis=1).loc[:, (rows.iloc[0] != "").to_numpy()]
    if table.columns.has_duplicates:
        raise InputError(f"Two columns are called {quoted(table.columns[table.columns.duplicated()][0])}.")
    return table[(table != "").any(axis=1)].replace(_MISSING, "")


def numbers_in(column: pd.Series) -> pd.Series:
    """Of a column of `read_table`, with either decimal mark."""
    values = column.map(number).astype(float)
    if len(bad := column[values.isna() & (column != "") & ~column.isin(["inf", "-inf"])]):
        raise InputError(
            f"Line {bad.index[0] + 1} has {quoted(bad.iloc[0])} as its {column.name}; expected a number."
        )
    return values
