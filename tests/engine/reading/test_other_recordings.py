"""Recordings of other formats than EDF, against MNE's own reading of them."""

import datetime as dt
import gzip
import json
import shutil
import struct
import zipfile

import h5py
import mne
import numpy as np
import pytest
import scipy.io

import somnarium
from somnarium.reading.converting.bundles import bundles_among, piece_of
from somnarium.reading.converting.opening import convert_bundle
from somnarium.reading.recordings.packed import Packed
from somnarium.reading.writers.recordings import write_clean
from tests.shared import SHARED, shared
from tests.synthetic import noise, write_brainvision, write_edf

FOLDER = SHARED / "data/formats/other-recordings"
EXPECTED = json.loads((FOLDER / "expected.json").read_text()) if FOLDER.exists() else {}
START = dt.datetime(2021, 3, 14, 22)


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.endswith("xdf")])
def test_a_real_file_reads_as_mne_reads_it(name, tmp_path):
    known, recording = EXPECTED[name], somnarium.read_recording(FOLDER / name)
    assert [(own.label, own.rate_hz) for own in recording.channels] == [
        (own, known["rate_hz"]) for own in known["channels"]
    ]
    x = recording.read(known["first_channel"]["name"])
    assert (len(x), x.mean(), x.std()) == pytest.approx(
        (known["samples"], known["first_channel"]["mean_uv"], known["first_channel"]["sd_uv"]), rel=1e-6
    )
    # MNE gives an MFF file's start in UTC, and the lab's own clock was eight hours behind.
    behind = dt.timedelta(hours=8 if name.endswith("mff") else 0)
    assert (recording.start and (recording.start + behind).isoformat()) == known["start"]
    events = sorted(
        [round(own.onset_s, 6), round(own.duration_s, 6), own.label]
        for own in somnarium.read_events(FOLDER / name)
    )
    assert events == sorted(known["annotations"])
    write_clean(recording, None, [], tmp_path / "clean")
    clean = somnarium.read_recording(tmp_path / "clean")
    np.testing.assert_allclose(clean.read(clean.channels[0].name)[: len(x)], x, atol=1e-4 * np.abs(x).max())


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("xdf/minimal.xdf", "XDF file"),
        ("brainvision/test.eeg", "together with its header"),
        (
            "../misread/brainvision_with_bom.vhdr",
            "This is a BrainVision file. It needs test_NO.eeg and test_NO.vmrk",
        ),
    ],
)
def test_what_is_not_read_is_named(name, words):
    with pytest.raises(somnarium.InputError, match=words):
        somnarium.read_recording(shared(FOLDER) / name)


def originals_of(folder, tmp_path):
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.*") if path.is_file()}
    (bundle,) = bundles_among({name: piece_of(path, name) for name, path in files.items()}, files)
    personal = convert_bundle(bundle, files, tmp_path / "packed", blank=True)
    somnarium.read_recording(tmp_path / "packed")
    return personal, (tmp_path / "packed").read_bytes()


@pytest.mark.parametrize(
    ("pattern", "ending", "before", "after"),
    [
        ("persyst/*", ".lay", b"FullName=No_Name", b"FullName=Zzyzx"),
        ("nihon_kohden/*", ".PNT", b"X     ", b"Zzyzx "),
        ("egi/*.mff", "subject.xml", b">example_3<", b">Zzyzx<"),
        ("brainvision/test.*", ".vmrk", b"DataFile=test", b"DataFile=Zzyzx"),
    ],
)
def test_a_name_is_blanked_in_the_originals(tmp_path, pattern, ending, before, after):
    (folder := tmp_path / "given").mkdir()
    for path in shared(FOLDER).glob(pattern):
        (shutil.copytree if path.is_dir() else shutil.copy)(path, folder / path.name)
    (named,) = folder.rglob(f"*{ending}")
    named.chmod(0o600)
    named.write_bytes(named.read_bytes().replace(before, after))
    assert b"Zzyzx" in named.read_bytes()
    assert b"Zzyzx" not in originals_of(folder, tmp_path)[1]


def test_a_split_fif_keeps_its_samples_marks_and_bad_channels_and_loses_its_names(tmp_path):
    x = np.random.default_rng(0).normal(0, 2e-5, (3, 100_000))
    raw = mne.io.RawArray(
        x, mne.create_info(["C3", "C4", "left"], 100, ["eeg", "eeg", "eog"]), 500, verbose="error"
    )
    raw.info["bads"], raw.info["subject_info"] = ["C4"], {"last_name": "Zzyzx"}
    raw.set_montage(
        mne.channels.make_dig_montage({"C3": (-0.06, 0, 0.06), "C4": (0.06, 0, 0.06)}, coord_frame="head")
    ).set_annotations(mne.Annotations([3], [2], ["BAD_pop"], ch_names=[["C3"]]))
    (folder := tmp_path / "given").mkdir()
    raw.save(path := folder / "Zzyzx_raw.fif", fmt="double", split_size="2MB", verbose="error")
    recording = somnarium.read_recording(path)
    np.testing.assert_allclose(recording.read(["C3", "C4", "left"]), 1e6 * x.T, rtol=1e-14)
    assert ([own.kind for own in recording.channels], [own.name for own in recording.bad]) == (
        ["EEG", "EEG", "EOG"],
        ["C4"],
    )
    assert recording.positions["C3"][0] < 0 < recording.positions["C4"][0]
    assert [(own.onset_s, own.kind, own.channels) for own in somnarium.read_events(path)] == [
        (3, "artefact", ("C3",))
    ]
    personal, packed = originals_of(folder, tmp_path)
    assert (personal, b"Zzyzx" in packed, len(list(folder.iterdir())) > 1) == (["a name"], False, True)


def eeglab_set(data):
    fields = {"nbchan": 2.0, "pnts": 500.0, "trials": 1.0, "srate": 100.0, "xmin": 0.0, "subject": "Zzyzx"}
    return fields | {"chanlocs": np.empty((0, 0)), "event": np.empty((0, 0)), "data": data}


def write_hdf5(path, fields):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in fields.items():
            is_text, is_empty = isinstance(value, str), not np.size(value)
            stored = np.array([list(map(ord, value))], np.uint16) if is_text else np.atleast_2d(value)
            file[name] = np.zeros(2, np.uint64) if is_empty else stored.T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
            if is_empty:
                file[name].attrs["MATLAB_empty"] = 1
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


@pytest.mark.parametrize("version", ["struct", "compressed struct", "fields", "7.3"])
def test_an_eeglab_set_with_its_samples_inside(tmp_path, version):
    x = np.random.default_rng(0).normal(0, 20, (2, 500)).astype(np.float32)
    x[1, 100:130] = np.nan
    (folder := tmp_path / "given").mkdir()
    if version == "7.3":
        write_hdf5(folder / "a.set", eeglab_set(x))
    else:
        content = eeglab_set(x) if version == "fields" else {"EEG": eeglab_set(x)}
        scipy.io.savemat(folder / "a.set", content, appendmat=False, do_compression="compressed" in version)
    recording = somnarium.read_recording(folder / "a.set")
    np.testing.assert_allclose(
        recording.read([own.name for own in recording.channels]), np.nan_to_num(x).T, rtol=1e-12
    )
    (mark,) = somnarium.read_events(folder / "a.set")
    assert (mark.onset_s, mark.duration_s, mark.kind, mark.channels) == (1, 0.3, "artefact", ("EEG 001",))
    packed = originals_of(folder, tmp_path)[1]
    assert b"Zzyzx" not in packed.replace(b"\0", b"")


def test_no_header_reaches_outside_its_folder(tmp_path):
    secret = write_brainvision(tmp_path / "secret.vhdr", {"C3": noise(10), "C4": noise(10)}).with_suffix(
        ".eeg"
    )
    (folder := tmp_path / "given").mkdir()
    header = (tmp_path / "secret.vhdr").read_text().replace("MarkerFile=secret.vmrk", "")
    shutil.copy(secret, tmp_path / "secret.fdt")
    for place in (secret, "../secret.eeg"):
        (folder / "a.vhdr").write_text(header.replace("=secret.eeg", f"={place}"))
        scipy.io.savemat(folder / "a.set", eeglab_set(str(place).replace(".eeg", ".fdt")), appendmat=False)
        for name in ("a.vhdr", "a.set"):
            with pytest.raises(somnarium.InputError, match=r"It needs secret\.\w+ beside it"):
                somnarium.read_recording(folder / name)


def test_a_cut_file_of_samples_is_warned_of(tmp_path):
    samples = write_brainvision(tmp_path / "a.vhdr", {"C3": noise(10), "C4": noise(10)}).with_suffix(".eeg")
    samples.write_bytes(samples.read_bytes()[:-6])
    assert "has not the size" in somnarium.read_recording(tmp_path / "a.vhdr").warnings[0]


def test_a_gzipped_edf_and_the_zipped_originals_read_as_their_files_do(tmp_path):
    edf = write_edf(tmp_path / "a.edf", {"C3": noise(10)})
    (tmp_path / "a.edf.gz").write_bytes(gzip.compress(edf.read_bytes()))
    np.testing.assert_array_equal(
        somnarium.read_recording(tmp_path / "a.edf.gz").read("C3"), somnarium.read_recording(edf).read("C3")
    )
    recording = somnarium.read_recording(write_brainvision(tmp_path / "b.vhdr", {"C3": noise(10)}))
    with zipfile.ZipFile(tmp_path / "b.zip", "w") as archive:
        for name, content in Packed(recording.path).originals():
            archive.writestr(f"b/{name}", b"".join(content))
    again = somnarium.read_recording(tmp_path / "b.zip")
    assert again.path.read_bytes() == recording.path.read_bytes()


@pytest.mark.parametrize(("second_s", "segments"), [(60, [(0, 120)]), (90, [(0, 60), (90, 150)])])
def test_consecutive_files_are_one_recording_with_their_gap(tmp_path, second_s, segments):
    first = write_edf(tmp_path / "1.edf", {"C3": noise(60)}, start=START)
    later = START + dt.timedelta(seconds=second_s)
    second = write_edf(
        tmp_path / "2.edf", {"C3": 3 * noise(60, seed=1)}, start=later, annotations=[(5, 3, "Arousal")]
    )
    joined = somnarium.read_recording([second, first])
    assert (joined.start, joined.segments) == (START, segments)
    np.testing.assert_allclose(
        joined.read("C3", second_s, second_s + 60), somnarium.read_recording(second).read("C3"), atol=1e-4
    )
    assert somnarium.read_events(joined.path)[0].onset_s == second_s + 5
    with pytest.raises(somnarium.InputError, match="overlap"):
        somnarium.read_recording([first, first])


def write_nihon_kohden(path, blocks):
    """Of Fp1 and Fp2 at 100 Hz. Each block of integers is what was recorded between two pauses."""
    content = bytearray(0x1800)
    content[:16] = content[0x81:0x91] = b"EEG-1100A V01.00"
    content[0x17FE], content[0x400 + 17] = 1, len(blocks)
    struct.pack_into("<BI", content, 0x91, 1, 0x400)
    for number, block in enumerate(blocks):
        struct.pack_into("<I", content, 0x400 + 18 + 20 * number, len(content))
        content += struct.pack("<26xHI6xBB9xB9x", 100, len(block) // 10, 2, 0, 1)
        content += (np.pad(block, [(0, 0), (0, 1)]) + 0x8000).astype("<u2").tobytes()
    path.write_bytes(content)
    return path


def test_a_paused_nihon_kohden_file_keeps_its_integers(tmp_path, monkeypatch):
    monkeypatch.setattr("somnarium.reading.converting.through_mne.BLOCK_SAMPLES", 2 * 170)
    x = np.random.default_rng(0).integers(-500, 500, (1000, 2))
    recording = somnarium.read_recording(write_nihon_kohden(tmp_path / "a.EEG", np.split(x, [300, 800])))
    np.testing.assert_allclose(recording.read(["FP1", "FP2"]), x * 3200 / 32768, atol=1e-3)
    assert Packed(recording.path).description.sample_type == "<i2"
    assert "paused or cut in 2 places" in recording.warnings[0]


def write_persyst(path, x, *, numbers=(1, 2), times="0=86399"):
    path.with_suffix(".dat").write_bytes(x.astype("<i2").tobytes())
    path.write_text(
        "[FileInfo]\nFile=a.dat\nFileType=Interleaved\nSamplingRate=100\nHeaderLength=0\nCalibration=0.17\n"
        "WaveformCount=2\nDataType=0\n[Patient]\nSex=X\nHand=X\nBirthDate=-\n"
        "TestDate=2021.03.04\nTestTime=23:59:59\n"
        f"[ChannelMap]\nC3={numbers[0]}\nC4={numbers[1]}\n[SampleTimes]\n{times}\n"
    )
    return path


@pytest.mark.parametrize(("times", "is_paused"), [("0=86399\n500=4.0", False), ("0=86399\n500=64.0", True)])
def test_a_persyst_file_keeps_its_integers_and_tells_of_a_pause(tmp_path, times, is_paused):
    x = np.random.default_rng(0).integers(-500, 500, (1000, 2))
    recording = somnarium.read_recording(write_persyst(tmp_path / "a.lay", x, times=times))
    np.testing.assert_allclose(recording.read(["C3", "C4"]), 0.17 * x)
    assert Packed(recording.path).description.sample_type == "<i2"
    assert any("paused or cut in 1 place" in text for text in recording.warnings) == is_paused


def test_a_persyst_file_whose_channels_would_be_swapped_is_refused(tmp_path):
    with pytest.raises(somnarium.InputError, match="Export it as EDF"):
        somnarium.read_recording(write_persyst(tmp_path / "a.lay", np.ones((100, 2)), numbers=(2, 1)))


def test_a_cut_persyst_file_is_warned_of(tmp_path):
    samples = write_persyst(tmp_path / "a.lay", np.ones((100, 2))).with_suffix(".dat")
    samples.write_bytes(samples.read_bytes()[:-2])
    assert "may be cut short" in somnarium.read_recording(tmp_path / "a.lay").warnings[0]
