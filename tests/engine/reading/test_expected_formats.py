"""Every real file in ../shared/data/formats gives the values of its expected.json."""

import json
from collections import Counter

import numpy as np
import pytest

import somnarium
from somnarium.reading.recordings.units import MICROVOLTS, voltage_unit
from somnarium.reading.scorings.stages import STAGES
from tests.shared import SHARED, data

EXPECTED = SHARED / "data/formats/expected.json"
ONE_OFFS = ("hume_stagedata.mat", "zurich_20s.vis", "grass_twin_workbook.xls")


def cases(section):
    found = json.loads(EXPECTED.read_text())[section] if EXPECTED.exists() else {"absent": None}
    return pytest.mark.parametrize(("name", "expected"), found.items(), ids=found)


@cases("recordings")
def test_a_recording_gives_its_header_and_samples(name, expected):
    path = data("formats") / name
    if not expected["labels"]:
        with pytest.raises(somnarium.InputError, match="annotations and no signals"):
            somnarium.read_recording(path)
        assert len(somnarium.read_scoring(path).stages) == 2880
        return
    recording = somnarium.read_recording(path)
    assert [channel.label for channel in recording.channels] == expected["labels"]
    assert [channel.rate_hz for channel in recording.channels] == pytest.approx(expected["rates_hz"])
    assert [channel.unit for channel in recording.channels] == expected["units"]
    assert recording.duration_s == expected["duration_s"]
    assert [list(gap) for gap in recording.gaps] == expected["gaps"]
    assert (recording.start and recording.start.isoformat()) == expected["start"]
    if first := expected["first_channel"]:
        channel = recording.channels[0]
        x = np.concatenate([recording.read([channel.name], *segment) for segment in recording.segments])
        factor = 1 if "unit_nv" in name else MICROVOLTS.get(voltage_unit(channel.unit), 1)
        assert x.mean() / factor == pytest.approx(first["mean"], rel=1e-6, abs=1e-9)
        assert x.std() / factor == pytest.approx(first["std"], rel=1e-6, abs=1e-9)


@cases("scorings")
def test_a_scoring_gives_its_stages(name, expected):
    path = data("formats") / name
    if name.endswith(ONE_OFFS):
        with pytest.raises(somnarium.InputError, match=r"Export|--stage-column"):
            somnarium.read_scoring(path, expected["codes"])
        return
    scoring = somnarium.read_scoring(
        path, expected["codes"], stage_column="stage_hum" if "boas" in name else None
    )
    counts = Counter(scoring.stages)
    assert {stage: counts[stage] for stage in STAGES} == expected["counts"]
    assert scoring.stages[:10] == expected["first_10"]
    assert scoring.epoch_s == expected["epoch_s"]


@cases("scorings")
def test_without_codes_a_scoring_is_refused_or_right(name, expected):
    path = data("formats") / name
    undefined = ("ucddb", "two_columns", "dreem", "boas", *ONE_OFFS)
    if any(word in name for word in undefined):
        with pytest.raises(somnarium.InputError):
            somnarium.read_scoring(path)
    else:
        assert Counter(somnarium.read_scoring(path).stages) == +Counter(expected["counts"])


@cases("seizure_annotations")
def test_a_seizure_list_gives_its_seizures(name, expected):
    found = {}
    for event in somnarium.read_events(data("formats") / name):
        assert event.kind == "seizure"
        found.setdefault(event.recording or "szcore", []).append(
            [event.onset_s, round(event.onset_s + event.duration_s, 6)]
        )
    assert found == {recording: seizures for recording, seizures in expected.items() if seizures}
