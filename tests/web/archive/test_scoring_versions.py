"""What the analyses follow as scorings are edited, set aside, uploaded again, deleted and restored."""

import datetime as dt

import pytest
from django.urls import reverse

from somnarium_web.archive.models import Recording

STAGES = ["W", "W", "W", "W", "N1", "N2", "N2", "N2", "N3", "N3", "R", "R"]
AROUSAL = "160,5,Arousal,n/a\n"


def table(stages=STAGES, events=""):
    rows = "".join(f"{30 * epoch},30,sleep_stage,{stage}\n" for epoch, stage in enumerate(stages))
    return f"onset,duration,trial_type,sleep_stage\n{rows}{events}"


def now(night):
    return Recording.objects.get(pk=night.pk)


def called(night, name):
    return now(night).scoring_called(name)


def attach(lab, night, name, content):
    lab.upload({name: content}, recording=night.pk)
    review = lab.review().text
    assert "added." in lab.confirm().text
    return review


@pytest.fixture
def night(lab):
    return lab.add(lab.edf(seconds=480) | {"s1.csv": table(events=AROUSAL)})


@pytest.fixture
def agreed(lab, night):
    attach(lab, night, "s1_b.csv", table(events="40,5,Arousal,n/a\n"))
    assert "The consensus is made" in lab.post("scoring-consensus", night.pk).text
    lab.post("scoring-use", called(night, "Consensus").pk)
    return now(night).main_scoring


def test_the_consensus_keeps_the_first_scorers_events_whoever_edits(lab, night, agreed):
    for name in ("s1.csv", "s1_b.csv", "s1.csv"):
        lab.rescore(called(night, name), {0: "N1"})
        assert [event.onset_s for event in now(night).source().events] == [160]


def test_edits_that_are_set_aside_do_not_vote_and_are_kept(lab, night, agreed):
    first = called(night, "s1.csv")
    lab.rescore(first, {0: "R"})
    lab.post("scoring-use", first.pk)
    lab.post("scoring-use", called(night, "Consensus").pk)
    lab.rescore(called(night, "s1_b.csv"), {11: "W"})
    assert now(night).source().scoring.stages == [*STAGES[:11], "UNSCORED"]
    assert [own.as_read.stages[0] for own in night.scorings.filter(name="s1.csv")] == ["W", "R", "W"]


def test_a_version_that_is_taken_up_again_can_be_edited_and_deleted_whole(lab, night):
    lab.rescore(night.main_scoring, {0: "R"})
    lab.post("scoring-use", night.main_scoring_id)
    lab.rescore(now(night).main_scoring, {1: "N1"})
    assert now(night).source().scoring.stages[:2] == ["W", "N1"]
    lab.post("delete", "scorings", now(night).main_scoring_id)
    assert (now(night).main_scoring, now(night).scoring_versions()) == (None, [])


def test_going_back_from_a_settled_consensus_follows_the_scorers_again(lab, night, agreed):
    lab.rescore(agreed, {5: "W"})
    lab.rescore(called(night, "s1.csv"), {0: "R"})
    lab.post("scoring-use", agreed.pk)
    assert now(night).source().scoring.stages == ["UNSCORED", *STAGES[1:]]


def test_a_scoring_is_not_restored_beside_a_namesake(lab, night, agreed):
    lab.post("delete", "scorings", agreed.pk)
    lab.post("scoring-consensus", night.pk)
    assert "Delete that one first" in lab.post("restore", "scorings", agreed.pk).text
    assert [own.name for own in now(night).current_scorings()].count("Consensus") == 1


def test_a_consensus_goes_when_a_model_replaces_one_of_its_two_scorers(lab, night, agreed, owner):
    second = called(night, "s1_b.csv")
    second.recording.add_placed(second.placed, second, name=second.name, origin="model", added_by=owner)
    assert called(night, "Consensus") is None


@pytest.mark.parametrize("offset_s", [12, 60, -45])
def test_a_next_version_is_moved_once_whether_it_is_an_original_or_an_export(lab, night, offset_s):
    def n3_begins_s():
        scoring = now(night).source().scoring
        return scoring.onset_s + 30 * scoring.stages.index("N3")

    lab.post("scoring-offset", night.main_scoring_id, offset_s=offset_s)
    assert "keeps the offset" in attach(lab, night, "s1.csv", table(["N1", *STAGES[1:]], AROUSAL))
    assert n3_begins_s() == 240 + offset_s
    exported = lab.client.get(reverse("scoring-export", args=[now(night).main_scoring_id, "csv"]))
    assert "with no offset" in attach(lab, night, "s1.csv", exported.getvalue())
    assert n3_begins_s() == 240 + offset_s
    assert [event.onset_s for event in now(night).source().events] == [160 + offset_s]
    assert "the earlier offset" in attach(lab, night, "s1.csv", table(events=AROUSAL))
    assert n3_begins_s() == 240 + offset_s


def test_a_file_with_its_codes_put_right_keeps_the_offset(lab, night):
    lab.post("scoring-offset", night.main_scoring_id, offset_s=-60)
    attach(lab, night, "s1.csv", table([*STAGES[2:], "W", "W"][:6] + ["N1"] * 6))
    assert now(night).main_scoring.offset_s == -60


def test_a_file_that_was_set_aside_can_be_uploaded_again(lab, night):
    lab.rescore(night.main_scoring, {0: "R"})
    edited, other = now(night).main_scoring, table(["N3", *STAGES[1:]])
    attach(lab, night, "s1.csv", other)
    lab.post("scoring-use", edited.pk)
    attach(lab, night, "s1.csv", table(events=AROUSAL))
    assert now(night).source().scoring.stages[0] == "R"
    attach(lab, night, "s1.csv", other)
    assert now(night).source().scoring.stages[0] == "N3"


@pytest.mark.parametrize("settled", [False, True])
def test_an_earlier_consensus_is_refused_where_it_could_not_follow_its_scorers(lab, night, agreed, settled):
    lab.rescore(agreed if settled else called(night, "s1.csv"), {0: "R"})
    if settled:
        lab.post("delete", "scorings", called(night, "s1_b.csv").pk)
    in_use = now(night).main_scoring
    assert lab.post("scoring-use", agreed.pk).status_code == 400
    assert now(night).current_scorings()[0] == now(night).main_scoring == in_use


def test_an_unchanged_consensus_is_not_stored_again(lab, night, agreed):
    for name in ("s1.csv", "s1_b.csv"):
        lab.post("scoring-offset", called(night, name).pk, offset_s=-0.1)
    (made := called(night, "Consensus")).close()
    lab.post("scoring-consensus", night.pk)
    assert called(night, "Consensus") == made


def test_a_clean_file_closes_the_version_that_it_holds(lab, night):
    lab.rescore(night.main_scoring, {0: "R"})
    assert lab.client.get(reverse("recording-clean", args=[night.pk])).status_code == 200
    lab.rescore(now(night).main_scoring, {1: "R"})
    assert now(night).main_scoring.version == 3


def test_without_signals_no_epoch_is_lost_before_the_first_scorings_clock(lab):
    def clocked(first):
        times = (dt.datetime(2021, 3, 4, 23) + dt.timedelta(seconds=30 * k) for k in range(len(STAGES)))
        rows = [f"{time:%H:%M:%S},{stage}\n" for time, stage in zip(times, STAGES, strict=True)]
        return "".join(["time,stage\n", *rows[first:]])

    night = lab.add({"s1.csv": clocked(4)})
    for name in ("s1_b.csv", "s1_c.csv"):
        attach(lab, night, name, clocked(0))
    lab.post("scoring-consensus", night.pk)
    agreed = called(night, "Consensus")
    assert (agreed.placed.onset_s, agreed.placed.stages) == (-120, STAGES)
    lab.post("scoring-use", agreed.pk)
    statistics = lab.run("sleep-summary").result().tables["statistics"].set_index("measure")["value"]
    assert statistics["time_in_bed_min"] == 6
