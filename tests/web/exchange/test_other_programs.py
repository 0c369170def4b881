"""An export as the BIDS validator and mne-bids see it."""

import datetime as dt
import io
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import mne_bids

from somnarium_web.archive.models import Study
from somnarium_web.exchange.importing import import_export
from somnarium_web.intake.folder_import import FolderImport
from tests.synthetic import noise, patched, write_brainvision, write_edf

STAGES = ["W", "N2", "R"]


def test_an_export_is_valid_and_reads_in_mne_bids_and_here(lab, owner, tmp_path):
    (given := tmp_path / "given").mkdir()
    write_brainvision(given / "s1.vhdr", {"C3": noise(90), "A label that is too long": noise(90)})
    twice = write_edf(given / "s2.edf", {"C3": noise(90), "C4": noise(90), "Fp": noise(90)})
    patched(twice, 256 + 16, b"C3".ljust(16) + "Füße".encode())
    write_edf(
        given / "s3_baseline.edf",
        {"C3": noise(90), "SpO2": (noise(90, 1), 1, "%")},
        start=dt.datetime(2020, 1, 1),
    )
    for name in ("s1", "s2", "s3_baseline"):
        (given / f"{name}_stages.txt").write_text("\n".join(STAGES))
    (given / "subjects.csv").write_text("code,age,sex,handedness\ns1,91,weiblich,both\ns2,30,male,left\n")
    FolderImport(lab.study, given).carry_out(owner)
    content = lab.client.get(lab.url("study-export")).getvalue()
    zipfile.ZipFile(io.BytesIO(content)).extractall(root := tmp_path / "export")

    validator = [Path(sys.executable).with_name("bids-validator-deno"), root, "--json"]
    issues = json.loads(subprocess.run(validator, capture_output=True, text=True).stdout)["issues"]["issues"]
    assert [issue for issue in issues if issue["severity"] == "error"] == []
    paths = mne_bids.find_matching_paths(root, suffixes="eeg", extensions=[".edf", ".bdf"])
    assert len(paths) == 3
    for path in paths:
        annotations = mne_bids.read_raw_bids(path, verbose="error").annotations
        assert list(annotations.description) == [f"Sleep stage {stage}" for stage in STAGES]

    whole = import_export(io.BytesIO(content), owner, keep_authors=False)
    assert {own.sha256 for own in whole.recordings.all()} == {
        own.sha256 for own in lab.study.recordings.all()
    }
    (plain := FolderImport(study := Study(name="As any BIDS folder"), root)).check()
    plain.carry_out(owner)
    nights = [(own.subject.age, own.condition, own.source().scoring.stages) for own in study.recordings.all()]
    assert (plain.refused, nights) == ({}, [(89, "", STAGES), (30, "", STAGES), (None, "baseline", STAGES)])
