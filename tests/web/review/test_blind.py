import pytest
from django.urls import reverse

from somnarium_web.archive.models import Assignment, Recording

FIRST, SECOND = ["W", "N1", "N2", "N2", "N3", "R"], ["W", "N2", "N2", "N2", "N3", "W"]


@pytest.fixture
def scorers(lab, night, signed_in_as):
    clients = [signed_in_as("VIEWER"), signed_in_as("ANALYST")]
    lab.post("blind-assign", lab.study.pk, scorers=[own.user.pk for own in clients], recordings=[night.pk])
    return clients


def stage(lab, night, client, stages, revision=0):
    edit = {"scoring": None, "revision": revision, "is_blind": True, "changes": dict(enumerate(stages))}
    return lab.send_json("viewer-stages", night, client, **edit)


def hand_in(night, client):
    return client.post(reverse("blind-finish", args=[night.pk]), follow=True)


def test_a_scorer_sees_the_signals_and_their_own_work_alone(lab, night, scorers):
    lab.send_json("viewer-mark", night, label="Arousal", onset_s=5, duration_s=3)
    lab.send_json("viewer-mark", night, scorers[1], label="Hypopnoea", onset_s=7, duration_s=3)
    lab.send_json("viewer-mark", night, scorers[0], label="Spindle", onset_s=9, duration_s=1)
    lab.post("recording-comment", night.pk, text="Clearly REM", at_s=1)
    page = scorers[0].get(reverse("viewer", args=[night.pk]), {"scoring": night.main_scoring_id})
    setup = page.context["setup"]
    assert (setup["scoring"]["stages"], setup["scoring"]["others"]) == (["UNSCORED"] * 6, [])
    assert "Night 1" in page.text
    assert "s1.txt" not in page.text
    assert ">s1<" not in page.text
    shown = lab.screen(night, scorers[0], scoring=night.main_scoring_id, channel="EEG C3-A2")
    assert ([own["label"] for own in shown["events"]], shown["comments"]) == (["Spindle"], [])
    assert shown["traces"][0]["label"] == "C3-M2"
    others = lab.screen(night)["events"][0]["key"]
    assert (
        lab.send_json("viewer-change", night, scorers[0], key=others, onset_s=1, duration_s=1).status_code
        == 404
    )


def test_no_analysis_meets_a_draft_and_handing_in_makes_it_a_scoring_with_its_marks(lab, night, scorers):
    before = night.source()
    assert hand_in(night, scorers[0]).status_code == 400
    stage(lab, night, scorers[0], FIRST)
    lab.send_json("viewer-mark", night, scorers[0], label="Artefact", onset_s=9, duration_s=1)
    assert Recording.objects.get().source() == before
    assert stage(lab, night, scorers[0], SECOND).json()["conflict"]
    hand_in(night, scorers[0])
    night = Recording.objects.get()
    assert night.current_scorings()[1].placed.stages == FIRST
    assert night.marks.get().scoring == night.current_scorings()[1]
    assert scorers[0].get(night.get_absolute_url()).status_code == 200


def test_a_tab_that_stays_open_after_handing_in_changes_nothing(lab, night, scorers):
    stage(lab, night, scorers[1], FIRST)
    times = {"onset_s": 9, "duration_s": 1, "is_blind": True}
    key = lab.send_json("viewer-mark", night, scorers[1], label="Spindle", **times).json()["key"]
    hand_in(night, scorers[1])
    assert (
        lab.send_json("viewer-change", night, scorers[1], key=key, removed=True, **times).status_code == 400
    )
    assert "finished or withdrawn" in stage(lab, night, scorers[1], SECOND, revision=1).json()["error"]


def test_agreement_is_that_of_what_was_handed_in(lab, night, scorers):
    for client, stages in zip(scorers, (FIRST, SECOND), strict=True):
        stage(lab, night, client, stages)
        hand_in(night, client)
    lab.rescore(Assignment.objects.last().scoring, {1: "N1", 5: "R"})
    (scored,) = lab.client.get(lab.url("blind-scoring")).context["nights"]
    names = tuple(own.user.username for own in scorers)
    assert (scored.confusions[names].trace(), scored.confusions[names].sum()) == (4, 6)
    # Four of six agree, and 9 of 36 would by chance: κ = (24 − 9) / (36 − 9).
    assert "0.56" in lab.client.get(lab.url("blind-scoring")).text


def test_withdrawing_opens_the_study_again(lab, night, scorers):
    assert scorers[0].get(lab.url("study")).url == lab.url("blind-scoring")
    lab.post("blind-withdraw", Assignment.objects.get(scorer=scorers[0].user).pk)
    assert scorers[0].get(lab.url("study")).status_code == 200


def test_a_tab_from_before_the_assignment_does_not_write_into_the_draft(lab, night, scorers):
    assert lab.rescore(night.main_scoring, {0: "R"}, scorers[1]).status_code == 400
    assert Assignment.objects.get(scorer=scorers[1].user).n_staged == 0
