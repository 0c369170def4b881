"""A patient's name that came in with a file is gone from all that anybody can get."""

import numpy as np
import pandas as pd
import pytest
from django.urls import reverse

from somnarium_web.accounts.models import Token
from somnarium_web.archive.files import remove_released
from somnarium_web.runs.changes import changes_since
from somnarium_web.runs.models import Run, StoredTable
from somnarium_web.runs.tables import from_parquet
from somnarium_web.storage import store


@pytest.fixture
def named(lab):
    scoring = "onset,duration,label\n0,30,W\n30,30,N2\n60,30,R\n"
    return lab.add(
        lab.edf("Zzyzx_Ann.edf", annotations=[(35, 9, "Seizure, Ms ZZYZX fell")])
        | {"Zzyzx_Ann_stages.csv": scoring}
    )


def all_to_see(lab, night, owner):
    headers = {"Authorization": f"Bearer {Token.issue(user=owner, name='Script')[1]}"}
    routes = ["recording", "viewer", "recording-file"]
    paths = [reverse(name, args=[night.pk]) for name in routes] + [
        reverse("scoring-file", args=[night.main_scoring_id])
    ]
    paths += [f"/api/v1/recordings/{night.pk}{more}" for more in ("", "/scorings", "/events")]
    paths += [reverse("run-report", args=[run.pk]) for run in Run.objects.all()] + [lab.url("study-export")]
    answers = [lab.client.get(path, headers=headers) for path in paths]
    assert {answer.status_code for answer in answers} == {200}
    return b"".join(str(answer.headers).encode() + answer.getvalue() for answer in answers).lower()


def test_renaming_a_recording_renames_its_files(lab, owner):
    night = lab.add(lab.edf("Zzyzx_Ann.edf") | {"Zzyzx_Ann_stages.txt": "W\nN2\nR\n"})
    lab.submit(reverse("subject-edit", args=[night.subject_id]), {"code": "P1"})
    assert (
        "Replace it there too" in lab.submit(reverse("recording-edit", args=[night.pk]), {"name": "P1"}).text
    )
    assert b"zzyzx" not in all_to_see(lab, night, owner)


def test_an_owner_replaces_a_name_everywhere_and_no_number_changes(lab, named, owner):
    run, samples, old_file = lab.run("sleep-summary"), named.source().open().read("C3"), named.sha256
    before = run.tables["measures"]
    assert all_to_see(lab, named, owner).count(b"zzyzx") > 10
    assert "is replaced" in lab.submit(f"{lab.url('names')}?find=zzyzx", {"new": "P1"}).text
    night, run = lab.study.recordings.get(), Run.objects.get()
    tables = "".join(from_parquet(own.parquet).to_csv() for own in StoredTable.objects.all())
    log = str(list(lab.study.activity.values()))
    assert b"zzyzx" not in all_to_see(lab, night, owner) + (tables + log).lower().encode()
    pd.testing.assert_frame_equal(run.tables["measures"], before.replace("Zzyzx_Ann", "P1_Ann"))
    np.testing.assert_array_equal(night.source().open().read("C3"), samples)
    assert [(own.label, own.kind) for own in night.source().events] == [("Seizure, Ms P1 fell", "seizure")]
    remove_released()
    assert (bool(changes_since(run)), store.path_of(old_file).exists()) == (False, False)


def test_a_replacement_that_would_join_two_recordings_changes_nothing(lab):
    lab.add(lab.edf("Ann_1.edf") | lab.edf("Bob_1.edf", seed=1))
    assert "Nothing was changed" in lab.submit(f"{lab.url('names')}?find=Ann", {"new": "Bob"}).text
    assert [own.name for own in lab.study.recordings.all()] == ["Ann_1", "Bob_1"]
