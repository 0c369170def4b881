import datetime as dt
import shlex
import zipfile

import pandas as pd
import pytest

from somnarium.analyses import ANALYSES
from somnarium_web.commands.cli import main
from tests.synthetic import noise, values_noted, write_brainvision, write_edf

LINE = "analyze sleep-summary nights --jobs 1 --out nights/results"


@pytest.fixture
def nights(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (folder := tmp_path / "nights").mkdir()
    write_edf(folder / "P1_drug.edf", {"C3": noise(90)})
    write_brainvision(folder / "P1_placebo.vhdr", {"C3": noise(90, seed=1)})
    (folder / "P1_drug.txt").write_text("W\nN2\nN2\n")
    (folder / "P1_placebo.txt").write_text("W\nW\nN2\nN2\nN2\nN2\n")
    (folder / "subjects.csv").write_text("subject,group\np1,patient\n")
    (folder / "README.md").write_text("Naps under a drug, and under a placebo.")
    return folder


@pytest.fixture
def run(capsys):
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def designs(folder):
    measures = pd.read_csv(folder / "measures.csv")
    return measures[["recording", "group", "condition"]].drop_duplicates().to_numpy().tolist()


def test_a_folder_is_paired_and_its_manifest_repeats_the_run(nights, run):
    code, out, _ = run(f"{LINE} --channels C3")
    assert code == 0
    assert "P1_drug.txt: Scoring (Table): 3 epochs of 30 s, for subject" in out
    assert designs(nights / "results") == [
        ["P1_drug", "patient", "drug"],
        ["P1_placebo", "patient", "placebo"],
    ]
    first = {path: path.read_text() for path in (nights / "results").glob("*.csv")}
    for path in first:
        path.unlink()
    code, _, err = run(out.partition("this pairing: somnarium ")[2])
    assert (code, err) == (0, "")
    assert {path: path.read_text() for path in first} == first
    assert "It ends 1 min 30 s after the recording" in first[nights / "results/notes.csv"]
    assert "results holds earlier results" in run(LINE)[1]


def test_what_is_left_out_or_guessed_is_in_the_notes(nights, run):
    (nights / "subjects.csv").unlink()
    (nights / "P2.edf").write_bytes(b"%PDF-1.4")
    (nights / "P3.edf").write_bytes((nights / "P1_drug.edf").read_bytes())
    code, _, err = run(LINE)
    assert (code, "1 file could not be read: P2.edf" in err) == (2, True)
    doubts = " ".join(values_noted(pd.read_csv(nights / "results/notes.csv"), "doubt_about_file", "message"))
    for words in ("P2.edf is left out", "P3.edf is left out. It is the same file", "names alone tell whose"):
        assert words in doubts


def test_a_split_night_is_joined_in_the_manifest_too(nights, run):
    for part in (1, 2):
        start = dt.datetime(2021, 3, 4, 23, part)
        write_edf(nights / f"P2_part{part}.edf", {"C3": noise(60, seed=part + 5)}, start=start)
    (nights / "P2.txt").write_text("N2\n" * 4)
    _, out, _ = run(LINE)
    assert '"file":["../P2_part1.edf","../P2_part2.edf"]' in (nights / "results/manifest.json").read_text()
    assert "The sheet has no row for P2" in out
    assert "The sheet has no row for P2" in run(out.partition("this pairing: somnarium ")[2])[1]


def test_questions_stop_the_run(nights, run):
    (nights / "P1_drug.txt").write_text("0\n2\n2\n")
    assert "Nothing was analysed: the scorings hold bare numbers" in run(LINE)[2]
    assert "--out is the folder of the recordings" in run("analyze sleep-summary nights --out nights")[2]
    with zipfile.ZipFile(nights / "more.zip", "w") as archive:
        for seed in (8, 9):
            archive.write(write_edf(nights.parent / "x.edf", {"C3": noise(30, seed=seed)}), f"Q{seed}.edf")
    assert "more.zip holds several recordings" in run(f"{LINE} --codes 0=W,2=N2")[2]
    assert not (nights / "results").exists()


@pytest.mark.parametrize("name", ANALYSES)
def test_help_lists_each_parameter_with_a_default_that_can_be_set(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["analyze", name, "--help"])
    listing = capsys.readouterr().out.partition("(--set NAME=VALUE):\n")[2].splitlines()
    shown = dict(line.strip().split("=") for line in listing if not line.startswith("   "))
    parameters = ANALYSES[name].parameters
    without_choice = {"sleep-summary": "model_rows", "sleep-events": "model_rows", "eye-movements": "rate_hz"}
    assert shown.keys() == parameters.model_fields.keys() - {without_choice.get(name)}
    assert parameters.checked({key: text for key, text in shown.items() if text}) == parameters()
