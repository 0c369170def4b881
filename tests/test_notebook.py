"""The worked study's notebook runs in a real kernel, shows its results, and finds what was simulated."""

from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[1] / "docs" / "worked-study.ipynb"
PLOTLY = "application/vnd.plotly.v1+json"


def test_the_notebook_finds_the_simulated_interaction(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in cells)
    NotebookClient(notebook, startup_timeout=300).execute()

    assert any("Compute" in output.get("text", "") for cell in cells for output in cell.outputs)
    for name, words in (("result", "group × condition interaction"), ("answer", "Adjusted p")):
        (cell,) = [cell for cell in cells if cell.source.splitlines()[-1] == name]
        summary, figure, caption = (output.data for output in cell.outputs)
        assert words in summary["text/html"]
        assert figure[PLOTLY]["data"]
        assert figure["text/plain"] in caption["text/html"]

    measures = pd.read_csv("worked-study/measures.csv").query("measure == 'sleep_efficiency_percent'")
    nights = measures.pivot(index=["group", "subject"], columns="condition", values="value")
    gains = (nights["treatment"] - nights["baseline"]).groupby("group").mean()
    (primary,) = pd.read_csv("worked-study/interaction.csv").query("primary").itertuples()
    assert primary.estimate == pytest.approx(gains["patient"] - gains["control"])
    assert primary.lower > 0
    assert "Sleep efficiency" in Path("worked-study/figure.html").read_text(encoding="utf-8")
