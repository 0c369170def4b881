from types import SimpleNamespace

import pytest

from somnarium import Event
from somnarium.analyses.corrections import CORRECTIONS
from somnarium.framework.inputs.sources import Source
from somnarium.reading.subjects import Subject
from tests.synthetic import noise, write_edf


def concerns(key, **fields):
    source = Source(name="a", subject=Subject(code="a"), **fields)
    run = SimpleNamespace(analysis_name="seizures", sources={"a": source})
    return next(own for own in CORRECTIONS if own.key == key).concerns(run)


@pytest.mark.parametrize(
    ("label", "was_wrong"), [("Seizure button", True), ("tcs", True), ("seizure", False)]
)
def test_a_run_on_mistaken_seizures_is_corrected(label, was_wrong):
    assert concerns("seizure-labels", events=[Event(5, 9, label)]) == was_wrong


@pytest.mark.parametrize(("n_channels", "was_wrong"), [(2, False), (8, True)])
def test_a_run_on_a_numbered_cap_is_corrected(tmp_path, n_channels, was_wrong):
    path = write_edf(tmp_path / "a.edf", {f"E{n + 1}": noise(1) for n in range(n_channels)})
    assert concerns("numbered-caps", path=path) == was_wrong
