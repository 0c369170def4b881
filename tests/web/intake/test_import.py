import pytest

import somnarium
from somnarium.reading.scorings.codes import parse_codes
from somnarium_web.archive.models import Study, Upload
from somnarium_web.intake.folder_import import FolderImport
from tests.shared import data
from tests.synthetic import UCD_CODES, noise, write_edf


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "nights").mkdir()
    write_edf(tmp_path / "nights" / "p1.edf", {"C3": noise(90)})
    (tmp_path / "p1_stage.txt").write_text("0\n2\n1\n")
    (tmp_path / "notes.pdf").write_bytes(b"%PDF-1.4")
    (tmp_path / ".DS_Store").write_bytes(b"\0")
    return tmp_path


def test_bare_numbers_stop_the_import_before_anything_is_copied(study, folder):
    with pytest.raises(somnarium.InputError, match="Nothing was imported.*--codes="):
        FolderImport(study, folder).check()
    assert not Upload.objects.exists()


def test_a_second_import_adds_nothing_twice(study, owner, folder):
    for _ in range(2):
        plan = FolderImport(study, folder, codes=parse_codes(UCD_CODES))
        plan.check()
        plan.carry_out(owner)
    recording = study.recordings.get()
    assert [scoring.as_read.stages for scoring in recording.scorings.all()] == [["W", "N1", "R"]]
    assert (list(plan.refused), Upload.objects.count()) == (["notes.pdf"], 0)


def test_looking_at_a_folder_makes_no_study(db, folder):
    lines = list(FolderImport(Study(name="New"), folder, codes=parse_codes(UCD_CODES)).describe())
    assert "p1_stage.txt: Scoring (Table): 3 epochs of 30 s, for subject p1 → p1" in lines
    assert not Study.objects.exists()


def test_the_real_seizure_recordings_get_their_marks(study, owner):
    FolderImport(study, data("seizure")).carry_out(owner)
    events = {recording.subject.code: recording.source().events for recording in study.recordings.all()}
    assert len(events) == 9
    assert [(e.onset_s, e.duration_s, e.kind) for e in events["siena_PN00"]] == [(60, 70, "seizure")]
