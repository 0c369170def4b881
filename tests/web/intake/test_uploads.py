import datetime as dt
import errno
import hashlib
import json
import os

import edfio
import pytest
from django.conf import settings
from django.urls import reverse

from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Study, Upload
from tests.synthetic import noise
from tests.web.lab import Lab, work_off_uploads

CODED = "0\n0\n2\n2\n3\n3\n3\n4\n5\n4\n3\n3\n1\n1\n0\n"


def stages(lab, name):
    return lab.study.recordings.get(name=name).main_scoring.placed.stages


def test_a_folder_is_paired_by_name_and_the_sheet_fills_in_the_subjects(lab):
    files = lab.edf("lab/P1_night1.edf") | lab.edf("lab/P1_night2.edf", seed=1)
    files |= {"lab/scored/P1_night2_hypnogram.txt": "W\nN2\nR\n", "lab/P2_stages.txt": "W\nW\nN1\n"}
    lab.upload(files | {"lab/sheet.csv": "code;group;age;site\nP1;patient;41,5;Graz\n"})
    assert not lab.study.recordings.exists()
    lab.confirm()
    rows = [
        (r.name, r.subject.code, r.night, bool(r.sha256), bool(r.main_scoring))
        for r in lab.study.recordings.all()
    ]
    assert rows == [
        ("P1_night1", "P1", 1, True, False),
        ("P1_night2", "P1", 2, True, True),
        ("P2", "P2", None, False, True),
    ]
    subject = lab.study.subjects.get(code="P1")
    assert (subject.group, subject.age, subject.columns) == ("patient", 41.5, {"site": "Graz"})
    assert not Upload.objects.exists()


def test_the_table_can_be_corrected(lab):
    lab.upload(
        lab.edf("a.edf") | lab.edf("b.edf", seed=1) | lab.edf("c.edf", seed=2) | {"a.txt": "W\nN2\nR\n"}
    )
    lab.confirm(
        {
            ("a.txt", "target"): "b",
            ("b.edf", "subject"): "S9",
            ("b.edf", "condition"): "drug",
            ("c.edf", "include"): None,
        }
    )
    recording = lab.study.recordings.get(name="b")
    assert (recording.subject.code, recording.condition, stages(lab, "b")) == ("S9", "drug", ["W", "N2", "R"])
    assert [upload.name for upload in Upload.objects.all()] == ["c.edf"]


def test_a_scoring_is_not_added_to_a_recording_that_is_left_out(lab):
    lab.upload(lab.edf("a.edf") | {"a.txt": "W\nN2\nR\n"})
    assert "which is not being added" in lab.confirm({("a.edf", "include"): None}).text
    assert not lab.study.recordings.exists()


def test_codes_are_proposed_once_for_the_batch_and_the_answer_is_used(lab):
    lab.upload({"a.txt": CODED, "b.txt": CODED + "8\n", "c.txt": "W\n1\n2\nR\n"})
    page = lab.review().text
    assert "2 scorings hold codes" in page
    assert "UCD Sleep Apnea Database" in page
    lab.confirm({"code-8": "MOVEMENT"})
    assert stages(lab, "a")[:4] == ["W", "W", "N1", "N1"]
    assert stages(lab, "b")[-3:] == ["R", "W", "MOVEMENT"]
    assert stages(lab, "c") == ["W", "N1", "N2", "R"]


def test_codes_and_files_that_were_never_shown_are_not_confirmed(lab):
    lab.upload({"a.txt": CODED})
    assert "Nothing was added yet" in lab.confirm({"code-1": None}).text
    assert "Nothing was added yet" in lab.confirm({("a.txt", "shown"): None}).text
    assert not lab.study.recordings.exists()


def test_the_same_file_under_other_codes_is_a_new_version(lab):
    lab.add(lab.edf("a.edf", 450) | {"a.txt": CODED})
    lab.add({"a.txt": CODED})
    lab.upload({"a.txt": CODED})
    lab.confirm({"code-1": "N1", "code-2": "R"})
    recording = lab.study.recordings.get()
    assert [(s.version, s.is_main, s.as_read.stages[2]) for s in recording.scorings.all()] == [
        (1, False, "N1"),
        (2, True, "R"),
    ]


def test_two_stage_columns_must_be_chosen_between(lab):
    lab.upload({"a.csv": "onset,ann,ben\n0,W,W\n30,N1,W\n60,N2,N1\n"})
    assert "Choose which to take" in lab.confirm().text
    lab.confirm({("a.csv", "column"): "ben"})
    assert stages(lab, "a") == ["W", "W", "N1"]


def test_a_bids_code_list_explains_its_table(lab):
    legend = json.dumps({"stage": {"Levels": {"1": "Wake", "2": "REM"}}})
    table = "onset\tduration\tstage\n0\t30\t1\n30\t30\t2\n60\t30\t2\n"
    lab.add(
        lab.edf("d/sub-1/sub-1_task-sleep_eeg.edf")
        | {"d/sub-1/sub-1_task-sleep_events.tsv": table, "d/task-sleep_events.json": legend}
    )
    assert stages(lab, "sub-1_task-sleep_eeg") == ["W", "R", "R"]


def test_a_seizure_list_is_shared_out_by_the_names_in_it(lab):
    entry = (
        "File Name: {}.edf\nNumber of Seizures in File: 1\nSeizure Start Time: {} "
        "seconds\nSeizure End Time: 50 seconds\n"
    )
    lab.add(
        lab.edf("a.edf")
        | lab.edf("b.edf", seed=1)
        | {"summary.txt": entry.format("a", 10) + entry.format("b", 20)}
    )
    assert [[(e.onset_s, e.kind) for e in r.source().events] for r in lab.study.recordings.all()] == [
        [(10, "seizure")],
        [(20, "seizure")],
    ]


def test_stages_in_a_file_with_a_token_channel_go_to_the_recording_with_that_start(lab):
    token = lab.edf(
        "oximeter.edf", signals={"SaO2": (noise(90, 4), 4, "%")}, annotations=[(0, 90, "Sleep stage 2")]
    )
    lab.add(lab.edf("psg1.edf") | token)
    assert [recording.name for recording in lab.study.recordings.all()] == ["psg1"]
    assert stages(lab, "psg1") == ["N2"] * 3


def test_a_recording_joins_the_scoring_that_came_before_it(lab):
    lab.add({"s1_hypnogram.txt": "W\nN2\nR\n"})
    recording = lab.add(lab.edf("s1.edf"))
    assert (lab.study.recordings.count(), bool(recording.sha256), bool(recording.main_scoring)) == (
        1,
        True,
        True,
    )


def test_files_dropped_on_a_subjects_page_are_that_subjects(lab):
    subject = lab.study.subjects.create(code="A7")
    lab.upload(lab.edf("export.edf") | {"tuesday.txt": "W\nN2\nR\n"}, subject=subject.pk)
    lab.confirm()
    assert (lab.study.recordings.get().subject, stages(lab, "export")) == (subject, ["W", "N2", "R"])


def test_an_upload_resumes_and_a_repeated_or_early_chunk_does_no_harm(lab):
    content = lab.edf()["s1.edf"]
    first = lab.begin("s1.edf", len(content), fingerprint="x")
    assert lab.send(first, 0, content[:5000])["received"] == 5000
    again = lab.begin("s1.edf", len(content), fingerprint="x")
    assert (again["url"], again["received"]) == (first["url"], 5000)
    assert lab.begin("s1.edf", len(content), fingerprint="another file")["received"] == 0
    assert [lab.send(again, offset, content[offset:][:5000])["received"] for offset in (0, 9000)] == [
        5000,
        5000,
    ]
    lab.send(again, 5000, content[5000:])
    work_off_uploads()
    assert "Interrupted" in lab.review().text
    lab.confirm()
    recording = lab.study.recordings.get()
    assert (recording.source().path.read_bytes(), recording.sha256) == (
        content,
        hashlib.sha256(content).hexdigest(),
    )


def test_refused_files_say_what_they_are_and_the_rest_goes_on(lab):
    lab.upload(
        lab.edf() | {"report.edf": b"%PDF-1.4 " * 99, "empty.edf": b"", "letter.txt": "Dear all,\nsee you.\n"}
    )
    assert "over the limit of 8 GB" in lab.begin("huge.edf", 9 * 2**30)["error"]
    page = lab.review().text
    assert all(
        reason in page for reason in ("a PDF document", "The file is empty", "No sleep stages or events")
    )
    paths = [upload.path for upload in Upload.objects.all()]
    lab.confirm()
    assert [recording.name for recording in lab.study.recordings.all()] == ["s1"]
    assert not Upload.objects.exists()
    assert not any(path.exists() for path in paths)


def test_a_full_disk_refuses_the_file_and_leaves_nothing(lab, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", no_space)
    lab.upload(lab.edf())
    assert "No space left" in Upload.objects.get().error
    assert not Upload.objects.get().path.exists()


def test_discarding_and_abandoning_leave_nothing(lab):
    lab.upload(lab.edf())
    path = Upload.objects.get().path
    lab.submit(lab.url("upload-review"), {"discard": ""})
    assert (Upload.objects.exists(), path.exists()) == (False, False)
    lab.upload(lab.edf("whole.edf"))
    lab.begin("half.edf", 1000)
    Upload.objects.update(heartbeat_at=dt.datetime(2020, 1, 1, tzinfo=dt.UTC))
    (orphan := settings.DATA_FOLDER / "uploads" / "orphan").touch()
    os.utime(orphan, (0, 0))
    Upload.clear_abandoned()
    assert ([upload.name for upload in Upload.objects.all()], orphan.exists()) == (["whole.edf"], False)


def test_the_same_bytes_are_stored_once_and_only_their_own_study_is_told(lab, owner):
    first = lab.add(lab.edf())
    lab.upload(lab.edf("copy.edf"))
    assert "already in the study as s1" in lab.review().text
    save_with_owner((elsewhere := Study(name="Other")), owner)
    other = Lab(lab.client, elsewhere, lab.folder, lab._committing)
    other.upload(other.edf())
    assert "already" not in other.review().text
    other.confirm()
    assert elsewhere.recordings.get().source().path == first.source().path


@pytest.mark.parametrize("blank", [True, False])
def test_a_name_in_the_header_is_flagged_and_never_shown(lab, blank, caplog):
    Study.objects.update(blank_identity=blank)
    files = lab.edf(patient=edfio.Patient(name="Ada_Example", birthdate=dt.date(1951, 5, 2)))
    lab.upload(files)
    pages = [lab.review().text, lab.confirm().text]
    assert all(
        "a name and a birth date" in page and "Ada_" not in page and "1951" not in page for page in pages
    )
    assert "Ada_" not in caplog.text
    recording = lab.study.recordings.get()
    stored = lab.client.get(reverse("recording-file", args=[recording.pk])).getvalue()
    assert (b"Ada_Example" in stored, stored[256:]) == (not blank, files["s1.edf"][256:])
    assert hashlib.sha256(stored).hexdigest() == recording.sha256


def test_a_simulated_study_takes_no_uploads(lab):
    Study.objects.update(simulated=True)
    assert lab.client.post(lab.url("upload-begin"), {"name": "a", "size": 1}).status_code == 403


def test_a_recordings_own_events_hold_whichever_scoring_is_followed(lab):
    inside = [(0, 90, "Sleep stage 2"), (40, 2, "Artefact")]
    source = lab.add(lab.edf(annotations=inside) | {"s1_stages.txt": "W\nN1\nR\n"}).source()
    assert (source.scoring.stages, [event.kind for event in source.events]) == (
        ["W", "N1", "R"],
        ["artefact"],
    )


def test_files_of_one_name_in_each_subjects_folder_stay_with_their_subject(lab):
    lab.add({"P01/night1_hypno.txt": "W\nW\nW\n", "P02/night1_hypno.txt": "R\nR\nR\n"})
    lab.upload(lab.edf("P02/night1.edf"))
    assert "It joins the scoring that the study has as P02_night1" in lab.review().text
    lab.confirm()
    rows = [
        (r.subject.code, r.night, bool(r.sha256), r.source().scoring.stages[0])
        for r in lab.study.recordings.all()
    ]
    assert rows == [("P01", 1, False, "W"), ("P02", 1, True, "R")]


def test_two_recordings_that_would_be_one_persons_same_night_are_pointed_out(lab):
    lab.upload(lab.edf("controls/S01.edf") | lab.edf("patients/S01.edf", seed=1))
    assert "Is it the same person?" in lab.review().text


def test_an_edited_scoring_is_the_next_version_and_keeps_its_offset(lab):
    recording = lab.add(lab.edf() | {"s1.txt": "W\nN1\nR\n"})
    lab.client.post(reverse("scoring-offset", args=[recording.main_scoring_id]), {"offset_s": 60})
    scoring = lab.add({"s1.txt": "W\nN2\nR\n"}).main_scoring
    assert (scoring.version, scoring.placed.stages[1], scoring.placed.onset_s) == (2, "N2", 60)


def test_a_sheet_finds_its_subject_in_any_letter_case(lab):
    lab.add(lab.edf("k1.edf"))
    assert lab.add({"sheet.csv": "code,group\nK1,patient\n"}).subject.group == "patient"


def test_a_nul_in_a_label_is_bad_input(lab):
    lab.upload({"s1.json": '[{"onset": 1, "duration": 2, "label": "Arou\\u0000sal"}]'})
    assert "holds a NUL character" in lab.review().text
