"""The worked study's notebook runs from top to bottom, and finds what was simulated."""

import json
import tempfile
from pathlib import Path

import pytest

NOTEBOOK = Path(__file__).parents[1] / "docs" / "worked-study.ipynb"


def test_the_notebook_finds_the_simulated_interaction(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    names = {}
    for cell in json.loads(NOTEBOOK.read_text())["cells"]:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == []
            exec("".join(cell["source"]), names)

    nights = names["efficiency"].pivot(index=["group", "subject"], columns="condition", values="value")
    gains = (nights["treatment"] - nights["baseline"]).groupby("group").mean()
    (primary,) = names["answer"].estimates.query("primary").itertuples()
    assert primary.estimate == pytest.approx(gains["patient"] - gains["control"])
    assert primary.lower > 0
    assert "Sleep efficiency" in names["figure"].layout.yaxis.title.text
    assert "Adjusted p" in names["answer"]._repr_html_()
    assert (tmp_path / "worked-study" / "figure.html").exists()
