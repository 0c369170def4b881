import edfio
import numpy as np
import pytest

import somnarium
from somnarium.reading.recordings.identity import blanked, identifying_fields
from somnarium.reading.recordings.montage import Montage
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.writers.recordings import write_clean
from tests.shared import data
from tests.synthetic import noise, write_edf

REAL = [
    "derived/eeg_edfplus_d_gap.edf",
    "derived/truncated_last_record.edf",
    "derived/unit_mv.edf",
    "biosemi_status.bdf",
    "fractional_rates.bdf",
    "fractional_record_duration.edf",
    "invalid_date_and_time.edf",
    "nox_utf8_header.edf",
    "oximetry_edfplus_d_gaps.edf",
    "subsecond_inverted_utf8_annotations.edf",
    "unit_nv_range_0_1.edf",
]


@pytest.mark.parametrize("name", REAL)
def test_a_clean_copy_opens_in_a_strict_reader_with_the_same_samples_at_the_same_times(name, tmp_path):
    original = somnarium.read_recording(data("formats/recordings") / name)
    write_clean(original, None, [], tmp_path / "clean.edf")
    pytest.importorskip("pyedflib").EdfReader(str(tmp_path / "clean.edf")).close()
    clean = somnarium.read_recording(tmp_path / "clean.edf")
    for before, after in zip(original.channels, clean.channels, strict=True):
        assert after.rate_hz == pytest.approx(before.rate_hz)
        expected = original.read([before.name], *original.segments[0 if before.rate_hz < 1 else -1])
        found = clean.read([after.name], *original.segments[0 if before.rate_hz < 1 else -1])
        assert np.abs(found - expected).max() <= max(original.step_of(before), 1e-5 * np.abs(expected).max())


def test_the_scoring_events_and_corrections_are_inside_and_the_name_is_not(tmp_path):
    path = write_edf(
        tmp_path / "a.edf", {"C3": noise(120) / 1000}, unit="", patient=edfio.Patient(name="Ada_Example")
    )
    scoring = somnarium.Scoring(stages=["W", "N4", "MOVEMENT", "R"], epoch_s=30)
    events = [somnarium.Event(second / 2, 0.25, "Arousal") for second in range(200)]
    write_clean(
        Recording(path, Montage(units={"C3": "mV"})), scoring, events, clean := tmp_path / "clean.edf"
    )
    read = somnarium.read_scoring(clean)
    assert (read.stages, read.events) == (scoring.stages, events)
    assert somnarium.read_recording(clean).read(["C3"])[:, 0] == pytest.approx(noise(120), abs=0.02)
    assert b"Ada" not in clean.read_bytes()


def test_long_labels_and_more_marks_than_records_are_kept_whole(tmp_path):
    recording = Recording(write_edf(tmp_path / "a.edf", {"C3": noise(2)}))
    events = [somnarium.Event(n / 200, 0.5, f"Ärger {n} {'x' * 60}") for n in range(200)]
    write_clean(recording, None, events, tmp_path / "clean.edf")
    read = edfio.read_edf(tmp_path / "clean.edf").annotations
    assert [somnarium.Event(*annotation) for annotation in read] == events


def header(patient, recording=b"Startdate 02-MAR-2002 X X Amplifier"):
    return b"0       " + patient.ljust(80) + recording.ljust(80) + b"02.03.0223.00.00".ljust(88)


@pytest.mark.parametrize(
    ("raw", "found", "clean"),
    [
        (
            header(b"H-12 F 02-MAY-1951 Ada_Example"),
            ["a name", "a birth date", "a patient code"],
            header(b"X F X X"),
        ),
        (header(b"Ada Example, born 1951"), ["free text about the patient"], header(b"X X X X")),
        (header(b"", b"Night of Ada"), ["free text about the recording"], header(b"X X X X", b"")),
        (header(b"X M X X"), [], header(b"X M X X")),
        (header(b"", b""), [], header(b"", b"")),
    ],
)
def test_identifying_text_is_named_by_kind_and_blanked(raw, found, clean):
    assert identifying_fields(raw) == found
    assert blanked(raw) == clean
    assert identifying_fields(clean) == []
