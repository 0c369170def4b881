import json

import pytest

import somnarium
from somnarium import Event, read_events
from somnarium.framework.inputs.manifest import Manifest
from somnarium.reading.scorings.events import with_ends_joined
from somnarium.reading.scorings.vocabulary import labels_in, with_vocabulary
from somnarium.reading.writers.scorings import FORMATS

MEANINGS = {
    "seizure": "eeg sz start|SZ1|SzOnset|tcs|GTCS|FBTC|sz_foc_ia|Ictal onset|non-convulsive seizure"
    "|Anfallsbeginn|Seizure, no clinical signs|Seizure over left temporal"
    "|Seizure (accepted candidate)|tonic-clonic",
    "seizure_end": "Seizure over|sz off|SeizureEnd|end of seizure|sz_offset|Anfallsende|seizure stops",
    "other": "not a seizure|No clinical seizure|Seizure button|post ictal|interictal spike|seizure-like|size"
    "|psychogenic seizure|non-epileptic seizure|kein Anfall|anfallsfrei|no arousal|Apnea end|Szabo|TcCO2"
    "|Lights off end",
    "lights_off": "LIGHTS OUT|lights_off|LightsOff|Lights off (set)",
    "artefact": "BAD_muscle|bad|Artifact start|Artefact (electrode pop)|Artefact, lead off",
}


@pytest.mark.parametrize(
    ("label", "meaning"), [(label, own) for own, labels in MEANINGS.items() for label in labels.split("|")]
)
def test_a_label_is_taken_by_its_words(label, meaning):
    assert Event(0, 0, label).meaning == meaning


def marks(*labels):
    return with_ends_joined([Event(10 * (k + 1), 0, label) for k, label in enumerate(labels)])


def seizures(events):
    return [(event.onset_s, event.duration_s) for event in events if event.kind == "seizure"]


def test_a_remark_does_not_take_the_end_from_the_onset():
    assert seizures(marks("sz onset", "sz spreads", "sz end"))[0] == (10, 20)


def test_a_vocabulary_pairs_starts_and_ends_anew():
    read = marks("first change", "sz?", "sz end")
    assert seizures(read) == [(20, 10)]
    assert [use.recognised for use in labels_in(read).values()] == ["other", "seizure", "seizure_end"]
    assert seizures(with_vocabulary(read, {"First  Change": "seizure", "sz?": "other"})) == [(10, 20)]


@pytest.mark.parametrize("kind", FORMATS)
def test_a_decision_survives_an_exported_file(tmp_path, kind):
    events = with_vocabulary(
        [Event(5, 9, "Typ A"), Event(40, 3, "seizure")], {"typ a": "seizure", "seizure": "other"}
    )
    content = FORMATS[kind].write(somnarium.Scoring(stages=["W", "N1", "N2"], epoch_s=30), events)
    (tmp_path / "a").write_bytes(content.encode() if isinstance(content, str) else content)
    assert seizures(somnarium.read_events(tmp_path / "a")) == [(5, 9)]


def test_a_manifest_carries_a_vocabulary_and_writes_it_again(tmp_path):
    (tmp_path / "e.csv").write_text("onset,label\n10,begins\n70,settles\n")
    entry = {"name": "a", "event_files": ["e.csv"], "vocabulary": {"settles": "seizure_end"}}
    manifest = Manifest.model_validate_json(
        json.dumps({"recordings": [entry], "vocabulary": {"begins": "seizure"}})
    )
    source = manifest.recordings[0].source(tmp_path)[0]
    again = Manifest.model_validate_json(Manifest.of([(source, None)]).model_dump_json())
    assert seizures(source.events) == seizures(again.recordings[0].source(tmp_path)[0].events) == [(10, 60)]


def test_a_row_without_an_onset_is_not_dropped_in_silence(tmp_path):
    (path := tmp_path / "events.tsv").write_text(
        "onset\tduration\ttrial_type\nn/a\t1\tArousal\n5\t2\tArousal\n"
    )
    with pytest.warns(UserWarning, match="1 row without an onset left out"):
        assert [event.onset_s for event in read_events(path)] == [5]
