import pytest

import somnarium
from somnarium.reading.recordings.labels import Label, recognise, recognise_together
from tests.synthetic import noise, write_edf

BIOSEMI = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)]
PSG = ["C3", "C4", "F3", "O1", "A1", "A2", "E1", "E2"]


@pytest.mark.parametrize(
    "labels",
    [
        BIOSEMI,
        BIOSEMI[:32],
        BIOSEMI[:128:11],
        [f"1-{n}" for n in BIOSEMI],
        [f"EEG E{n}" for n in range(1, 65)],
    ],
)
def test_a_numbered_cap_has_no_sites(labels):
    assert recognise_together([*labels, "ECG"]) == [Label("EEG")] * len(labels) + [Label("ECG")]


@pytest.mark.parametrize("others", [[], ["E3"], ["D1", "D2", "D3"], [f"B{n}" for n in range(1, 13)]])
def test_sites_stay_sites_beside_other_numbered_channels(others):
    assert recognise_together(PSG + others)[: len(PSG)] == [recognise(label) for label in PSG]


@pytest.mark.parametrize(
    ("label", "name"), [("Left Eye-A2", "E1-M2"), ("R eye", "E2"), ("Eye_Right:M1", "E2-M1")]
)
def test_an_eye_is_an_eog(label, name):
    assert (recognise(label).kind, recognise(label).common_name) == ("EOG", name)


def test_a_numbered_cap_has_an_average(tmp_path):
    path = write_edf(tmp_path / "a.edf", {f"A{n}": noise(2, seed=n) for n in range(1, 7)})
    recording = somnarium.read_recording(path)
    x = recording.read([channel.name for channel in recording.channels])
    assert recording.read("A1-AVG")[:, 0] == pytest.approx(x[:, 0] - x.mean(axis=1))
