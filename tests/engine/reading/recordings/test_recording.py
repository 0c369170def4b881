import datetime as dt

import edfio
import numpy as np
import pytest
from scipy import signal

import somnarium
from somnarium.reading.recordings.labels import recognise
from somnarium.reading.recordings.montage import Derivation, Montage
from somnarium.reading.recordings.recording import Recording
from tests.shared import data
from tests.synthetic import noise, patched, with_gap, write_edf

# Where the fields of a one-signal header begin.
DATE, TIME, HEADER_BYTES, RESERVED, N_RECORDS, RECORD_S, N_SIGNALS = 168, 176, 184, 192, 236, 244, 252
UNIT = 256 + 96


@pytest.fixture
def plain(tmp_path):
    return write_edf(tmp_path / "plain.edf", {"C3": noise(60)})


def test_samples_come_as_samples_by_channels_in_the_order_asked_for(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(10), "C4": noise(10, seed=1)})
    x = somnarium.read_recording(path).read(["C4", "C3"], start_s=1.5, stop_s=4.25)
    expected = np.column_stack(
        [edfio.read_edf(path).get_signal(label).data[96:272] for label in ("C4", "C3")]
    )
    assert x.dtype == np.float64
    assert x == pytest.approx(expected)


@pytest.mark.parametrize(
    "name", ["openbci_sleep_many_annotation_channels.bdf", "fractional_rates.bdf", "sleep-edf_short_psg.edf"]
)
def test_every_channel_of_real_files_agrees_with_pyedflib(name):
    path = data("formats/recordings") / name
    recording = somnarium.read_recording(path)
    with pytest.importorskip("pyedflib").EdfReader(str(path)) as other:
        for index, channel in enumerate(recording.channels):
            assert np.allclose(recording.read([channel.name])[:, 0], other.readSignal(index), atol=1e-6)


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        (b"uV", 1),
        (b"UV", 1),
        (b"\xb5V", 1),
        ("μV".encode(), 1),
        (b"microvol", 1),
        (b"mV", 1e3),
        (b"MV", 1e3),
        (b"V", 1e6),
        (b"Volt", 1e6),
        (b"nV", 1e-3),
    ],
)
def test_every_spelling_of_a_voltage_becomes_microvolts(tmp_path, unit, factor):
    path = patched(write_edf(tmp_path / "a.edf", {"C3": noise(20) / factor}), UNIT, unit.ljust(8))
    recording = somnarium.read_recording(path)
    assert recording.read(["C3"])[:, 0] == pytest.approx(noise(20), abs=0.02)
    assert recording.warnings == []


@pytest.mark.parametrize(
    ("unit", "doubt"), [("", "blank"), ("?V", "not a voltage"), ("mV", "implausible"), ("nV", "implausible")]
)
def test_a_doubtful_unit_is_flagged_and_read_as_stored_until_it_is_corrected(tmp_path, unit, doubt):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(20)}, unit=unit)
    recording = somnarium.read_recording(path)
    assert doubt in recording.warnings[0]
    assert recording.read(["C3"])[:, 0] == pytest.approx(noise(20), abs=0.02)
    corrected = Recording(path, Montage(units={"C3": "mV"}))
    assert corrected.warnings == []
    assert corrected.read(["C3"]) == pytest.approx(1000 * recording.read(["C3"]))


def test_one_odd_channel_is_converted_with_the_rest_and_pointed_out(tmp_path):
    signals = {"C3": noise(20) / 1e3, "C4": noise(20, seed=1) / 1e3, "Cz": noise(20, seed=2)}
    recording = somnarium.read_recording(write_edf(tmp_path / "a.edf", signals, unit="mV"))
    assert recording.read(["Cz"]).std() > 1e4
    assert [warning[:6] for warning in recording.warnings] == ["Cz has"]


@pytest.mark.parametrize(
    ("offset", "text", "warning", "duration_s"),
    [
        (N_RECORDS, b"-1      ", "no record count", 60),
        (N_RECORDS, b"90      ", "cut short", 60),
        (N_RECORDS, b"50      ", "holds 60", 60),
        (DATE, b"31.02.21", "not a date", 60),
        (TIME, b"25.00.00", "not a time", 60),
        (TIME, b"23:00:00", "not written hh.mm.ss", 60),
        (HEADER_BYTES, b"256     ", "stated length", 60),
        (512 + 60 * 128, b"xyz", "last 3 bytes", 60),
    ],
)
def test_each_repair_is_a_warning(plain, offset, text, warning, duration_s):
    before = somnarium.read_recording(plain).read(["C3"])
    recording = somnarium.read_recording(patched(plain, offset, text))
    assert warning in " ".join(recording.warnings)
    assert recording.duration_s == duration_s
    assert (recording.read(["C3"]) == before).all()


def test_a_broken_date_keeps_the_time_of_day(plain):
    recording = somnarium.read_recording(patched(plain, DATE, b"00.00.00"))
    assert (recording.start, recording.clock) == (None, dt.time(23))


def test_a_channel_with_a_broken_range_spoils_only_itself(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": noise(10), "spare": noise(10)})
    recording = somnarium.read_recording(patched(path, 256 + 2 * 128 + 8, b"-32768  "))
    assert "no usable range for spare" in recording.warnings[0]
    assert recording.read(["C3"])[:, 0] == pytest.approx(noise(10), abs=0.02)
    with pytest.raises(somnarium.InputError, match="no usable range"):
        recording.read(["spare"])


@pytest.mark.parametrize(
    ("offset", "text", "message"),
    [
        (RECORD_S, b"0       ", "record duration is '0'"),
        (RECORD_S, b"20000   ", "limit is 7 days"),
        (N_SIGNALS, b"900 ", "ends within"),
    ],
)
def test_a_header_beyond_repair_names_the_field(plain, offset, text, message):
    with pytest.raises(somnarium.InputError, match=f"plain.edf: .*{message}"):
        somnarium.read_recording(patched(plain, offset, text))


def test_too_many_channels_are_refused(tmp_path):
    with pytest.raises(somnarium.InputError, match="513 channels; the limit is 512"):
        somnarium.read_recording(write_edf(tmp_path / "a.edf", {f"E{n}": noise(1) for n in range(513)}))


def test_a_file_over_the_size_limit_is_refused_without_being_read(plain):
    with plain.open("r+b") as file:
        file.truncate(9 * 2**30)
    with pytest.raises(somnarium.InputError, match="over the limit of 8 GB"):
        somnarium.read_recording(plain)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "empty"), (b"%PDF-1.7 ...", "PDF"), (b"W\nN1\nN2\n", "hypnogram"), (b"0       X X", "cut short")],
)
def test_another_kind_of_file_is_named(tmp_path, content, message):
    (tmp_path / "a.edf").write_bytes(content)
    with pytest.raises(somnarium.InputError, match=message):
        somnarium.read_recording(tmp_path / "a.edf")


def test_gaps_keep_their_true_times(tmp_path):
    recording = somnarium.read_recording(with_gap(tmp_path / "a.edf", {"C3": noise(60)}, 20, 7.5))
    assert (recording.gaps, recording.duration_s) == ([(20, 27.5)], 60)
    assert recording.read(["C3"], 27.5, 29.5)[:, 0] == pytest.approx(noise(60)[20 * 64 : 22 * 64], abs=0.02)
    for start_s, stop_s in [(19, 28), (21, 22), (0, None)]:
        with pytest.raises(somnarium.InputError, match=r"gap at 20–27\.5 s"):
            recording.read(["C3"], start_s, stop_s)


def test_gaps_are_kept_in_a_file_that_calls_itself_continuous(tmp_path):
    recording = somnarium.read_recording(
        patched(with_gap(tmp_path / "a.edf", {"C3": noise(60)}, 20, 5), RESERVED, b"EDF+C")
    )
    assert recording.gaps == [(20, 25)]
    assert "marked as continuous" in recording.warnings[0]


def test_no_filter_reaches_across_a_gap(tmp_path):
    step = np.repeat([0.0, 500.0], 30 * 64)
    recording = somnarium.read_recording(with_gap(tmp_path / "a.edf", {"C3": step}, 30, 10))
    assert np.abs(recording.read(["C3"], 40, 45, band_hz=(0.5, 20))).max() < 1e-6


@pytest.mark.parametrize(("start_s", "stop_s"), [(-1, 5), (5, 61), (5, 5), (9, 3), (float("nan"), 3)])
def test_a_stretch_outside_the_recording_is_refused(plain, start_s, stop_s):
    with pytest.raises(somnarium.InputError, match="0–60 s"):
        somnarium.read_recording(plain).read(["C3"], start_s, stop_s)


def sine(frequency_hz, rate_hz, seconds=60):
    return 50 * np.sin(2 * np.pi * frequency_hz * np.arange(seconds * rate_hz) / rate_hz)


def test_channels_at_different_rates_need_a_common_one_and_then_stay_in_step(tmp_path):
    path = write_edf(
        tmp_path / "a.edf", {"C3": (sine(5, 256) + 900, 256, "uV"), "C4": (sine(5, 100), 100, "uV")}
    )
    recording = somnarium.read_recording(path)
    with pytest.raises(somnarium.InputError, match="C3 at 256 Hz and C4 at 100 Hz"):
        recording.read(["C3", "C4"], 10, 20)
    x = recording.read(["C3", "C4"], 10.25, 20, rate_hz=128) - [900, 0]
    assert x == pytest.approx(np.column_stack([sine(5, 128)[1312:2560]] * 2), abs=0.05)


def test_the_band_pass_and_the_notch_take_out_what_they_should(tmp_path):
    path = write_edf(tmp_path / "a.edf", {"C3": sine(0.1, 256) + sine(10, 256) + sine(50, 256)}, 256)
    x = somnarium.read_recording(path).read(["C3"], 20, 40, band_hz=(1, 100), notch_hz=50)
    assert x[:, 0] == pytest.approx(sine(10, 256, 20), abs=0.1)


def test_a_filtered_piece_equals_that_piece_of_the_whole(tmp_path):
    recording = somnarium.read_recording(write_edf(tmp_path / "a.edf", {"C3": noise(120)}))
    whole = signal.sosfiltfilt(
        signal.butter(4, [0.5, 20], "bandpass", fs=64, output="sos"), recording.read(["C3"])[:, 0]
    )
    assert recording.read(["C3"], 50, 60, band_hz=(0.5, 20))[:, 0] == pytest.approx(
        whole[3200:3840], abs=1e-4
    )


def test_a_band_beyond_half_the_rate_is_refused(plain):
    with pytest.raises(somnarium.InputError, match="32 Hz, half the sampling rate"):
        somnarium.read_recording(plain).read(["C3"], band_hz=(1, 40))


@pytest.mark.parametrize(
    ("label", "kind", "name"),
    [
        ("EEG C3-A2", "EEG", "C3-M2"),
        ("C3:M2", "EEG", "C3-M2"),
        ("C4A1", "EEG", "C4-M1"),
        ("EEG FP1-LE", "EEG", "Fp1-LE"),
        ("EEG Fpz-Ref", "EEG", "Fpz"),
        ("C3..", "EEG", "C3"),
        ("T3", "EEG", "T7"),
        ("FT9-FT10", "EEG", "FT9-FT10"),
        ("EEG(sec)", "EEG", None),
        ("LOC", "EOG", "E1"),
        ("E1", "EOG", "E1"),
        ("EOG E2-Cz", "EOG", "E2-Cz"),
        ("EOG horizontal", "EOG", None),
        ("EEG EKG-LE", "ECG", None),
        ("EMG chin R-ref", "EMG", None),
        ("C3 Impédance", "other", None),
        ("C3-M2 (Imp)", "other", None),
        ("SpO2", "oximetry", None),
        ("Resp nasal", "respiration", None),
        ("Event marker", "other", None),
    ],
)
def test_kind_and_site_are_recognised(label, kind, name):
    assert (recognise(label).kind, recognise(label).common_name) == (kind, name)


@pytest.fixture
def against_cz(tmp_path):
    labels = ["EEG C4-Cz", "EEG M1-Cz", "EEG T3-Cz", "EEG O2-Cz"]
    path = write_edf(tmp_path / "a.edf", {label: noise(10, seed=seed) for seed, label in enumerate(labels)})
    return path, somnarium.read_recording(path).read(labels).T


def test_a_channel_is_found_or_derived_by_its_sites(against_cz):
    path, (c4, m1, t7, o2) = against_cz
    x = somnarium.read_recording(path).read(["t7", "C4-A1", "C4-AVG"])
    assert x == pytest.approx(np.column_stack([t7, c4 - m1, c4 - (c4 + t7 + o2) / 3]))


def test_a_montage_renames_and_derives(against_cz):
    path, (c4, m1, t7, _) = against_cz
    derivations = {"mine": Derivation(channel="central", references=("M1", "T7"))}
    recording = Recording(path, Montage(names={"EEG C4-Cz": "central"}, derivations=derivations))
    assert recording.read(["central", "mine"]) == pytest.approx(np.column_stack([c4, c4 - (m1 + t7) / 2]))
    assert (recording.channels[0].kind, recording.channels[0].label) == ("EEG", "EEG C4-Cz")


def test_a_missing_channel_lists_those_there_are(against_cz):
    with pytest.raises(
        somnarium.InputError, match="no channel 'C4-M2'. The channels are EEG C4-Cz, EEG M1-Cz"
    ):
        somnarium.read_recording(against_cz[0]).read(["C4-M2"])


def test_a_site_that_two_channels_share_is_not_guessed(tmp_path):
    recording = somnarium.read_recording(
        write_edf(tmp_path / "a.edf", {"C3-M2": noise(5), "C3-P3": noise(5)})
    )
    with pytest.raises(somnarium.InputError, match="could mean C3-M2 and C3-P3"):
        recording.read(["C3"])


def test_channels_with_one_label_can_both_be_read(tmp_path):
    path = patched(write_edf(tmp_path / "a.edf", {"F1": noise(5), "F2": noise(5, seed=1)}), 256 + 16, b"F1")
    recording = somnarium.read_recording(path)
    both = np.column_stack([noise(5), noise(5, seed=1)])
    assert recording.read(["F1", "F1 #2"]) == pytest.approx(both, abs=0.02)
    assert recording.read([channel.label for channel in recording.channels]) == pytest.approx(both, abs=0.02)
