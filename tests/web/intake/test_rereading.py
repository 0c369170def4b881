"""Each test stores what release 0.1.0 made of a file."""

import somnarium
from somnarium_web.archive.models import EventList, Scoring, Study
from somnarium_web.archive.models.annotations import SCORING


def store_as(recording, **fields):
    data = SCORING.dump_python(somnarium.Scoring(**fields), mode="json")
    Scoring.objects.filter(recording=recording).update(data=data)


def test_a_misread_scoring_gets_a_new_version_with_the_codes_that_it_had(lab):
    lab.upload(lab.edf() | {"s1.txt": "EPOCH=20.0s\n7\n7\n8\n9\n"})
    lab.confirm({"code-7": "W", "code-8": "R", "code-9": "N2"})
    recording = lab.study.recordings.get()
    assert "just what is stored" in lab.client.get(lab.url("rereading")).text
    store_as(recording, stages=["W", "W", "R", "N2"], epoch_s=30)
    Study.objects.update(has_old_readings=True)
    assert "An earlier release" in lab.client.get(lab.url("study")).text
    assert (
        "4 epochs of 20 s, and was stored with 4 epochs of 30 s" in lab.client.get(lab.url("rereading")).text
    )
    assert "An earlier release" not in lab.submit(lab.url("rereading")).text
    first, second = recording.scorings.all()
    assert (first.as_read.epoch_s, second.as_read.epoch_s, second.version) == (30, 20, 2)
    assert lab.study.recordings.get().main_scoring.as_read.stages == ["W", "W", "R", "N2"]


def test_a_misread_event_list_goes_into_the_bin(lab):
    lab.add(lab.edf() | {"s1_events.tsv": "onset\tduration\ttrial_type\n5\t0\tLights off\n"})
    EventList.objects.update(data=[{"onset_s": 5, "duration_s": 0, "label": "Lights"}])
    lab.submit(lab.url("rereading"))
    assert [event.kind for event in lab.study.recordings.get().source().events] == ["lights_off"]
    assert EventList.objects.exclude(deleted_at=None).get().data[0]["label"] == "Lights"


def test_waves_that_were_stored_as_stages_become_events(lab):
    recording = lab.add(lab.edf() | {"s1_events.tsv": "onset\tduration\ttrial_type\n5\t1.2\tslow wave\n"})
    origin = EventList.objects.values("file_name", "sha256", "added_by_id").get()
    EventList.objects.all().delete()
    recording.add_scoring(somnarium.Scoring(stages=["N3"], epoch_s=1.2), name="waves", **origin)
    lab.submit(lab.url("rereading"))
    source = lab.study.recordings.get().source()
    assert (source.scorings, source.events) == ([], [somnarium.Event(5, 1.2, "slow wave")])


def test_members_corrections_are_not_set_aside_unasked(lab, night):
    store_as(night, stages=["W"] * 6, epoch_s=30)
    night.revise(night.scorings.get(), somnarium.Scoring(stages=["R"] * 6, epoch_s=30), night.added_by)
    assert "Edited" in lab.client.get(lab.url("rereading")).text
    lab.submit(lab.url("rereading"))
    assert lab.study.recordings.get().main_scoring.as_read.stages == ["R"] * 6
