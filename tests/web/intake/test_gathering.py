"""Files that belong together, archives and BIDS folders, by the browser's road and by the command's."""

import datetime as dt
import gzip
import io
import zipfile

import numpy as np
import pytest
from django.urls import reverse

import somnarium
from somnarium_web.accounts.models import Token
from somnarium_web.archive.models import Upload
from somnarium_web.intake.folder_import import FolderImport
from tests.shared import data
from tests.synthetic import noise, write_brainvision
from tests.web.lab import work_off_uploads


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def zip_of(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, own in files.items():
            archive.writestr(name, own)
    return content.getvalue()


@pytest.fixture(params=["dropped", "zipped", "imported"])
def bring(request, lab, owner):
    def folder_in(folder):
        if request.param == "imported":
            (plan := FolderImport(lab.study, folder)).check()
            plan.carry_out(owner)
            assert plan.refused == {}
        else:
            lab.upload(
                files_in(folder) if request.param == "dropped" else {"all.zip": zip_of(files_in(folder))}
            )
            assert "Not taken" not in lab.review().text
            lab.confirm()
        assert not Upload.objects.exists()
        return lab.study.recordings.get()

    return folder_in


@pytest.fixture
def brainvision(tmp_path):
    (folder := tmp_path / "given").mkdir()
    write_brainvision(
        folder / "s1.vhdr", {"C3": noise(90), "C4": noise(90, seed=1)}, markers=[(40, "Arousal")]
    )
    (folder / "s1_hypnogram.txt").write_text("W\nN2\nR\n")
    return folder


def test_a_brainvision_night_is_one_recording_and_gives_its_originals_back(bring, brainvision, lab, tmp_path):
    night = bring(brainvision)
    source = night.source()
    assert (night.name, source.scoring.stages, source.events[0].onset_s) == ("s1", ["W", "N2", "R"], 40)
    np.testing.assert_allclose(source.open().read("C3")[:, 0], noise(90), atol=0.0501)
    (tmp_path / "s1.zip").write_bytes(lab.client.get(reverse("recording-file", args=[night.pk])).getvalue())
    assert (
        zipfile.ZipFile(tmp_path / "s1.zip").read("s1/recording.eeg") == (brainvision / "s1.eeg").read_bytes()
    )
    again = somnarium.read_recording(tmp_path / "s1.zip")
    assert again.path.read_bytes() == source.path.read_bytes()


def test_a_bids_folder_brings_its_subject_kinds_and_bad_channels(bring):
    night = bring(data("formats/misread/bids_folder"))
    assert [own.name for own in night.channels if own.kind == "EEG"] == ["C3", "C4", "L1"]
    assert (night.decisions.bad_channels, night.subject.age, bool(night.main_scoring)) == (("C3",), 30, True)


def test_a_split_night_is_one_night(bring):
    night = bring(data("formats/misread/split_night"))
    asleep = [stage for stage in night.source().scoring.stages if stage not in ("W", "UNSCORED")]
    assert (night.subject.code, night.duration_s, len(asleep) / 2) == ("P01", 1200, 15)


def test_a_missing_companion_is_named_and_can_follow(lab, brainvision):
    files = files_in(brainvision)
    markers = {"s1.vmrk": files.pop("s1.vmrk")}
    lab.upload(files)
    assert "It needs s1.vmrk beside it" in lab.review().text
    assert lab.add(markers).duration_s == 90


def test_files_that_only_follow_each_other_are_joined_when_the_sender_says_so(lab):
    first, later = dt.datetime(2021, 3, 4, 23), dt.datetime(2021, 3, 4, 23, 2)
    second = gzip.compress(lab.edf("a", seed=1, start=later)["a"])
    lab.upload(lab.edf("s1_01.edf", start=first) | {"s1_02.edf.gz": second})
    assert "follow each other" in lab.review().text
    lab.post("upload-review", lab.study.pk, join="s1.edf")
    work_off_uploads()
    lab.confirm()
    assert lab.study.recordings.get().source().open().gaps == [(90, 120)]
    assert not Upload.objects.exists()


def test_the_api_asks_for_patience_while_it_converts(lab, brainvision, owner):
    for name, content in files_in(brainvision).items():
        lab.send(lab.begin(name, len(content)), 0, content)
    work_off_uploads()
    chosen = [
        {"id": own.pk} | ({"subject": "P7"} if own.name == "s1.vhdr" else {}) for own in Upload.objects.all()
    ]
    headers = {"Authorization": f"Bearer {Token.issue(user=owner, name='Script')[1]}"}

    def confirm():
        url = f"/api/v1/studies/{lab.study.pk}/uploads/confirm"
        return lab.client.post(url, {"uploads": chosen}, "application/json", headers=headers).status_code

    assert confirm() == 409
    work_off_uploads()
    assert (confirm(), lab.study.recordings.get().subject.code) == (200, "P7")


def test_a_night_that_is_dropped_beside_a_bids_folder_s_contents_is_kept(lab):
    bids = {"dataset_description.json": "{}", "README": "Of a lab.", "code/run.py": "pass"}
    assert lab.add(bids | lab.edf("s1.edf")).name == "s1"


def test_a_recording_that_cannot_be_converted_is_refused_once(lab, brainvision):
    files = files_in(brainvision)
    lab.upload(files | {"s1.vhdr": files["s1.vhdr"].replace(b"SamplingInterval", b"Rate")})
    page = lab.review().text
    assert (page.count("<strong>s1.vhdr:"), "cannot be read as BrainVision" in page) == (1, True)
