import io

import numpy as np
import openpyxl
import pandas as pd

from somnarium.framework.parameters import SignalParameters
from somnarium.framework.reporting.manuscript import signal_sentences
from somnarium.pages import workbook


def xlsx(**tables):
    return io.BytesIO(b"".join(workbook.xlsx_pieces(tables)))


def test_the_workbook_holds_each_table_as_it_is():
    fits = pd.DataFrame(
        {"name": ["µ <a> & b", " c"], "bic": [1 / 3, np.nan], "epoch": [0, 7], "converged": [True, False]}
    )
    sheets = pd.read_excel(xlsx(fits=fits, notes=fits[:0]), sheet_name=None)
    assert list(sheets) == ["fits", "notes"]
    pd.testing.assert_frame_equal(sheets["fits"], fits, check_exact=True)


def test_a_users_text_is_never_a_formula_and_never_breaks_the_file():
    table = pd.DataFrame({"=A1": ["=1+1", "#N/A", "a\x00b", "x" * 40_000, np.inf]})
    cells = openpyxl.load_workbook(xlsx(table=table))["table"]["A"]
    assert [cell.value for cell in cells] == ["=A1", "=1+1", "#N/A", "a\ufffdb", "x" * 32_767, "inf"]
    assert {cell.data_type for cell in cells} == {"s"}


def test_a_table_longer_than_a_sheet_goes_on_in_the_next(monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 2)
    sheets = pd.read_excel(xlsx(fits=pd.DataFrame({"epoch": range(5)})), sheet_name=None)
    assert {name: sheet["epoch"].tolist() for name, sheet in sheets.items()} == {
        "fits": [0, 1],
        "fits (2)": [2, 3],
        "fits (3)": [4],
    }


def test_the_methods_name_the_montages_rate_and_filters():
    assert signal_sentences(SignalParameters(low_hz=0.3, rate_hz=100), ["C3", "C3", "Cz"], [100.0]) == (
        "The signals (C3 in 2 recordings; Cz in 1 recording) were resampled at 100 Hz, and filtered "
        "forwards and backwards with a fourth-order Butterworth high-pass at 0.3 Hz."
    )
