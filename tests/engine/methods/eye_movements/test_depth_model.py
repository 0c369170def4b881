import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.naive_bayes import GaussianNB

from somnarium.methods.eye_movements.model import Gaussians, class_codes, stage_moments
from somnarium.methods.eye_movements.signals import delta_activity, mapped_activity, second_peaks

RNG = np.random.default_rng(0)
STAGES = RNG.choice(6, 3000, p=[0.1, 0.05, 0.45, 0.1, 0.1, 0.2])
SIGNALS = RNG.uniform(0, 1 + STAGES[:, None], (3000, 5)) * [0.1, 0.1, 0.1, 0.1, 20]


def test_a_second_has_the_largest_amplitude_that_touches_it():
    rows = [(0.5, 1.5, "slow", 30), (1.2, 0.1, "slow", 40), (2.9, 0.3, "blink", 9)]
    peaks = second_peaks(pd.DataFrame(rows, columns=["onset_s", "duration_s", "kind", "amplitude"]), 4)
    assert peaks.T.tolist() == [[0, 0, 9, 9], [0, 0, 0, 0], [30, 40, 0, 0], [0, 0, 0, 0]]


@pytest.mark.parametrize("order", [50, 100])
def test_smoothing_and_mapping_follow_the_papers_equations(order):
    weights = np.array([n if n <= order / 2 + 1 else order + 2 - n for n in range(1, order + 2)])
    expected = 1 - np.exp(-np.convolve(SIGNALS[:, 0], weights / weights.sum(), "valid"))
    np.testing.assert_allclose(mapped_activity(SIGNALS, order)[order // 2 : -order // 2, 0], expected)


def test_seconds_left_out_stay_empty_and_do_not_dilute_their_neighbours():
    peaks = np.where(np.arange(300) // 30 == 4, np.nan, 1.0)[:, None]
    np.testing.assert_allclose(mapped_activity(peaks, 100), 1 - np.exp(-peaks))


def test_delta_is_the_peak_to_peak_in_its_band_without_brief_bursts():
    times = np.arange(6000) / 100
    wave = 20 * np.sin(2 * np.pi * 1.5 * times) * np.where(times // 2 == 15, 4, 1)
    activity = delta_activity(wave + 50 * np.sin(2 * np.pi * 10 * times) + 300)
    np.testing.assert_allclose(activity[5:-5], 40, rtol=0.1)


@pytest.mark.parametrize("grouping", ["stages", "wake_nrem_rem", "nrem_or_not"])
@pytest.mark.parametrize("width", [4, 5])
def test_the_posterior_matches_scikit_learn(grouping, width):
    model = Gaussians.fit(stage_moments(SIGNALS, STAGES), grouping, 1e-9)
    theirs = GaussianNB(var_smoothing=0).fit(SIGNALS[:, :width], class_codes(grouping)[STAGES])
    expected = theirs.predict_proba(SIGNALS[:, :width])
    np.testing.assert_allclose(model.posterior(SIGNALS, delta=width == 5), expected, atol=1e-9)


def test_a_silent_detector_gets_the_floor_and_an_unseen_stage_no_probability():
    signals = SIGNALS * [0, 1, 1, 1, 1]
    model = Gaussians.fit(stage_moments(signals, np.where(STAGES == 1, -1, STAGES)), "stages", 0.005)
    assert {row[0] for row in model.variances} == {0.005}
    posterior = model.posterior(np.array([[1, 0.2, 0.2, 0.2, np.nan], [np.nan] * 5]))
    odds = model.priors * stats.norm.pdf(0.2, model.means, np.sqrt(model.variances))[:, 1:4].prod(axis=1)
    np.testing.assert_allclose(posterior[0], np.insert(odds / odds.sum(), 1, 0))
    assert np.isnan(posterior[1]).all()
