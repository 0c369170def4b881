import numpy as np
import pytest
from scipy import linalg, signal
from statsmodels.regression.linear_model import yule_walker

from somnarium import InputError, itakura_distance
from somnarium.methods.autoregression.distance import Reduced, mean_distance
from somnarium.methods.autoregression.fits import NOISE_RATIO, aic, fit_epochs, spectra, standardised
from somnarium.methods.autoregression.kalman import kalman_track

FIRST, SECOND = np.array([1.2, -0.9, 0.5, -0.3]), np.array([0.4, 0.2, -0.4, 0.3])


def process(coefficients, n=3000, seed=0):
    return signal.lfilter([1], [1, *-coefficients], np.random.default_rng(seed).normal(size=n))


X, Y = process(FIRST), process(SECOND, 2000, seed=1)


@pytest.mark.filterwarnings("ignore:yule_walker currently returns")
@pytest.mark.parametrize("order", [1, 4, 20])
def test_yule_walker_matches_statsmodels(order):
    theirs = yule_walker(X + 7, order, method="mle")[0]
    np.testing.assert_allclose(-fit_epochs(X[None] + 7, order)[0][0, 1:], theirs, atol=1e-12)


@pytest.mark.parametrize("estimator", ["yule_walker", "kalman"])
def test_the_distance_is_the_papers_formula(estimator):
    a, b = (fit_epochs(own[None], 4, estimator)[0][0] for own in (X, Y))
    centred = X - X.mean(), Y - Y.mean()
    rx, ry = (linalg.toeplitz(np.correlate(own, own, "full")[len(own) - 1 :][:5]) for own in centred)
    expected = (np.log(b @ rx @ b / (a @ rx @ a)) + np.log(a @ ry @ a / (b @ ry @ b))) / 2
    assert itakura_distance(X, Y, estimator=estimator) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("estimator", ["yule_walker", "kalman"])
def test_the_distance_is_symmetric_zero_for_equals_and_blind_to_gain(estimator):
    distance = itakura_distance(X, Y, estimator=estimator)
    assert itakura_distance(Y, X[:, None], estimator=estimator) == distance
    assert itakura_distance(X, X, estimator=estimator) == 0
    assert itakura_distance(X * 1e-170, 5 - Y * 1e6, estimator=estimator) == pytest.approx(distance)


def test_yule_walker_is_never_negative_even_between_near_copies_and_sines():
    rng, sine = np.random.default_rng(0), np.sin(np.arange(3000) / 30)
    for own in (X, sine, X.cumsum().cumsum()):
        for gain in rng.lognormal(0, 3, 20):
            assert 0 <= itakura_distance(own, own * gain, 8) < 1e-9
    assert 0 < itakura_distance(sine, X.cumsum(), 8) < np.inf


def test_the_mean_over_all_pairs_leaves_out_an_epoch_with_itself():
    epochs = np.concatenate([X, Y]).reshape(5, -1)
    each = np.array([[itakura_distance(x, y) for y in epochs] for x in epochs])
    first, second = (Reduced.of(*fit_epochs(own, 4), "yule_walker") for own in (epochs[:3], epochs[3:]))
    assert mean_distance(first) == pytest.approx(each[:3, :3].sum() / 6)
    assert mean_distance(first, second) == pytest.approx(each[:3, 3:].mean())


def test_the_kernel_matches_the_appendix_written_plainly():
    x, theta, p, track = standardised(X[None, :500])[0], np.zeros(4), 1e4 * np.eye(4), []
    for t in range(4, len(x)):
        phi, p = x[t - 4 : t][::-1], p + 1e-4 * np.eye(4)
        gain = p @ phi / (phi @ p @ phi + 1)
        theta, p = theta + gain * (x[t] - phi @ theta), p - np.outer(gain, phi) @ p
        track.append(theta)
    np.testing.assert_allclose(kalman_track(x, 4, 1e-4)[4:], track, atol=1e-8)


def test_the_kalman_filter_recovers_a_known_process():
    filters = fit_epochs(process(FIRST, 7680)[None], 4, "kalman")[0]
    np.testing.assert_allclose(-filters[0, 1:], FIRST, atol=0.04)


def test_the_kalman_filter_follows_a_change_which_a_fixed_model_would_not():
    changing = standardised(np.concatenate([process(FIRST, 6000), process(SECOND, 8000, seed=1)])[None])[0]
    track = kalman_track(changing, 4, NOISE_RATIO)
    np.testing.assert_allclose(track[5999], FIRST, atol=0.08)
    np.testing.assert_allclose(track[-1], SECOND, atol=0.08)
    assert np.abs(kalman_track(changing, 4, 0.0)[-1] - SECOND).max() > 0.2


def test_aic_picks_the_true_order():
    assert aic(standardised(process(FIRST, 60_000).reshape(20, -1)), 12).mean(axis=0).argmin() + 1 == 4


def test_the_spectrum_is_that_of_the_signal_scaled_to_a_power_of_one():
    long = process(FIRST, 200_000)
    frequencies, welch = signal.welch(long / long.std(), 100, nperseg=256, detrend=False)
    np.testing.assert_allclose(
        spectra(*fit_epochs(long[None], 4), frequencies, 100)[0, 1:-1], welch[1:-1], rtol=0.12
    )


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.ones(100), {}, "constant"),
        (np.append(X, np.nan), {}, "NaN"),
        (X[:10], {}, "at least 25"),
        (X.reshape(-1, 2), {}, "one channel"),
        (X, {"order": 0}, "order is 0"),
        (X, {"estimator": "burg"}, "burg"),
        (X, {"burn_in": 1}, "burn_in"),
    ],
)
def test_what_has_no_distance_is_refused(x, options, message):
    with pytest.raises(InputError, match=message):
        itakura_distance(x, Y, **options)
