from dataclasses import replace

import numpy as np
import pytest

import somnarium
from somnarium import Event, Scoring
from somnarium.reading.scorings.stages import STAGES
from somnarium.reading.writers.scorings import FORMATS

LABELS = ["Arousal", "=1+1", 'a "b", c', "Éveil bref <img src=x>", "x" * 150, "seizure"]


def read_back(tmp_path, kind, scoring, events):
    content = FORMATS[kind].write(scoring, events)
    path = tmp_path / f"night{FORMATS[kind].ending}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path, somnarium.read_scoring(path)


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("seed", range(8))
def test_an_export_reads_back_the_same(tmp_path, kind, seed):
    rng = np.random.default_rng(seed)
    scoring = Scoring(
        stages=["W", *rng.choice(STAGES, rng.integers(1, 200)).tolist(), *["UNSCORED"] * (seed % 3)],
        epoch_s=[30.0, 20.0][seed % 2],
        onset_s=[0.0, 12.5, 0.0, -7.0][seed % 4],
        by_model=seed == 5,
    )
    events = [Event(3.25 * k + 1, 0.5 * (k + 1), label) for k, label in enumerate(LABELS)]
    _, found = read_back(tmp_path, kind, scoring, events)
    assert replace(found, warnings=[], start=None) == replace(scoring, events=events)


@pytest.mark.parametrize("kind", FORMATS)
def test_an_event_named_like_a_stage_changes_no_stage(tmp_path, kind):
    scoring = Scoring(stages=["N2"] * 4, epoch_s=30.0)
    _, found = read_back(tmp_path, kind, scoring, [Event(30, 30, "Wake")])
    assert (found.stages, len(found.events)) == (scoring.stages, 1)


def test_another_reader_opens_the_edf(tmp_path):
    import edfio

    path, _ = read_back(tmp_path, "edf", Scoring(stages=["W", "R"], epoch_s=30.0), [Event(4, 2, "Arousal")])
    assert [tuple(a) for a in edfio.read_edf(path).annotations] == [
        (0, 30, "Sleep stage W"),
        (4, 2, "Arousal"),
        (30, 30, "Sleep stage R"),
    ]
