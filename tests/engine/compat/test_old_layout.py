"""The tables in the layout of 0.1.0 stay for scripts, and nobody can take them for the answer."""

import openpyxl
import pandas as pd
import pytest

import somnarium
from somnarium.compat.old_tables import old_layout_among
from somnarium.simulated.trial import write_trial
from somnarium_web.commands.cli import main

OLD = [f"{by}_{kind}" for by in ("group", "condition") for kind in ("means", "contrasts", "subject_means")]
OLD.append("models")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    write_trial(trial := tmp_path_factory.mktemp("trial"))
    results = somnarium.analyze("sleep-summary", trial, adjust_for_age=True, model_rows="subject_means")
    results.save(folder := tmp_path_factory.mktemp("results"))
    return folder


def test_they_come_last_in_the_workbook_behind_a_sheet_that_marks_them(saved):
    workbook = openpyxl.load_workbook(saved / "tables.xlsx")
    assert workbook.sheetnames[-8:] == ["old layout", *OLD]
    assert "0.1.0" in workbook["old layout"]["A2"].value


def test_the_folder_says_which_file_holds_the_answer(saved):
    answer, *_, old = (saved / "about-these-files.txt").read_text().split("\n\n")
    assert answer.startswith("estimates.csv holds the answer")
    assert all(f"{name}.csv" in old and (saved / f"{name}.csv").exists() for name in OLD)


def test_the_report_shows_neither_them_nor_a_setting_without_effect(saved, capsys):
    report = (saved / "report.html").read_text()
    assert "Adjust for age" in report
    assert not any(words in report for words in ("Rows of the mixed models", "group_contrasts"))
    with pytest.raises(SystemExit):
        main(["analyze", "sleep-summary", "--help"])
    shown = capsys.readouterr().out
    assert "adjust_for_age" in shown
    assert "model_rows" not in shown


def test_a_formula_has_the_covariates_of_its_model(saved):
    formulas = pd.read_csv(saved / "models.csv").query("feature == 'total_sleep_min'")["formula"]
    assert formulas.tolist() == [
        "total_sleep_min ~ group + condition + age + (1 | subject)",
        "total_sleep_min ~ condition + group + age + (1 | subject)",
    ]


@pytest.mark.parametrize(
    ("analysis", "version", "old"),
    [
        ("sleep-summary", "0.2.0+a", ["models"]),
        ("sleep-summary", "0.1.0+a", []),
        ("amplitude", "0.2.0+a", []),
    ],
)
def test_they_are_the_answer_in_the_first_release_and_in_a_plug_in(analysis, version, old):
    assert old_layout_among(["measures", "models"], analysis, version) == old
