import io
import json
import zipfile

import numpy as np
import pytest
from django.urls import reverse
from PIL import Image

from somnarium.framework.inputs.signal_survey import SignalSurvey
from somnarium_web.accounts.models import Token
from somnarium_web.archive.models import StoredSurvey
from somnarium_web.bin.deleting import delete
from somnarium_web.bin.purging import Purge
from somnarium_web.exchange.exporting import Export
from somnarium_web.exchange.importing import import_export
from somnarium_web.quality.board import Board
from somnarium_web.questions.measures import StudyMeasures
from somnarium_web.runs.records import record_of
from somnarium_web.site.upkeep import sweep
from tests.synthetic import noise
from tests.web.lab import JSON, work_off_checks


@pytest.fixture
def nights(lab):
    """Three of ten epochs, in an unknown unit. The second's C3 is flat in four, and the third moves once."""
    files = {}
    for number in (1, 2, 3):
        c3, c4 = noise(300, seed=number), noise(300, seed=10 + number)
        c3[: 120 * 64] *= number != 2
        c3[95 * 64 : 100 * 64] += (number == 3) * 400 * np.sin(np.arange(320) / 10)
        files |= lab.edf(f"s{number}.edf", signals={"C3": c3, "C4": c4}, unit="") | {
            f"s{number}.txt": "N2\n" * 10
        }
    lab.add(files)
    work_off_checks()
    return list(lab.study.recordings.all())


def decide(lab, nights, decision, **fields):
    said = lab.post(
        "board-decide", lab.study.pk, night=[own.pk for own in nights], decision=decision, **fields
    ).text
    work_off_checks()
    for own in nights:
        own.refresh_from_db()
    return said


def test_the_worst_night_comes_first_and_what_all_share_is_said_once(lab, nights):
    page = lab.client.get(lab.url("board"))
    worst = page.context["rows"][0]
    assert (worst.recording, worst.worst.text) == (nights[1], "4 of 10 epochs are flat in C3.")
    assert worst.usable == [("C3", 60), ("C4", 100)]
    assert page.text.count("<span>C3 and C4: the unit is blank.") == 1
    assert (
        Image.open(
            io.BytesIO(lab.client.get(reverse("recording-picture", args=[nights[0].pk])).content)
        ).width
        == 640
    )
    lab.post("board-acknowledge", lab.study.pk, key=page.context["board"].shared[0].key)
    assert not lab.client.get(lab.url("board")).context["board"].shared


def test_the_board_shows_where_nights_are_not_alike_and_finds_them(lab, nights):
    lab.add(lab.edf("s4.edf", signals={"C3": noise(300, 128)}, rate_hz=128, unit=""))
    work_off_checks()
    board = Board(lab.study)
    usual, odd = board.differences["sampling rate"]
    assert (usual.n_nights, odd.text, [row.recording.name for row in board.having(odd.key)]) == (
        3,
        "128 Hz",
        ["s4"],
    )


def test_the_signals_are_surveyed_once_for_all_runs_and_the_survey_goes_with_them(
    lab, nights, owner, monkeypatch
):
    monkeypatch.delattr(SignalSurvey, "_surveyed")
    assert lab.run("sleep-summary").tables["notes"].query("level == 'failed'").empty
    delete(nights[0], owner)
    Purge(type(nights[0])._base_manager.get(pk=nights[0].pk)).carry_out(owner)
    sweep()
    assert StoredSurvey.objects.count() == 2


def test_decisions_for_many_nights_reach_the_run_its_methods_and_its_manifest(lab, nights):
    assert "2 nights changed" in decide(lab, nights[1:], "bad", channel="c3")
    decide(lab, nights[:1], "set-aside", reason="<b>Fever</b>")
    decide(lab, nights[1:2], "lights", start="23:01")
    assert not Board(lab.study).n_troubled
    run = lab.run("sleep-summary")
    power = run.tables["band_power"].query("band == 'delta'")
    assert power[["recording", "channel", "n_epochs"]].to_numpy().tolist() == [
        ["s2", "C4", 8],
        ["s3", "C4", 10],
    ]
    assert "2 nights had a channel marked bad" in record_of(run).methods
    entries = json.loads(lab.client.get(reverse("run-manifest", args=[run.pk])).getvalue())["recordings"]
    assert (entries[0]["set_aside"], entries[1]["bad_channels"]) == ("<b>Fever</b>", ["C3"])
    assert "<b>Fever" not in lab.client.get(lab.url("board")).text
    decide(lab, nights, "withdraw")
    assert lab.client.get(reverse("run", args=[run.pk])).context["outdated"].changed == ["s1", "s2", "s3"]


def test_a_night_that_is_set_aside_leaves_the_study_s_measures_at_once(lab, nights):
    lab.run("sleep-summary")
    decide(lab, nights[:1], "set-aside", reason="Fever")
    assert set(StudyMeasures(lab.study).table["recording"]) == {"s2", "s3"}


def test_a_bad_stretch_is_set_by_the_clock_and_an_accepted_problem_leaves_the_board(lab, nights):
    decide(lab, nights[:1], "bad-stretch", channel="C4", start="23:01", end="23:02")
    assert [(e.onset_s, e.duration_s, e.channels) for e in nights[0].source().events] == [(60, 60, ("C4",))]
    decide(lab, nights, "accept")
    assert not Board(lab.study).n_troubled
    decide(lab, nights[:1], "withdraw")
    assert not nights[0].source().events


@pytest.mark.parametrize(
    ("decision", "fields", "said"),
    [
        ("bad", {"channel": "O1"}, "has no channel"),
        ("set-aside", {}, "Give the reason"),
        ("lights", {}, "Give the time"),
        ("lights", {"start": "03:00"}, "none of the recording is in the dark"),
        ("bad-stretch", {"channel": "C3", "start": "04:00", "end": "05:00"}, "nothing was recorded"),
        ("bad-stretch", {"channel": "C3", "start": "23:02", "end": "23:01"}, "end before it begins"),
        ("other", {}, "valid choice"),
    ],
)
def test_a_decision_that_does_not_fit_changes_nothing(lab, night, decision, fields, said):
    assert said in decide(lab, [night], decision, **fields)
    assert (night.decided, night.set_aside, night.marks.count()) == ([], "", 0)


def test_an_export_carries_the_decisions_for_other_programs_and_for_an_import(lab, nights, owner, tmp_path):
    decide(lab, nights[:1], "set-aside", reason="Fever")
    decide(lab, nights[:1], "bad", channel="C3")
    decide(lab, nights[:1], "invert", channel="C4")
    (path := tmp_path / "study.zip").write_bytes(b"".join(Export(lab.study).zipped()))
    with zipfile.ZipFile(path) as files:
        assert "Fever" in files.read("sub-s1/sub-s1_sessions.tsv").decode()
        assert (
            "\tbad\t" in files.read("sub-s1/ses-s1/eeg/sub-s1_ses-s1_task-monitoring_channels.tsv").decode()
        )
    again = import_export(path, owner, "Copy", keep_authors=False).recordings.first()
    assert again.source().for_one_part() == nights[0].source().for_one_part()


def test_the_viewer_shows_what_was_found_and_a_mark_keeps_its_channels(lab, nights):
    def mark(**drawn):
        return lab.client.post(
            reverse("viewer-mark", args=[nights[2].pk]), drawn, "application/json", headers=JSON
        )

    found = lab.client.get(reverse("viewer", args=[nights[2].pk])).context["setup"]["found"]
    assert found == [{"onset_s": 90, "duration_s": 30, "label": "Movement", "on": ["C3"]}]
    mark(onset_s=90, duration_s=30, label="Artefact overruled", channels=["C3"])
    mark(onset_s=1, duration_s=2, label="Artefact", channels=["C4 − average"])
    assert mark(onset_s=1, duration_s=2, label="Artefact", channels=["O9"]).status_code == 400
    Board(lab.study)
    work_off_checks()
    assert next(row for row in Board(lab.study).rows if row.recording == nights[2]).usable == [
        ("C4", 90),
        ("C3", 100),
    ]


def test_the_api_reads_the_board_and_decides(lab, nights, owner):
    headers = {"Authorization": f"Bearer {Token.issue(user=owner, name='t')[1]}"}
    worst = lab.client.get(f"/api/v1/studies/{lab.study.pk}/quality", headers=headers).json()[0]
    assert (worst["name"], worst["usable"]["C3"]) == ("s2", 0.6)
    address = f"/api/v1/recordings/{worst['recording_id']}/decisions"
    lab.client.patch(address, {"bad_channels": ["C3"]}, "application/json", headers=headers)
    now = lab.client.patch(address, {"lights_on_s": 200}, "application/json", headers=headers).json()
    assert (now["bad_channels"], now["lights_on_s"]) == (["C3"], 200)
