"""Every event has an origin, and analyses take one source of each kind."""

import io

import pytest

from somnarium_web.archive.models import Mark, Recording
from somnarium_web.archive.old_marks import settle_old_marks
from somnarium_web.bin import deleting
from somnarium_web.exchange.exporting import Export
from somnarium_web.exchange.importing import import_export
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
