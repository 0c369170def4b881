import io

from somnarium_web.accounts.models import Token
from somnarium_web.archive.fingerprints import fingerprints
from somnarium_web.exchange.exporting import Export
from somnarium_web.exchange.importing import import_export
from somnarium_web.intake.vocabulary import field_name

NOTES = "onset,label\n10,<b>begins</b>\n40,sz end\n60,Seizure?\n"
DECIDED = {field_name("<b>begins</b>"): "seizure", field_name("Seizure?"): "other"}


def seizures(study):
    return [
        (e.onset_s, e.duration_s)
        for e in study.recordings.for_sources().get().source().events
        if e.kind == "seizure"
    ]


def test_the_review_shows_each_label_and_takes_a_change_for_the_study(lab):
    lab.upload(lab.edf() | {"s1_events.csv": NOTES})
    assert "&lt;b&gt;begins" in lab.review().text
    lab.confirm(DECIDED)
    assert seizures(lab.study) == [(10, 30)]


def test_a_later_change_reaches_the_api_and_the_export_and_can_be_undone(lab, owner):
    recording = lab.add(lab.edf() | {"s1_events.csv": NOTES})
    before = fingerprints(lab.study.recordings.all())
    assert "2 labels changed" in lab.submit(lab.url("vocabulary"), DECIDED).text
    assert fingerprints(lab.study.recordings.all()) != before
    headers = {"Authorization": f"Bearer {Token.issue(user=owner, name='Test')[1]}"}
    events = lab.client.get(f"/api/v1/recordings/{recording.pk}/events", headers=headers).json()
    assert [event["kind"] for event in events] == ["seizure", "other"]
    lab.study.refresh_from_db()
    copy = import_export(io.BytesIO(b"".join(Export(lab.study).zipped())), owner, "Copy", keep_authors=False)
    assert (seizures(copy), copy.has_old_readings) == ([(10, 30)], False)
    undone = {"labels": {"<B>begins</b>": None, "seizure?": None}}
    labels = lab.client.patch(
        f"/api/v1/studies/{lab.study.pk}/labels", undone, "application/json", headers=headers
    )
    assert [own["taken_for"] for own in labels.json()] == ["other", "seizure_end", "seizure"]
    assert seizures(lab.study) == [(60, 0)]


def test_a_page_left_open_undoes_no_decision(lab):
    lab.add(lab.edf() | {"s1_events.csv": NOTES})
    lab.submit(lab.url("vocabulary"), DECIDED)
    name = field_name("Seizure?")
    lab.post("vocabulary", lab.study.pk, **{name: "seizure", f"initial-{name}": "seizure"})
    assert seizures(lab.study) == [(10, 30)]


def test_one_of_two_scorers_in_rows_is_chosen_in_the_review(lab):
    lab.upload(lab.edf() | {"s1.csv": "epoch,stage,scorer\n1,W,a\n2,N1,a\n1,N1,b\n2,N2,b\n"})
    assert "holds several scorers" in lab.review().text
    lab.confirm({("s1.csv", "column"): "b"})
    assert lab.study.recordings.get().main_scoring.as_read.stages == ["N1", "N2"]
