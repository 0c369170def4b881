import pytest
from django.apps import apps
from django.urls import reverse

from somnarium.framework.trained import TrainedModel
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Activity, Recording, Study
from somnarium_web.runs.models import Output, Run, SavedModel, StoredTable
from somnarium_web.runs.tables import from_parquet
from somnarium_web.storage import store
from tests.web.lab import Lab


def purge(lab, kind, thing):
    lab.post("delete", kind, thing.pk)
    return lab.submit(reverse("purge", args=[kind, thing.pk]), {"word": "purge"})


def everything():
    rows = [list(model._base_manager.values()) for model in apps.get_models() if model is not StoredTable]
    return str(rows) + "".join(from_parquet(own.parquet).to_csv() for own in StoredTable.objects.all())


@pytest.mark.parametrize("kind", ["studies", "subjects", "recordings", "runs"])
def test_what_is_deleted_is_gone_from_sight_and_comes_back_whole(lab, night, kind):
    run, before = lab.run(), night.source()
    thing = {"studies": lab.study, "subjects": night.subject, "recordings": night, "runs": run}[kind]
    lab.post("delete", kind, thing.pk)
    assert lab.client.get(thing.get_absolute_url()).status_code == 404
    assert thing.get_absolute_url() not in lab.client.get(reverse(kind)).text
    listed = lab.client.get(reverse("deleted-studies") if kind == "studies" else lab.url("bin")).text
    assert listed.count("/restore/") == 1
    lab.post("restore", kind, thing.pk)
    assert Recording.objects.get().source() == before
    assert lab.client.get(run.get_absolute_url()).status_code == 200


def test_a_result_says_that_its_recording_is_in_the_bin(lab, night):
    run = lab.run()
    lab.post("delete", "recordings", night.pk)
    assert "s1 (now in the bin)" in lab.client.get(run.get_absolute_url()).text
    assert "was given none" in lab.post("run-repeat", run.pk).text


def test_a_restored_subject_does_not_bring_back_what_was_deleted_before(lab, night):
    lab.post("delete", "recordings", night.pk)
    lab.post("delete", "subjects", night.subject_id)
    assert "Restore that first" in lab.post("restore", "recordings", night.pk).text
    lab.post("restore", "subjects", night.subject_id)
    assert not Recording.objects.exists()


def test_a_name_that_is_taken_again_is_explained(lab, night):
    lab.post("delete", "recordings", night.pk)
    lab.add(lab.edf(seed=5))
    assert "Rename that one first" in lab.post("restore", "recordings", night.pk).text


def test_purging_a_subject_leaves_no_trace_of_it_and_all_of_the_others(lab, night, owner):
    gone = lab.add(lab.edf("secret7.edf", seed=31) | {"secret7.txt": "N3\nW\nN1\n"})
    for subject in (gone.subject_id, night.subject_id):
        lab.submit(reverse("recording-edit", args=[night.pk]), {"subject": subject})
    lab.rescore(gone.main_scoring, {0: "R"})
    lab.post("recording-comment", gone.pk, text="About secret7")
    lab.post("viewer-mark", gone.pk, onset_s=1, duration_s=1, label="Seizure")
    kept, cohort = lab.run(recordings=[night.pk]), lab.run()
    model = TrainedModel(analysis="staging", kind="bayesian", trained_on="secret7", data={})
    SavedModel.keep(lab.study, model, owner, cohort)
    copied = model.model_copy(update={"recording_sha256s": [gone.sha256]})
    SavedModel.keep(lab.study, copied, owner)
    files = [gone.sha256, gone.main_scoring.sha256]

    assert "Purged for good" in purge(lab, "subjects", gone.subject).text
    Activity.objects.get(action="purged").delete()
    assert "secret7" not in everything()
    assert not any(store.path_of(sha256).exists() for sha256 in files)
    assert Run.objects.filter(analysis_name="distributions").get() == kept
    assert lab.client.get(reverse("run-report", args=[kept.pk])).status_code == 200
    assert not store.check(night.sha256)


def test_a_purge_needs_its_word_and_what_the_page_showed(lab, night):
    lab.post("delete", "recordings", night.pk)
    url = reverse("purge", args=["recordings", night.pk])
    lab.submit(url, {"word": "yes"})
    lab.submit(url, {"word": "purge", "shown": "0 recordings"})
    assert Recording._base_manager.exists()


def test_a_file_that_another_study_has_outlives_a_purged_study(lab, night, owner, tmp_path):
    other = Study(name="Other")
    save_with_owner(other, owner)
    Lab(lab.client, other, tmp_path, lab._committing).add(lab.edf(seconds=180))
    lab.rescore(night.main_scoring, {0: "R"})
    lab.run()
    purge(lab, "studies", lab.study)
    assert (Study._base_manager.get(), Output.objects.exists()) == (other, False)
    assert not store.check(night.sha256)
