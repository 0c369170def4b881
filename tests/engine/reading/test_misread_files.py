"""The files in ../shared/data/formats that the first release misread, and those that it read rightly."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import somnarium
from somnarium.reading.folders.findings import examine
from somnarium.reading.scorings.alignment import placed
from somnarium.reading.scorings.events import with_ends_apart
from somnarium.reading.scorings.reading import read_timeline
from tests.shared import SHARED, data

SCORED = ("epoch_s", "n_epochs", "counts", "first_10")
REFUSED = {
    "mouse/sub-001_task-sleep_run-1_events.tsv": "'NREM'.* rodent",
    "sleepsign_title_rows.txt": "rodent",
    "hfo_table.tsv": "no stages, and its events are timed in samples",
    "several_runs_in_one_table.tsv": "The column 'session' holds several runs",
    "two_scorers_in_rows.tsv": "The column 'scorer' holds several scorers: 'A' and 'B'",
}


def expectations(folder):
    path = SHARED / "data/formats" / folder / "expected.json"
    return json.loads(path.read_text("utf-8")) if path.exists() else {}


def cases(*keys):
    """Those that expect one of `keys`."""
    chosen = {
        f"{folder}/{name}": case
        for folder in ("misread", "more-scorings")
        for name, case in expectations(folder).items()
        if set(keys) & set(case["expected"]) and name not in REFUSED
    }
    return pytest.mark.parametrize(("name", "case"), (chosen or {"absent": None}).items(), ids=chosen or None)


def misread(name):
    return data("formats/misread") / name


def summary(scoring):
    values = scoring.epoch_s, len(scoring.stages), Counter(scoring.stages), scoring.stages[:10]
    return dict(zip(SCORED, values, strict=True))


def rows(events):
    return sorted([round(e.onset_s, 5), round(e.duration_s, 5), e.label] for e in events)


def rounded(expected):
    return sorted([round(onset, 5), round(duration, 5), label] for onset, duration, label in expected)


@cases("counts")
def test_a_scoring_gives_its_stages(name, case):
    options, expected = case.get("options", {}), case["expected"]
    scoring = somnarium.read_scoring(
        data("formats") / name,
        options.get("codes"),
        epoch_s=options.get("epoch"),
        stage_column=options.get("col"),
    )
    assert all(summary(scoring)[key] == expected[key] for key in SCORED if key in expected), summary(scoring)


@cases("start")
def test_a_file_gives_its_start(name, case):
    start = read_timeline(data("formats") / name).start
    assert (start and start.isoformat()) == case["expected"]["start"]


@cases("n_events", "events", "labels", "eeg_artefacts", "lights_off", "event_marks")
def test_a_file_gives_its_events(name, case):
    events, expected = somnarium.read_events(data("formats") / name), case["expected"]
    if "events" in expected:
        assert rows(with_ends_apart(events)) == rounded(expected["events"])
    elif "n_events" in expected:
        assert len(events) == expected["n_events"]
    if "labels" in expected:
        assert Counter(event.label for event in events) == expected["labels"]
        for onset_s, duration_s, label in expected["first_events"]:
            assert any(
                (e.onset_s, e.duration_s, e.label) == pytest.approx((onset_s, duration_s, label), abs=1e-5)
                for e in events[:5]
            )
    if "eeg_artefacts" in expected:
        assert sum(event.kind == "artefact" for event in events) == expected["eeg_artefacts"]
    if "event_marks" in expected:
        assert Counter(e.label for e in events if e.kind == "other") == expected["event_marks"]
    for kind in {"lights_off", "lights_on"} & set(expected):
        onset_s = 0 if expected[kind] == "epoch 1, 23:19:53" else expected[kind]
        assert {event.onset_s for event in events if event.kind == kind} == {onset_s}


@cases("seizures")
def test_a_file_gives_its_seizures(name, case):
    expected = case["expected"]["seizures"]
    expected = expected["P1-1.edf"] if isinstance(expected, dict) else expected
    seizures = [e for e in somnarium.read_events(data("formats") / name) if e.kind == "seizure"]
    assert [[e.onset_s, e.duration_s] for e in seizures] == [pytest.approx(own, abs=1e-5) for own in expected]


@cases("kind")
def test_an_event_list_is_no_scoring(name, case):
    assert examine(data("formats") / name, blank_identity=True).kind == case["expected"]["kind"]


@pytest.mark.parametrize("name", REFUSED)
def test_a_refusal_says_what_the_file_is(name):
    with pytest.raises(somnarium.InputError, match=REFUSED[name]) as refusal:
        somnarium.read_scoring(misread(name))
    assert "UNSCORED" not in str(refusal.value)


def test_each_scorer_and_each_run_can_be_chosen():
    scorers, runs = misread("two_scorers_in_rows.tsv"), misread("several_runs_in_one_table.tsv")
    for scorer, expected in expectations("misread")[scorers.name]["expected"].items():
        assert summary(somnarium.read_scoring(scorers, stage_column=scorer)) == expected
    for run, n_epochs in expectations("misread")[runs.name]["expected"]["epochs_by_run"].items():
        assert len(somnarium.read_scoring(runs, stage_column=run).stages) == n_epochs


def test_a_stated_start_places_the_scoring():
    recording = somnarium.read_recording(misread("recording_2200_15min.edf"))
    scoring = somnarium.read_scoring(misread("mne_orig_time.txt"))
    assert placed(scoring, recording.clock, recording.end_s).onset_s == 300.25


@pytest.mark.parametrize(("name", "n_eeg"), [("biosemi_128_labels.edf", 128), ("egi_labels.edf", 32)])
def test_a_numbered_cap_is_all_eeg_without_sites(name, n_eeg):
    channels = somnarium.read_recording(misread(name)).channels
    assert [channel.site for channel in channels if channel.kind in ("EEG", "EOG")] == [None] * n_eeg
    assert sum(channel.kind == "EEG" for channel in channels) == n_eeg


def test_an_artefact_keeps_to_its_channel():
    events = somnarium.read_events(misread("artefact_on_one_channel.edf"))
    assert {name for e in events if e.kind == "artefact" for name in e.channels} & {"C3-M2", "C4-M1"} == {
        "C3-M2"
    }


def test_a_declared_encoding_is_honoured_and_a_guess_is_owned():
    declared = somnarium.read_scoring(misread("declares_shift_jis.xml"))
    assert declared.events[0].label == "Hypopnea 曇梯表イエオク"
    assert not any("guessed" in warning for warning in declared.warnings)
    assert "guessed" in read_timeline(misread("events_cp932.csv")).warnings[-1]
    sheet = examine(misread("subjects_cp1251.csv"), blank_identity=True)
    assert (sheet.subjects[0].columns["site"], "guessed" in sheet.warnings[0]) == ("Либе Пилипа", True)


def test_accents_are_printed_under_an_ascii_locale():
    command = [Path(sys.executable).with_name("somnarium"), "inspect"]
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(
        [*command, misread("accents_under_ascii_locale.csv")],
        env=os.environ | locale,
        capture_output=True,
        check=True,
    )
    assert b"Ni\\xeb" in done.stdout
