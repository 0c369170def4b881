import io

import numpy as np
import pandas as pd
import pytest

from somnarium.pages.workbook import xlsx_pieces
from somnarium.reading.files.spreadsheets import csv_text, write_csv


@pytest.mark.parametrize("n_rows", [0, 4001])
def test_a_table_written_in_chunks_loses_no_row(tmp_path, n_rows):
    table = pd.DataFrame({"n": np.arange(n_rows), "name": pd.Categorical(["=a"] * n_rows)})
    write_csv(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == csv_text(table)
    workbook = b"".join(xlsx_pieces({"table": table}))
    assert pd.read_excel(io.BytesIO(workbook)).to_dict("list") == table.to_dict("list")
