"""Recordings of other formats than EDF, against MNE's own reading of them."""

import datetime as dt
import gzip
import json
import shutil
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
