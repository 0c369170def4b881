from somnarium.simulated.epilepsy import write_epilepsy_study
from somnarium_web.intake.folder_import import FolderImport


def test_the_simulated_study_pairs_into_subjects_recordings_and_events(study, owner, tmp_path):
    (folder := tmp_path / "study").mkdir()
    write_epilepsy_study(folder)
    plan = FolderImport(study, folder)
    plan.check()
    plan.carry_out(owner)
    sources = [recording.source() for recording in study.recordings.order_by("name")]
    assert not plan.refused
    assert [(s.subject.code, s.subject.group) for s in sources] == [
        (f"sim{n}", "patient") for n in range(11, 17)
    ]
    assert [[(e.onset_s, e.kind) for e in s.events] for s in sources] == [
        [(45 + 4 * n, "seizure")] for n in range(11, 17)
    ]
