import io
import json
import zipfile

import pandas as pd
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

import somnarium
from somnarium.errors import InputError
from somnarium_web.archive.models import Study
from somnarium_web.exchange import layout
from somnarium_web.exchange.importing import import_export
from somnarium_web.review.models import Comment
from somnarium_web.runs.changes import changes_since
from somnarium_web.storage import store


def exported(lab):
    response = lab.client.get(lab.url("study-export"))
    assert response.streaming
    return response.getvalue()


def changed(content, name, change):
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
        for own in old.namelist():
            new.writestr(own, change(old.read(own)) if own.endswith(name) else old.read(own))
    return copy


def contents(study):
    return {
        "study": (study.name, study.channel_names),
        "sources": [recording.source() for recording in study.recordings.all()],
        "versions": [
            (str(scoring), scoring.added_by, scoring.added_at, scoring.placed)
            for recording in study.recordings.all()
            for scoring in recording.scoring_versions()
        ],
        "comments": list(Comment.objects.filter(study=study).values_list("text", "at_s", "added_by")),
        "results": [
            (
                run.finding,
                run.sources,
                changes_since(run),
                {name: table.to_csv() for name, table in run.result().tables.items()},
            )
            for run in study.runs.filter(state="done")
        ],
    }


def test_an_export_imports_to_the_same_study(lab, night, signed_in_as, tmp_path):
    lab.add({"only.txt": "W\nR\n", "subjects.csv": "code,group,age,site\ns1,=1+1,40,Nord\n"})
    lab.run()
    lab.rescore(night.main_scoring, {0: "R"}, signed_in_as("ANALYST"))
    lab.post("viewer-mark", night.pk, onset_s=1, duration_s=2, label="Seizure")
    lab.post("recording-comment", night.pk, text="Look", at_s=30)
    lab.post("recording-unit", night.pk, kind="EEG", stated="uV", unit="µV")
    content = exported(lab)
    store.remove(night.sha256)

    admin = signed_in_as(None, is_superuser=True)
    copy = admin.post(
        reverse("study-import"), {"file": SimpleUploadedFile("a.zip", content)}, follow=True
    ).context["study"]
    assert copy != lab.study
    assert contents(copy) == contents(lab.study)
    assert not store.check(night.sha256)
    assert (
        "This cannot be shown"
        not in admin.get(reverse("run-report", args=[copy.runs.first().pk])).getvalue().decode()
    )

    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path / "unpacked")
    assert contents(import_export(tmp_path / "unpacked", admin.user, keep_authors=True)) == contents(
        lab.study
    )


def test_an_export_is_a_bids_folder_with_its_results_and_without_the_bin(lab, night, tmp_path):
    run = lab.run()
    gone = lab.add(lab.edf("gone.edf", seed=9))
    lab.run()
    lab.post("delete", "subjects", gone.subject_id)
    content = exported(lab)
    assert b"gone" not in content
    zipfile.ZipFile(io.BytesIO(content)).extractall(tmp_path)
    stem = tmp_path / "sub-s1/ses-s1/eeg/sub-s1_ses-s1_task-monitoring"
    assert somnarium.read_recording(f"{stem}_eeg.edf").duration_s == 180
    assert somnarium.read_scoring(f"{stem}_events.tsv").stages == night.main_scoring.placed.stages
    assert list(pd.read_csv(tmp_path / "participants.tsv", sep="\t")["participant_id"]) == ["sub-s1"]
    assert len(pd.read_csv(tmp_path / f"derivatives/somnarium/run-{run.pk}-distributions/fits.csv")) == 24


def test_an_ordinary_user_cannot_import_work_in_anothers_name(lab, night, signed_in_as):
    other = signed_in_as(None)
    other.post(reverse("study-import"), {"file": SimpleUploadedFile("a.zip", exported(lab))})
    assert Study.objects.latest("pk").recordings.get().added_by == other.user


def without_files(header):
    return json.dumps(json.loads(header) | {"files": {}})


@pytest.mark.parametrize(
    ("name", "change", "reason"),
    [
        ("_eeg.edf", lambda data: data[:-1] + bytes([data[-1] ^ 1]), "has changed"),
        (layout.HEADER, without_files, "names a file"),
        (layout.HEADER, lambda data: data.replace(b'"format": 2', b'"format": 3'), "Upgrade"),
        (layout.HEADER, lambda data: data.replace(b"sub-s1/", b"../"), "outside"),
        (layout.ROWS, lambda data: data[:-40], "no whole export"),
        (layout.ROWS, lambda data: data[: data.rindex(b"\n", 0, -1) + 1], "no whole export"),
        (layout.ROWS, lambda data: b"", "no whole export"),
        (".parquet", lambda data: data[:50], "no whole export"),
    ],
)
def test_a_damaged_export_adds_nothing(lab, night, owner, name, change, reason):
    lab.run()
    with pytest.raises(InputError, match=reason):
        import_export(changed(exported(lab), name, change), owner, keep_authors=False)
    assert Study.objects.count() == 1
