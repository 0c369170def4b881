"""Every event has an origin, and analyses take one source of each kind."""

import io
from dataclasses import replace

import pytest

from somnarium import Event
from somnarium.methods.seizures.marks import ACCEPTED
from somnarium_web.archive.models import Mark, Recording, Study
from somnarium_web.archive.old_marks import settle_old_marks
from somnarium_web.archive.views.events import kind_rows
from somnarium_web.bin import deleting
from somnarium_web.exchange.exporting import Export
from somnarium_web.exchange.importing import import_export
from somnarium_web.intake.rereading import Rereading
from somnarium_web.names import replacing
from somnarium_web.quality.board import Board
from tests.web.lab import work_off_checks

STAGES = "".join(f"{30 * epoch},30,Sleep stage N2\n" for epoch in range(6))
WITH_APNOEAS = f"onset,duration,label\n{STAGES}20,12,Obstructive apnea\n80,15,Obstructive apnea\n"


@pytest.fixture
def imported(lab):
    return lab.add(lab.edf(seconds=180) | {"s1.csv": WITH_APNOEAS})


def onsets(recording, kind):
    events = Recording.objects.get(pk=recording.pk).source().events
    return sorted(event.onset_s for event in events if event.kind == kind)


def own_scoring(lab, recording, client):
    changes = dict.fromkeys(range(6), "N2")
    answer = lab.send_json("viewer-stages", recording, client, scoring=None, revision=0, changes=changes)
    return answer.json()["scoring"]["id"]


def mark(lab, recording, label, onset_s, scoring=None, client=None):
    drawn = {"label": label, "onset_s": onset_s, "duration_s": 4, "scoring": scoring}
    return lab.send_json("viewer-mark", recording, client, **drawn).json()["key"]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_two_scorers_arousals_count_once_and_follow_the_scoring_in_use(lab, signed_in_as, order):
    recording, clients = lab.add(lab.edf(seconds=180)), [lab.client, signed_in_as("ANALYST")]
    scorings = [own_scoring(lab, recording, client) for client in clients]
    for scorer in order:
        mark(lab, recording, "Arousal", 40 + scorer, scorings[scorer], clients[scorer])
    assert onsets(recording, "arousal") == [40]
    assert (
        lab.run("sleep-summary").tables["measures"].query("measure == 'arousal_index'")["value"].item() == 20
    )
    lab.post("scoring-use", scorings[1])
    assert onsets(recording, "arousal") == [41]
    assert [own["onset_s"] for own in lab.screen(recording, scoring=scorings[0])["events"]] == [40]


def test_imported_apnoeas_stay_when_a_scoring_made_in_the_viewer_is_chosen(lab, imported):
    page = lab.post("scoring-use", own_scoring(lab, imported, lab.client))
    assert onsets(imported, "apnoea") == [20, 80]
    assert "The apnoea events are those of s1.csv." in page.text
    mark(lab, imported, "Central apnoea", 120)
    assert onsets(imported, "apnoea") == [20, 80, 120]


def test_a_mark_adds_to_the_list_in_use_and_outlasts_it(lab, night, owner):
    lab.add({"s1_events.csv": "onset,duration,label\n10,20,Seizure\n"})
    mark(lab, night, "Seizure", 100)
    assert onsets(night, "seizure") == [10, 100]
    deleting.delete(night.event_lists.get(), owner)
    assert onsets(night, "seizure") == [100]


def test_a_second_source_is_named_on_the_board_and_can_be_chosen_also_after_an_export(lab, imported, owner):
    lab.add({"s1_events.csv": "onset,duration,label\n21,12,Apnea\n"})
    assert onsets(imported, "apnoea") == [20, 80]
    Board(lab.study)
    work_off_checks()
    assert any("apnoea events have several sources" in own.text for own in Board(lab.study).rows[0].problems)
    lab.post("event-source", imported.pk, kind="apnoea", source="all")
    assert onsets(imported, "apnoea") == [20, 21, 80]
    lab.post("event-source", imported.pk, kind="apnoea", source=f"list-{imported.event_lists.get().pk}")
    mark(lab, imported, "Apnoea", 150)
    copy = import_export(io.BytesIO(b"".join(Export(lab.study).zipped())), owner, keep_authors=False)
    assert onsets(imported, "apnoea") == onsets(copy.recordings.get(), "apnoea") == [21, 150]
    assert lab.post("event-source", imported.pk, kind="apnoea", source="list-0").status_code == 400


def test_a_files_event_is_moved_and_removed_without_a_change_to_its_scoring(lab, imported, owner):
    def change(key, **fields):
        return lab.send_json("viewer-change", imported, key=key, onset_s=25, duration_s=10, **fields)

    stored, first = imported.main_scoring.data, lab.screen(imported)["events"][0]["key"]
    key = change(first).json()["key"]
    assert onsets(imported, "apnoea") == [25, 80]
    assert change(first).status_code == 400
    lab.post("scoring-offset", imported.main_scoring_id, offset_s=3)
    assert onsets(imported, "apnoea") == [25, 83]
    change(key, removed=True)
    assert onsets(imported, "apnoea") == [83]
    deleting.delete(Mark.objects.get(), owner)
    assert onsets(imported, "apnoea") == [23, 83]
    assert imported.scorings.get().data == stored


def test_marks_of_the_first_release_go_to_their_authors_scorings(lab, imported, owner, signed_in_as):
    colleague, bystander = signed_in_as("ANALYST"), signed_in_as("ANALYST")
    mine, theirs = (own_scoring(lab, imported, client) for client in (lab.client, colleague))
    old = [(owner, "Arousal", 40), (colleague.user, "Arousal", 41), (colleague.user, "Artefact", 5)]
    for author, label, onset_s in [*old, (bystander.user, "Seizure", 90)]:
        imported.marks.create(added_by=author, label=label, onset_s=onset_s, duration_s=4)
    settle_old_marks()
    assert [own.scoring_id for own in Mark.objects.all()] == [mine, theirs, theirs, imported.main_scoring_id]
    assert [onsets(imported, kind) for kind in ("arousal", "artefact", "seizure")] == [[40], [5], [90]]


def fresh(recording):
    return Recording.objects.get(pk=recording.pk)


def move_first(lab, recording, onset_s):
    key = lab.screen(recording)["events"][0]["key"]
    assert lab.send_json("viewer-change", recording, key=key, onset_s=onset_s, duration_s=10).json()["key"]


def predicted(recording, owner):
    """As a run saves it: with a copy of the events of the scoring in use."""
    return recording.add_placed(recording.main_scoring.placed, name="Model", origin="model", added_by=owner)


def test_a_prediction_in_use_keeps_what_members_did_to_the_files_events(lab, imported, owner):
    move_first(lab, imported, 25)
    mark(lab, imported, "Apnoea", 120)
    page = lab.post("scoring-use", predicted(imported, owner).pk)
    assert onsets(imported, "apnoea") == [25, 80, 120]
    assert "The apnoea events are those of s1.csv." in page.text


def test_a_moved_event_goes_into_the_bin_with_its_file(lab, imported, owner):
    move_first(lab, imported, 25)
    deleting.delete(imported.main_scoring, owner)
    assert onsets(imported, "apnoea") == []


@pytest.mark.parametrize(("by_model", "kept"), [(False, [10]), (True, [10, 100])])
def test_only_a_scorers_own_marks_go_into_the_bin_with_a_scoring(lab, imported, owner, by_model, kept):
    scoring = predicted(imported, owner).pk if by_model else own_scoring(lab, imported, lab.client)
    lab.post("scoring-use", scoring)
    mark(lab, imported, ACCEPTED, 10)
    mark(lab, imported, "Seizure", 100)
    deleting.delete(imported.scorings.get(pk=scoring), owner)
    assert onsets(imported, "seizure") == kept


def test_a_mark_before_a_new_scorings_first_stage_does_not_join_anothers(lab, imported):
    drawn = {"label": "Apnoea", "onset_s": 21, "duration_s": 11, "is_unsaved": True}
    assert "Stage an epoch first" in lab.send_json("viewer-mark", imported, **drawn).json()["error"]
    assert onsets(imported, "apnoea") == [20, 80]


def test_marks_that_hide_a_files_events_ask_for_a_choice(lab, imported):
    mine = own_scoring(lab, imported, lab.client)
    mark(lab, imported, "Apnoea", 21, mine)
    assert fresh(imported).event_sources().in_doubt == []
    lab.post("scoring-use", mine)
    assert fresh(imported).event_sources().in_doubt == ["apnoea"]


def test_apnoeas_and_hypopnoeas_of_different_scorers_ask_for_a_choice(lab, signed_in_as):
    recording, colleague = lab.add(lab.edf(seconds=180)), signed_in_as("ANALYST")
    mine, theirs = (own_scoring(lab, recording, client) for client in (lab.client, colleague))
    for scoring, label, onset_s in [(mine, "Apnoea", 20), (mine, "Apnoea", 80), (theirs, "Apnoea", 20)]:
        mark(lab, recording, label, onset_s, scoring)
    assert fresh(recording).event_sources().in_doubt == []
    mark(lab, recording, "Hypopnoea", 80, theirs)
    assert fresh(recording).event_sources().in_doubt == ["apnoea"]


def test_the_page_names_only_the_scoring_whose_artefacts_count(lab, imported, owner):
    for name, onset_s in [("first", 5), ("second", 65)]:
        scoring = replace(imported.main_scoring.as_read, events=[Event(onset_s, 4, "Artefact")])
        imported.add_scoring(scoring, name=name, sha256="0" * 64, added_by=owner)
    (row,) = (own for own in kind_rows(fresh(imported).event_sources()) if own.kind == "artefact")
    assert (row.n_events, row.in_use, row.left_out) == (1, "first", "second (1)")


def test_events_stay_of_their_kind_when_a_name_in_their_label_is_replaced(lab, night, owner):
    lab.add({"s1_events.csv": "onset,duration,label\n10,20,Ann turn\n50,5,Arousal\n"})
    Study.objects.update(vocabulary={"Ann turn": "seizure", "Ann spell": "seizure"})
    mark(lab, night, "Ann spell", 100)
    replacing.replace(Study.objects.get(), owner, "Ann", "X", ["Ann turn", "Ann spell"], in_files=False)
    move_first(lab, night, 12)
    assert onsets(night, "seizure") == [12, 100]


def test_marks_follow_a_scoring_that_is_read_again_as_an_event_list(lab, imported, owner):
    mark(lab, imported, "Apnoea", 120)
    stored = fresh(imported).main_scoring
    Rereading(stored, events=list(stored.as_read.events)).take(owner)
    assert onsets(imported, "apnoea") == [20, 80, 120]
