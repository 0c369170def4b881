import numpy as np
import pytest

from somnarium import Scoring
from somnarium.methods.staging.checks import check_scoring
from somnarium.reading.scorings.stages import SLEEP_STAGES

RNG = np.random.default_rng(0)
CODES = np.repeat(RNG.integers(5, size=100), RNG.integers(2, 14, size=100))
PREDICTED = np.where(RNG.random(len(CODES)) < 0.2, RNG.integers(-1, 5, size=len(CODES)), CODES)


def advice(codes, relabel=None, onset_s=0):
    stages = [(relabel or {}).get(SLEEP_STAGES[code], SLEEP_STAGES[code]) for code in codes]
    check = check_scoring(
        Scoring(stages=stages, epoch_s=30, onset_s=onset_s), PREDICTED[: len(codes)], 30, 120
    )
    return check.shift_s, check.relabel


@pytest.mark.parametrize("onset_s", [0, 300, -3600])
@pytest.mark.parametrize("exchange", [{}, {"N1": "R", "R": "N1"}])
def test_a_shift_and_an_exchange_are_undone_alone_or_together(onset_s, exchange):
    assert advice(CODES, exchange, onset_s) == (-onset_s, exchange)


def test_stage_4_is_no_wrong_code():
    assert advice(CODES, {"N3": "N4"}) == (0, {})


def test_another_nights_scoring_gets_no_correction():
    assert advice(CODES[::-1]) == (0, {})


def test_a_few_epochs_get_no_correction():
    assert advice(CODES[:60], onset_s=300) == (0, {})


def test_wake_against_stages_3_and_4_is_too_little_to_call_a_code_wrong():
    scoring = Scoring(stages=["W"] * 100 + ["N3"] * 50 + ["N4"] * 50, epoch_s=30)
    check = check_scoring(scoring, np.repeat([4, 2, 3], [100, 50, 50]), 30, 10)
    assert (check.checked, check.relabel) == (False, {})
