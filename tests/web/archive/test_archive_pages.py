import numpy as np
import pytest
from django.urls import reverse

import somnarium
from tests.synthetic import noise
from tests.web.lab import work_off_checks


def post(lab, name, thing, **values):
    return lab.client.post(reverse(name, args=[thing.pk]), values, follow=True)


def test_a_subject_is_added_once_and_its_group_keeps_one_spelling(lab):
    lab.submit(lab.url("subject-new"), {"code": "S1", "group": "Control", "age": "31"})
    lab.submit(lab.url("subject-new"), {"code": "S2", "group": "control"})
    assert "already used" in lab.submit(lab.url("subject-new"), {"code": "S1"}).text
    assert list(lab.study.subjects.values_list("code", "group", "age")) == [
        ("S1", "Control", 31),
        ("S2", "Control", None),
    ]


def test_the_recordings_page_shows_channels_bad_epochs_and_a_scoring_that_does_not_fit(lab):
    signal = np.concatenate([noise(60), np.zeros(30 * 64)])
    recording = lab.add(lab.edf(signals={"EEG T3-A2": signal}) | {"s1.txt": "W\n" * 9})
    work_off_checks()
    response = lab.client.get(recording.get_absolute_url())
    assert response.context["channels"][0]["lost"] == "flat 1"
    assert all(
        text in response.text
        for text in ("T7 against M2", "It ends 3 min after the recording does", "Spectrogram of")
    )
    assert "1 of 3 epochs are flat" in lab.client.get(lab.url("study")).text


def test_a_unit_is_corrected_beside_the_file_and_can_be_withdrawn(lab):
    files = lab.edf("a.edf", signals={"C3": noise(60) / 1000}, unit="") | lab.edf("b.edf", unit="")
    lab.add(files)
    first, second = lab.study.recordings.all()
    assert "What unit is the EEG in?" in lab.client.get(first.get_absolute_url()).text
    assert ">Doubtful<" not in post(lab, "recording-unit", first, kind="EEG", stated="", unit="mV").text
    first, second = lab.study.recordings.all()
    assert first.source().open().read(["C3"])[:, 0] == pytest.approx(noise(60), abs=0.02)
    assert (first.source().path.read_bytes(), second.units) == (files["a.edf"], {})
    post(lab, "recording-unit", first, kind="EEG", stated="", unit="µV", everywhere="on")
    post(lab, "recording-unit", first, kind="EEG", stated="", unit="")
    assert [list(recording.units.values()) for recording in lab.study.recordings.all()] == [[], ["µV", "µV"]]


def test_a_scoring_is_placed_by_the_clock_until_the_user_sets_an_offset(lab):
    recording = lab.add(lab.edf() | {"s1.csv": "23:00:30,W\n23:01:00,N2\n"})
    assert recording.source().scoring.onset_s == 30
    post(lab, "scoring-offset", recording.main_scoring, offset_s="-2.5")
    assert lab.study.recordings.get().source().scoring.onset_s == -2.5
    assert "must be a number" in post(lab, "scoring-offset", recording.main_scoring, offset_s="nan").text
    post(lab, "scoring-offset", recording.main_scoring, offset_s="")
    assert lab.study.recordings.get().source().scoring.onset_s == 30


def test_several_scorings_have_a_consensus_that_analyses_can_follow(lab):
    recording = lab.add(lab.edf() | {"s1_ann.txt": "W\nN1\nR\n", "s1_ben.txt": "W\nN2\nR\n"})
    assert "leaves 1 epoch unscored" in post(lab, "scoring-consensus", recording).text
    post(lab, "scoring-use", recording.scorings.last())
    assert lab.study.recordings.get().source().scoring.stages == ["W", "UNSCORED", "R"]
    ann, ben = recording.scorings.filter(origin="person")
    for scoring in (ann, ben):
        post(lab, "scoring-offset", scoring, offset_s=30)
    assert lab.study.recordings.get().source().scoring.stages == ["UNSCORED", "W", "UNSCORED", "R"]
    lab.post("delete", "scorings", ann.pk)
    assert [scoring.stages for scoring in lab.study.recordings.get().source().scorings] == [["W", "N2", "R"]]


def test_an_event_list_can_be_taken_off(lab):
    recording = lab.add(lab.edf() | {"s1_events.csv": "onset,duration,label\n5,3,Artefact\n"})
    assert len(recording.source().events) == 1
    lab.post("delete", "event-lists", recording.event_lists.get().pk)
    assert recording.source().events == []


def test_the_clean_download_holds_the_scoring(lab, tmp_path):
    recording = lab.add(lab.edf() | {"s1.txt": "W\nN2\nR\n"})
    (tmp_path / "clean.edf").write_bytes(
        lab.client.get(reverse("recording-clean", args=[recording.pk])).getvalue()
    )
    assert somnarium.read_scoring(tmp_path / "clean.edf").stages == ["W", "N2", "R"]


def test_a_study_maps_labels_onto_common_names_and_derives_channels(lab):
    lab.add(lab.edf("a.edf", signals={"EEG C4-Cz": noise(60), "EEG A1-Cz": noise(60, seed=1)}))
    lab.add(lab.edf("b.edf", signals={"C4:Cz": noise(60, seed=2), "M1:Cz": noise(60, seed=3)}))
    derivation = {
        "derivations-0-name": "mine",
        "derivations-0-channel": "C4-Cz",
        "derivations-0-references": "M1-Cz",
    }
    assert (
        "cannot be derived in any"
        in lab.submit(lab.url("montage"), derivation | {"derivations-0-channel": "O9"}).text
    )
    assert "would both be called" in lab.submit(lab.url("montage"), {"names-0-name": "EEG A1-Cz"}).text
    lab.submit(lab.url("montage") + "?suggest", derivation)
    lab.study.refresh_from_db()
    assert [[c.name for c in r.channels] for r in lab.study.recordings.select_related("study").all()] == [
        ["C4-Cz", "M1-Cz"]
    ] * 2
    run = lab.run(channels=["mine"])
    assert run.result().tables["recordings"]["channels"].tolist() == ["mine", "mine"]
