import json
import subprocess
import sys

import pandas as pd
import pytest

from somnarium_web.commands.cli import main
from tests.synthetic import noise, write_edf


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_edf(
        tmp_path / "night.1.edf",
        {"EEG C3-A2": noise(90), "EEG C4-A1": noise(90, seed=1), "LOC": noise(90, seed=2)},
    )
    (tmp_path / "stages.txt").write_text("0\n-1\n1\n")

    def runner(line):
        code = main(line.split())
        return code, *capsys.readouterr()

    return runner


def test_inspect_describes_a_recording(run):
    found = json.loads(run("inspect night.1.edf --json")[1])
    assert (
        found.items()
        >= {
            "kind": "recording",
            "duration_s": 90,
            "start": "2021-03-04T23:00:00",
            "gaps": [],
            "warnings": [],
        }.items()
    )
    assert (
        found["channels"][2].items() >= {"label": "LOC", "rate_hz": 64, "unit": "uV", "kind": "EOG"}.items()
    )
    assert "Recording of 1 min 30 s with 3 channels" in run("inspect night.1.edf")[1]


def test_inspect_describes_a_scoring(run):
    found = json.loads(run("inspect stages.txt --json --codes -1=UNSCORED,0=W,1=R --epoch 20")[1])
    assert (found["kind"], found["epoch_s"], found["stages"]) == ("scoring", 20, ["W", "UNSCORED", "R"])


def test_inspect_describes_an_event_list(run, tmp_path):
    (tmp_path / "events.tsv").write_text("onset\tduration\ttrial_type\n4\t2.5\tsz\x1b[2J\n")
    found = json.loads(run("inspect events.tsv --json")[1])
    assert (found["kind"], found["events"][0]["onset_s"], found["events"][0]["duration_s"]) == (
        "events",
        4,
        2.5,
    )
    assert "\x1b" not in run("inspect events.tsv")[1]


def test_analyze_writes_each_table_and_the_report(run, tmp_path):
    code, out, _ = run(
        "analyze distributions --channels C4 night.1.edf --scoring stages.txt --codes 0=W,-1=N2,1=R --out a/b"
    )
    assert code == 0
    features = pd.read_csv(tmp_path / "a/b/features.csv")
    assert features[["recording", "epoch", "stage"]].to_numpy().tolist() == [
        ["night.1", 0, "W"],
        ["night.1", 1, "N2"],
        ["night.1", 2, "R"],
    ]
    assert pd.read_csv(tmp_path / "a/b/recordings.csv")["channels"].tolist() == ["EEG C4-A1"]
    assert "<h1>Amplitude distributions" in (tmp_path / "a/b/report.html").read_text()
    assert "Wrote report.html" in out


def test_a_manifest_gives_subjects_montages_and_offsets(run, tmp_path):
    entry = {
        "name": "=1+1",
        "file": "night.1.edf",
        "subject": {"code": "<img src=x>", "group": "patient"},
        "montage": {"derivations": {"difference": {"channel": "C3", "references": ["C4"]}}},
        "scorings": [{"file": "stages.txt", "codes": "0=W,-1=N2,1=R", "offset_s": 30}],
    }
    (tmp_path / "manifest.json").write_text(json.dumps({"format": 1, "recordings": [entry]}))
    assert run("analyze distributions --manifest manifest.json --channels difference --out out")[0] == 0
    features = pd.read_csv(tmp_path / "out/features.csv")
    assert features[["recording", "epoch", "stage"]].to_numpy().tolist() == [
        ["'=1+1", 1, "W"],
        ["'=1+1", 2, "N2"],
    ]
    report = (tmp_path / "out/report.html").read_text()
    assert "&lt;img src=x&gt;" in report
    assert "<img src=x>" not in report


def test_one_failed_recording_leaves_the_others_results_and_a_failing_exit(run, tmp_path):
    write_edf(tmp_path / "short.edf", {"C3": noise(10)})
    code, _, err = run("analyze distributions night.1.edf short.edf --jobs 1 --out out")
    assert code == 2
    assert "short: The recording has 10 s of signal" in err
    assert len(pd.read_csv(tmp_path / "out/features.csv")) == 3


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("inspect missing.edf", "missing.edf: There is no such file"),
        ("inspect .", "folder"),
        ("inspect stages.txt", "--codes"),
        ("analyze spectra night.1.edf --out out", "The analyses are sleep-summary, distributions"),
        ("analyze distributions --out out", "at least one recording"),
        ("analyze distributions stages.txt --out out", "give it as a scoring"),
        ("analyze distributions night.1.edf night.1.edf --out out", "Two recordings are called"),
        ("analyze distributions night.1.edf --scoring stages.txt --out out", "--codes"),
        ("analyze distributions night.1.edf --scoring a --scoring b --out out", "pair in order"),
        ("analyze distributions night.1.edf --channels Oz --out out", "The channels are EEG C3-A2"),
        ("analyze distributions night.1.edf --set colour=red --out out", "no parameter 'colour'"),
        ("analyze distributions night.1.edf --set epoch_s=7 --out out", "epoch_s is '7'"),
        ("analyze distributions night.1.edf --set high_hz=40 --out out", "half the sampling rate"),
        ("analyze distributions night.1.edf --jobs 0 --out out", "--jobs"),
        ("analyze distributions night.1.edf --out stages.txt", "not a folder"),
        ("analyze distributions --manifest stages.txt --out out", "stages.txt: Invalid JSON"),
    ],
)
def test_bad_input_exits_with_2_and_one_line_and_leaves_nothing(run, tmp_path, line, message):
    code, _, err = run(line)
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
    assert not (tmp_path / "out").exists()


def test_help_loads_no_heavy_library():
    script = (
        "import sys, somnarium_web.commands.cli as cli; cli._parser(); print({'numpy', 'django', "
        "'pandas'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def test_a_second_run_into_a_folder_names_the_tables_that_are_not_its_own(run):
    scoring = "--scoring stages.txt --codes -1=N2,0=W,1=R --out out"
    assert "earlier run" not in run(f"analyze sleep-summary night.1.edf {scoring}")[2]
    assert "earlier run" not in run(f"analyze sleep-summary night.1.edf {scoring}")[2]
    said = run(f"analyze sleep-summary {scoring}")[2]
    assert "spectra.csv" in said
    assert "statistics.csv" not in said
