"""Whatever is done to a file, the readers give a sound result or our own error."""

import random
import re

import numpy as np
import pytest

import somnarium
from somnarium.reading.folders.findings import examine
from somnarium.reading.recordings.overview import overview_of
from somnarium.reading.scorings.stages import STAGES
from tests.engine.reading.scorings.test_reading import LAYOUTS
from tests.synthetic import noise, write_edf

PIECES = [
    b"",
    b"0",
    b"-1",
    b"1e99",
    b"1e308",
    b"nan",
    b"inf",
    b"99999999",
    b"0.0001",
    b" ",
    b"\0",
    b"\xff",
    b"\n",
    b",",
    b";",
]
PIECES += [
    b'"',
    b"#",
    b"<",
    b"24:00:00",
    b"0001-01-01 00:00:00",
    b"\xc2\xb2",
    b"W",
    b"\x14",
    b"\x15",
    b"EDF+D",
    b"9" * 400,
]
OTHERS = {
    "subject sheet": "code,group,age,sex\ns1,patient,34,F\ns2,control,51.5,M\n",
    "Profusion": "<CMPStudyConfig><EpochLength>30</EpochLength>"
    "<ScoredEvent><Name>a</Name><Start>1</Start></ScoredEvent>"
    "<SleepStage>2</SleepStage></CMPStudyConfig>",
    "CHB-MIT": (
        "File Name: a.edf\nNumber of Seizures in File: 1\nSeizure Start Time: 4 "
        "seconds\nSeizure End Time: 9 seconds\n"
    ),
    "Siena": (
        "File name: a.edf\nRegistration start time: 19.39.33\nSeizure start time: "
        "19.58.36\nSeizure end time: 19.59.46\n"
    ),
    "TUH": "version = tse_v1.0.0\n\n0.0 10.0 bckg 1.0\n10.0 35.5 fnsz 1.0\n",
    "Elan": "time_base 1.0\nsampling_period 0.001\nepoch_nb 3\nepoch_list\n0\n2\n5\n",
    "codes": "0\n1\n2\n2\n3\n",
}


def check_annotations(path):
    try:
        examine(path, blank_identity=True)
        scoring = somnarium.read_scoring(path, "0=W,1=N1,2=N2,3=N3")
    except somnarium.InputError:
        return False
    assert scoring.stages
    assert set(scoring.stages) <= set(STAGES)
    assert 1 <= scoring.epoch_s <= 30
    assert np.isfinite(
        [scoring.onset_s, *(event.onset_s + event.duration_s for event in scoring.events)]
    ).all()
    return True


def check_events(path):
    try:
        events = somnarium.read_events(path)
    except somnarium.InputError:
        return False
    assert np.isfinite([event.onset_s + event.duration_s for event in events]).all()
    return bool(events)


def mutated(original, rng):
    """Random damage nearly always breaks XML as a whole, so half of the copies have one number replaced."""
    raw = bytearray(original)
    if rng.random() < 0.5:
        number = rng.choice(list(re.finditer(rb"\d+", original)))
        raw[number.start() : number.end()] = rng.choice(PIECES)
        return raw
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(raw) + 1)
        raw[at : at + rng.choice([0, 1, 2, 8, 40])] = rng.choice(PIECES)
    return raw


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("layout", [*LAYOUTS, *OTHERS])
def test_mutated_text(layout, tmp_path):
    rng, original = random.Random(layout), (LAYOUTS | OTHERS)[layout].encode()
    path, n_read = tmp_path / "file", 0
    for _ in range(80):
        path.write_bytes(mutated(original, rng))
        n_read += check_annotations(path) or check_events(path)
    assert n_read > 0, "A reader that refuses every file would pass all other checks."


@pytest.mark.parametrize("seed", range(6))
def test_mutated_headers_and_annotations(seed, tmp_path):
    rng, path = random.Random(seed), tmp_path / "a.edf"
    annotations = [(0, 30, "Sleep stage W"), (30, 30, "Sleep stage 2")]
    original = write_edf(
        path, {"C3": noise(60), "C4": (noise(60, 16), 16, "mV")}, annotations=annotations
    ).read_bytes()
    outcomes = set()
    for _ in range(80):
        raw = bytearray(original)
        for _ in range(rng.randint(1, 3)):
            at = rng.choice(
                [
                    168,
                    176,
                    184,
                    192,
                    236,
                    244,
                    252,
                    *range(544, 664, 8),
                    904,
                    912,
                    920,
                    1184,
                    1185,
                    rng.randrange(1500),
                ]
            )
            raw[at : at + 8] = rng.choice(PIECES).ljust(8)[:8]
        path.write_bytes(raw[: rng.choice([len(raw), len(raw), rng.randrange(len(raw))])])
        check_annotations(path)
        try:
            recording = somnarium.read_recording(path)
            overview_of(recording)
            samples = [
                recording.read([c.name], *span) for c in recording.channels for span in recording.segments
            ]
        except somnarium.InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert all(np.isfinite(x).all() for x in samples)
    assert outcomes == {"read", "refused"}
