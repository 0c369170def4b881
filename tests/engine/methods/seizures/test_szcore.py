"""Event scores against `timescoring`, SzCORE's own implementation."""

import numpy as np
import pandas as pd
import pytest
from timescoring.annotations import Annotation
from timescoring.scoring import EventScoring

from somnarium import Event
from somnarium.analyses.seizures.candidates import candidate_tables, candidates_in
from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.framework.analysis import Job
from somnarium.framework.inputs.sources import Source
from somnarium.methods.seizures.szcore import count_events
from somnarium.reading.subjects import Subject

LENGTH_S = 3600
COLUMNS = ["szcore_sensitivity", "szcore_precision", "szcore_f1", "szcore_false_alarms_per_day"]


def official(seizures, alarms):
    return EventScoring(*(Annotation(list(own), 1, LENGTH_S) for own in (seizures, alarms)))


def stretches(rng, grain_s):
    edges = rng.choice(round(LENGTH_S / grain_s), 2 * rng.integers(8), replace=False)
    return [tuple(own) for own in (grain_s * np.sort(edges)).reshape(-1, 2).tolist()]


def tables_of(seizures, is_high):
    ends = np.arange(10, LENGTH_S + 1)
    rows = pd.DataFrame({"recording": "r", "band": "gamma", "end_s": ends, "label": "", "flagged": False})
    events = [Event(start_s, stop_s - start_s, "sz") for start_s, stop_s in seizures]
    given = Source(name="r", subject=Subject(code="a"), events=events)
    job = Job(SeizureParameters(window_s=10), {"r": given})
    return candidate_tables(
        job.parameters, [candidates_in(job, rows.assign(tail_weight=1.0 * is_high(ends)))]
    )


@pytest.mark.parametrize("grain_s", [0.01, 0.25, 30])  # At 30 s, many cases lie on a rule's very edge.
def test_random_events_count_as_in_timescoring(grain_s):
    rng = np.random.default_rng(0)
    for _ in range(300):
        seizures, alarms = stretches(rng, grain_s), stretches(rng, grain_s)
        known = official(seizures, alarms)
        assert count_events(seizures, alarms) == (known.refTrue, known.tp, known.fp)


@pytest.mark.parametrize(
    ("seizures", "alarms", "counts"),
    [
        ([], [], (0, 0, 0)),
        ([(100, 130)], [], (1, 0, 0)),
        ([], [(0, 301)], (0, 0, 2)),
        ([(100, 130)], [(60, 70)], (1, 0, 1)),
        ([(100, 130)], [(60, 70.1)], (1, 1, 0)),
        ([(100, 130)], [(190, 200)], (1, 0, 1)),
        ([(100, 130)], [(189.9, 200)], (1, 1, 0)),
        ([(0, 10), (99, 110), (200, 500)], [(0, 1)], (2, 1, 0)),
        ([(3000, 3600)], [(3599, 3600)], (2, 1, 0)),
        ([(100, 110)], [(10, 20), (105, 106), (195, 196)], (1, 1, 0)),
    ],
)
def test_each_rule_holds_at_its_edge(seizures, alarms, counts):
    known = official(seizures, alarms)
    assert count_events(seizures, alarms) == counts == (known.refTrue, known.tp, known.fp)


@pytest.mark.parametrize("period_s", [1, 40, 450, 1300, 9999])
def test_the_table_s_scores_are_those_of_timescoring(period_s):
    seizures = [(400, 460), (500, 520), (1500, 2000), (3000, 3020)]
    tables = tables_of(seizures, lambda ends: ends % period_s == 0)
    found = tables["candidates"].sort_values("onset_s")
    known = official(seizures, zip(found["onset_s"], found["onset_s"] + found["duration_s"], strict=True))
    assert tables["detection"].loc[:, COLUMNS].iloc[0].tolist() == pytest.approx(
        [known.sensitivity, known.precision, known.f1, known.fpRate], nan_ok=True
    )


def test_an_alarm_that_never_stops_is_false_every_five_minutes():
    found = tables_of([(1000, 1060)], lambda ends: ends > 0)["detection"].iloc[0]
    assert found[COLUMNS].tolist() == pytest.approx([1, 1 / 12, 2 / 13, 11 * 24])


def test_a_mark_counts_only_as_far_as_the_recording_goes():
    assert tables_of([(3500, 9000)], lambda ends: ends > 3550)["detection"]["szcore_sensitivity"].item() == 1
