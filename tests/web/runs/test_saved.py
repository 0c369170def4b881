import json
import shlex

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from somnarium.simulated.files import write_night
from somnarium.simulated.night import simulate_night
from somnarium_web.accounts.models import Token
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Study
from somnarium_web.commands.cli import main
from somnarium_web.runs.repeating import command_line
from tests.shared import data
from tests.synthetic import codes
from tests.web.lab import Lab


def night(lab, name, seed, *, scored=True):
    paths = write_night(lab.folder, name, simulate_night(40, rate_hz=100, seed=seed))
    return {path.name: path.read_bytes() for path in paths[: 1 + scored]}


def accept(lab, run, number):
    return lab.client.post(reverse("run-accept", args=[run.pk]), {"proposal": number}, follow=True).text


@pytest.fixture
def trained(lab):
    lab.add(night(lab, "anna", 1) | night(lab, "ben", 2))
    return lab.run("staging", stager="bayesian")


@pytest.fixture
def elsewhere(lab, owner):
    save_with_owner((study := Study(name="Elsewhere")), owner)
    other = Lab(lab.client, study, lab.folder, lab._committing)
    other.add(night(other, "anna", 3, scored=False))
    return other


def test_a_trained_stager_is_kept_and_says_when_it_meets_its_own_subjects(lab, trained):
    saved = lab.study.saved_models.get()
    assert "κ" in lab.client.get(lab.url("study")).text
    assert (saved.run, saved.model.subjects) == (trained, ["anna", "ben"])
    assert not lab.run("staging", model=saved.pk).result().tables["agreement"]["held_out"].any()


def test_it_leaves_its_study_without_subject_codes_and_the_command_line_repeats_its_run(
    lab, trained, elsewhere, monkeypatch
):
    saved = lab.study.saved_models.get()
    run = elsewhere.run("staging", model=saved.pk)
    assert (run.state, run.applied_model.subjects) == ("done", [])
    monkeypatch.chdir(lab.folder)
    for route, thing in [("run-manifest", run), ("model-file", saved)]:
        response = lab.client.get(reverse(route, args=[thing.pk]))
        (lab.folder / response.filename).write_bytes(content := response.getvalue())
    assert b"anna" not in content
    assert main(shlex.split(command_line(run))[1:]) == 0
    on_the_site = lab.client.get(reverse("run-table", args=[run.pk, "hypnogram"])).getvalue()
    assert (lab.folder / f"run-{run.pk}" / "hypnogram.csv").read_bytes() == on_the_site


def test_a_downloaded_stager_can_be_uploaded_and_a_damaged_one_cannot(lab, trained, elsewhere, signed_in_as):
    def upload(content):
        return lab.client.post(
            elsewhere.url("model-upload"), {"model": SimpleUploadedFile("m.json", content)}, follow=True
        ).text

    good = lab.client.get(reverse("model-file", args=[lab.study.saved_models.get().pk])).getvalue()
    for bad in (b"\x80\x04pickle", b"{}", json.dumps(json.loads(good) | {"data": {}}).encode()):
        assert "notice error" in upload(bad).replace('notice error" id="connection-lost', "")
    assert not elsewhere.study.saved_models.exists()
    assert "is saved" in upload(good)
    offered = (
        signed_in_as("ANALYST").get(lab.url("run-new", "staging")).context["form"].fields["model"].queryset
    )
    assert [saved.study for saved in offered] == [lab.study]


def test_a_saved_prediction_is_always_a_models_and_never_the_truth_for_a_stager(lab):
    recording = lab.add(night(lab, "anna", 1, scored=False))
    run = lab.run("staging")
    assert "1 scoring saved" in accept(lab, run, 0)
    assert "0 scorings saved" in accept(lab, run, 0)
    assert (
        lab.study.recordings.get().source().scoring.stages
        == run.result().tables["hypnogram"]["predicted"].tolist()
    )
    assert all(
        "by a model" in lab.client.get(url).text.lower()
        for url in (lab.url("study"), recording.get_absolute_url())
    )
    assert "stages_from_a_model" in codes(lab.run("superstatistics").result())
    assert lab.run("staging").result().tables["agreement"].empty
    lab.add({"anna.txt": "W\n" * 40})
    assert not lab.study.recordings.get().source().scoring.by_model


def test_a_real_scoring_that_is_shifted_and_wrongly_coded_is_put_right_in_one_step(lab):
    scored = data("sleep/ucddb/ucddb018_stage.txt").read_text().split()
    right, wrong = ["W", "R", "N1", "N2", "N3", "N4"], ["W", "R", "N1", "N3", "N2", "N2"]
    late = "".join(f"{wrong[int(code)]}\n" for code in scored[10:])
    lab.add({"night.edf": data("sleep/ucddb/ucddb018.edf").read_bytes(), "night.txt": late})
    run = lab.run("staging")
    assert "moved 5 min later" in lab.client.get(f"{run.get_absolute_url()}proposals/").text
    assert "1 scoring saved" in accept(lab, run, 0)
    recording = lab.study.recordings.get()
    scoring = recording.source().scoring
    assert (scoring.onset_s, scoring.stages) == (300, [right[min(int(code), 4)] for code in scored[10:]])
    assert [own.version for own in recording.scorings.all()] == [1, 2]
    assert "has changed since this run" in accept(lab, run, 0)


def test_the_api_gives_parameters_that_start_the_same_run_again(lab, trained, owner):
    headers = {"Authorization": f"Bearer {Token.issue(user=owner, name='Test')[1]}"}
    first = lab.start("staging", model=lab.study.saved_models.get().pk)
    read = lab.client.get(f"/api/v1/runs/{first.pk}", headers=headers).json()
    again = {name: read[name] for name in ("analysis", "parameters")}
    answer = lab.client.post(
        f"/api/v1/studies/{lab.study.pk}/runs", again, "application/json", headers=headers
    )
    assert lab.study.runs.get(pk=answer.json()["id"]).settings == first.settings
