import base64
import datetime as dt

import edfio
import numpy as np
import pytest
from django.urls import reverse

import somnarium
from somnarium.methods.seizures.marks import ACCEPTED
from somnarium_web.archive.models import Recording, Scoring
from somnarium_web.storage import store
from tests.synthetic import noise
from tests.web.lab import JSON

STAGES = ["W", "N1", "N2", "N2", "N3", "R"]


def screen(lab, recording, **query):
    return lab.client.get(reverse("viewer-screen", args=[recording.pk]), query, headers=JSON)


def values(trace):
    return np.frombuffer(base64.b64decode(trace["pieces"][0]["values"]), "<f4")


def in_use(recording):
    return Recording.objects.get(pk=recording.pk).main_scoring


def test_a_screen_holds_the_files_own_samples_and_their_derivations(lab, night):
    x = somnarium.read_recording(store.fetch(night.sha256)).read(["EEG C3-A2", "EEG C4-A1"], 30, 40)
    names = ["EEG C4-A1", "EEG C3-A2 − EEG C4-A1", "Pz"]
    stored, derived, absent = screen(lab, night, at=30, span=10, channel=names).json()["traces"]
    np.testing.assert_allclose(values(stored), x[:, 1], rtol=1e-6)
    np.testing.assert_allclose(values(derived), x[:, 0] - x[:, 1], atol=1e-4)
    assert "no channel" in absent["problem"]


@pytest.mark.parametrize(
    "query", [{"span": 9999}, {"at": "nan"}, {"pixels": 10**6}, {"low": 1e-9}, {"channel": ["C3"] * 65}]
)
def test_a_screen_has_bounds(lab, night, query):
    assert screen(lab, night, **query).status_code == 400


def test_an_authors_edits_make_one_new_version_and_the_original_stays(lab, night):
    original = night.main_scoring
    lab.rescore(original, {1: "W"})
    lab.rescore(in_use(night), {2: "R"})
    edited = in_use(night)
    assert (edited.version, edited.added_by.username) == (2, "olga")
    assert edited.placed.stages == ["W", "W", "R", "N2", "N3", "R"]
    assert Scoring.objects.get(pk=original.pk).placed.stages == STAGES


@pytest.mark.parametrize("closing", ["run", "export", "colleague"])
def test_a_version_that_has_been_used_never_changes(lab, night, signed_in_as, closing):
    lab.rescore(night.main_scoring, {1: "W"})
    used = in_use(night)
    if closing == "run":
        lab.start()
    if closing == "export":
        lab.client.get(reverse("scoring-export", args=[used.pk, "csv"]))
    lab.rescore(used, {2: "R"}, signed_in_as("ANALYST") if closing == "colleague" else None)
    assert in_use(night).version == 3
    assert Scoring.objects.get(pk=used.pk).data == used.data


@pytest.mark.parametrize("other", ["colleague", "my other tab", "offset"])
def test_an_edit_of_what_has_since_changed_is_refused(lab, night, signed_in_as, other):
    lab.rescore(night.main_scoring, {0: "N1"})
    seen = in_use(night)
    if other == "offset":
        lab.post("scoring-offset", seen.pk, offset_s=30)
    else:
        lab.rescore(seen, {1: "R"}, signed_in_as("ANALYST") if other == "colleague" else None)
    theirs = in_use(night)
    answer = lab.rescore(seen, {1: "N3"}).json()
    assert (answer["conflict"], answer["scoring"]["id"]) == (True, theirs.pk)
    assert in_use(night).placed == theirs.placed


def test_an_edit_keeps_the_place_length_and_events_of_a_partial_scoring(lab):
    rows = "onset,duration,label\n0,30,Sleep stage N2\n30,30,Sleep stage R\n5,2,Arousal\n"
    recording = lab.add(lab.edf(seconds=240) | {"s1.csv": rows})
    lab.post("scoring-offset", recording.main_scoring_id, offset_s=70)
    state = lab.rescore(in_use(recording), {3: "W"}).json()["scoring"]
    assert (state["onset_s"], len(state["stages"])) == (10, 7)
    placed = in_use(recording).placed
    assert (placed.onset_s, placed.stages, placed.events[0].onset_s) == (70, ["N2", "W"], 75)
    lab.rescore(in_use(recording), {0: "W"})
    assert (in_use(recording).placed.onset_s, in_use(recording).placed.stages) == (
        10,
        ["W", "UNSCORED", "N2", "W"],
    )


@pytest.mark.parametrize("changes", [{6: "W"}, {-1: "W"}, {0: "deep"}, {}])
def test_an_impossible_edit_changes_nothing(lab, night, changes):
    assert lab.rescore(night.main_scoring, changes).status_code == 400
    assert Scoring.objects.count() == 1


def test_an_unscored_night_can_be_scored_from_nothing(lab):
    recording = lab.add(lab.edf(seconds=100))
    lab.rescore(Scoring(recording=recording), {1: "N2"})
    assert (in_use(recording).name, in_use(recording).placed.stages) == (
        "Scored by olga",
        ["UNSCORED", "N2", "UNSCORED"],
    )


def hypnogram(name, minute, stages):
    """An EDF+ file of stages alone, which starts so many minutes after 23:00."""
    marks = [edfio.EdfAnnotation(30 * k, 30, f"Sleep stage {stage}") for k, stage in enumerate(stages)]
    edf = edfio.Edf(
        [],
        annotations=marks,
        starttime=dt.time(23, minute),
        recording=edfio.Recording(startdate=dt.date(2021, 3, 4)),
    )
    return {name: edf.to_bytes()}


def places(recording):
    return {own.name: own.placed.onset_s for own in Recording.objects.get(pk=recording.pk).current_scorings()}


def test_an_edit_keeps_a_scorings_clock_until_and_after_the_signals_arrive(lab):
    recording = lab.add(hypnogram("s1_hypnogram.edf", 2, STAGES))
    lab.add(hypnogram("s1_hypnogram_b.edf", 3, STAGES[2:]))
    lab.post("scoring-consensus", recording.pk)
    lab.rescore(in_use(recording), {0: "R"})
    lab.rescore(Scoring(recording=recording), {0: "W"})
    before = {"s1_hypnogram.edf": 0, "s1_hypnogram_b.edf": 60, "Consensus": 0, "Scored by olga": 0}
    assert places(recording) == before
    lab.post("scoring-use", recording.scorings.get(name="s1_hypnogram_b.edf").pk)
    assert places(recording) == before
    lab.add(lab.edf(seconds=300))
    assert places(recording) == {name: onset_s + 120 for name, onset_s in before.items()} | {"Consensus": 0}
    assert Recording.objects.get().scoring_called("Consensus").placed.stages == ["UNSCORED"] * 6 + STAGES[2:]


def test_an_edit_keeps_the_offset_and_outlasts_a_second_upload_of_its_file(lab, night):
    lab.post("scoring-offset", night.main_scoring_id, offset_s=60)
    lab.rescore(in_use(night), {2: "R"})
    lab.add({"s1.txt": "\n".join(STAGES)})
    assert (in_use(night).version, in_use(night).offset_s, in_use(night).placed.stages[0]) == (2, 60, "R")
    lab.post("scoring-offset", in_use(night).pk, offset_s=90)
    lab.upload({"s1.txt": "N3\nN3\n"})
    assert "stay in the earlier version only" in lab.review().text
    lab.confirm()
    assert places(night) == {"s1.txt": 90}


def test_an_edit_keeps_the_doubt_whether_a_scoring_belongs_here(lab):
    recording = lab.add(lab.edf(seconds=180) | hypnogram("s1_hypnogram.edf", 50, STAGES))
    lab.rescore(recording.main_scoring, {0: "R"})
    assert "they do not meet" in in_use(recording).placed.warnings[0]


def test_an_earlier_version_can_be_neither_moved_nor_deleted(lab, night):
    lab.rescore(first := night.main_scoring, {0: "R"})
    answers = [lab.post("scoring-offset", first.pk, offset_s=30), lab.post("delete", "scorings", first.pk)]
    assert [answer.status_code for answer in answers] == [400, 400]


def test_beginning_a_scoring_twice_makes_one(lab, night):
    answers = [lab.rescore(Scoring(recording=night), {0: "W"}).json() for _ in range(2)]
    assert (answers[1], night.scorings.count()) == (answers[0] | {"conflict": True}, 2)


def test_undoing_a_repeated_mark_leaves_the_first(lab, night):
    answers = [
        lab.post("viewer-mark", night.pk, onset_s=0, duration_s=30, label="Artefact") for _ in range(2)
    ]
    assert [bool(answer.json()["remove"]) for answer in answers] == [True, False]


def test_a_restored_scoring_brings_back_the_consensus_that_was_in_use(lab, night):
    lab.add({"s1_second.txt": "W\nN2\nN2\nN2\nN3\nR\n"})
    lab.post("scoring-consensus", night.pk)
    lab.post("scoring-use", night.scorings.get(name="Consensus").pk)
    assert "New runs follow s1_second.txt" in lab.post("delete", "scorings", night.main_scoring_id).text
    lab.post("restore", "scorings", night.main_scoring_id)
    assert str(in_use(night)) == "Consensus"


def test_a_settled_consensus_is_not_made_anew(lab, night):
    lab.add({"s1_second.txt": "W\nN2\nN2\nN2\nN3\nR\n"})
    lab.post("scoring-consensus", night.pk)
    lab.rescore(night.scorings.get(name="Consensus"), {1: "N1"})
    lab.rescore(night.main_scoring, {0: "R"})
    assert night.scorings.get(name="Consensus, settled").placed.stages == STAGES
    assert len(Recording.objects.get().scored_by_people()) == 2


def test_a_result_from_an_older_version_says_so_and_offers_a_new_run(lab, night):
    run = lab.run()
    assert "Run it again" not in lab.client.get(run.get_absolute_url()).text
    lab.rescore(night.main_scoring, {1: "W"})
    page = lab.client.get(run.get_absolute_url()).text
    assert "the run had s1.txt, and it now has s1.txt, version 2" in page
    assert "Run it again" in page


def test_a_mark_reaches_the_screen_and_the_analyses_until_it_is_deleted(lab, night):
    drawn = {"onset_s": 31, "duration_s": 4, "label": "Artefact"}
    lab.post("viewer-mark", night.pk, **drawn)
    (event,) = screen(lab, night, at=30).json()["events"]
    assert screen(lab, night, at=60).json()["events"] == []
    assert 1 not in set(lab.run().result().tables["features"]["epoch"])
    lab.client.post(event["remove"])
    assert 1 in set(lab.run().result().tables["features"]["epoch"])


def test_two_scorings_are_compared_by_kappa(lab, night):
    lab.add({"s1_second.txt": "W\nN2\nN2\nN2\nN3\nR\n"})
    # Agreement 5/6, and 9/36 by chance.
    assert "κ is 0.778" in lab.client.get(reverse("scoring-compare", args=[night.pk])).text


@pytest.mark.parametrize("kind", ["edf", "csv", "bids"])
def test_an_exported_scoring_uploads_to_the_same_stages_and_events(lab, night, kind):
    lab.post("viewer-mark", night.pk, onset_s=31.5, duration_s=4, label="Seizure")
    file = lab.client.get(reverse("scoring-export", args=[night.main_scoring_id, kind]))
    copy = lab.add(lab.edf("s2.edf", 180, seed=1) | {file.filename.replace("s1", "s2"): file.getvalue()})
    assert (copy.source().scoring.stages, copy.source().events) == (STAGES, night.source().events)


def test_comments_stay_with_their_recording_epoch_or_run(lab, night):
    run = lab.run()
    lab.post("recording-comment", night.pk, text="<b>Loose</b> electrode", at_s=60)
    assert "Fine" in lab.post("run-comment", run.pk, text="Fine").text
    assert "&lt;b&gt;Loose" in lab.client.get(night.get_absolute_url()).text
    assert [len(screen(lab, night, at=at).json()["comments"]) for at in (30, 60)] == [0, 1]
    assert [lab.post("run-comment", run.pk, text=text).status_code for text in (" ", "a\0")] == [400, 400]


def test_the_densities_of_the_latest_run_stand_beside_the_traces(lab, night):
    url = reverse("viewer-beside", args=[night.pk])
    assert lab.client.get(url, {"at": 45}).text == ""
    first, second = lab.run(), lab.run(seed=1)
    assert f"(run {second.pk})" in lab.client.get(url, {"at": 45}).text
    assert f"(run {first.pk})" in lab.client.get(url, {"at": 45, "run": first.pk}).text


def test_a_missing_file_is_said_in_words(lab):
    recording = lab.add(lab.edf(signals={"C3": noise(60, seed=77)}))
    store.remove(recording.sha256)
    assert "missing from the store" in screen(lab, recording, channel="C3").json()["error"]
    assert "missing from the store" in lab.client.get(recording.get_absolute_url()).text


def test_an_event_is_on_the_screens_that_it_reaches_into(lab, night):
    lab.post("viewer-mark", night.pk, onset_s=30, duration_s=30, label="Artefact")
    screens = (
        lab.client.get(reverse("viewer-screen", args=[night.pk]), {"at": at}) for at in (0, 30, 59, 60)
    )
    assert [len(own.json()["events"]) for own in screens] == [0, 1, 1, 0]


def test_the_report_of_an_outdated_run_says_so(lab, night):
    url = reverse("run-report", args=[lab.run("sleep-summary").pk])
    assert b"out of date" not in lab.client.get(url).getvalue().partition(b"<script")[0]
    lab.rescore(night.main_scoring, {0: "R"})
    assert b"out of date" in lab.client.get(url).getvalue().partition(b"<script")[0]


def test_a_seizure_that_was_marked_and_also_accepted_is_listed_once(lab, night, owner):
    for onset_s, label in ((20, ACCEPTED), (30, "sz")):
        night.marks.create(onset_s=onset_s, duration_s=20, label=label, added_by=owner)
    assert [event.onset_s for event in lab.client.get(night.get_absolute_url()).context["seizures"]] == [30]
