import numpy as np
import pytest
from scipy.signal.windows import dpss

from somnarium import read_recording
from somnarium.methods.spectra import aperiodic
from somnarium.methods.spectra.multitaper import CENTRES_HZ, multitaper, slepian_tapers
from somnarium.simulated.night import simulate_night
from tests.shared import data

FITTED = CENTRES_HZ > 2


def assert_as_specparam(density):
    from specparam import SpectralModel

    theirs = SpectralModel(
        peak_width_limits=aperiodic.WIDTHS_HZ,
        max_n_peaks=aperiodic.MOST_PEAKS,
        min_peak_height=aperiodic.LOWEST_PEAK,
        verbose=False,
    )
    theirs.fit(CENTRES_HZ[FITTED], density[FITTED])
    ours = aperiodic.fit_aperiodic(CENTRES_HZ[FITTED], density[FITTED])
    np.testing.assert_allclose([ours.offset, ours.exponent], theirs.get_params("aperiodic"), atol=0.005)
    np.testing.assert_allclose(ours.peaks, theirs.get_params("periodic").reshape(-1, 3), atol=0.05)


def test_each_stage_of_a_simulated_night_is_fitted_as_by_specparam():
    night = simulate_night(40, rate_hz=100)
    density = multitaper(night.samples[:, 2].reshape(40, -1), 100)
    for stage in set(night.stages):
        assert_as_specparam(density[np.array(night.stages) == stage].mean(axis=0))


@pytest.mark.parametrize("number", [2, 4, 5, 6, 7, 8])
def test_real_sleep_is_fitted_as_by_specparam(number):
    samples = read_recording(data(f"sleep/dreams-spindles/excerpt{number}.edf")).read("CZ-A1")
    assert_as_specparam(multitaper(samples.reshape(60, -1), len(samples) / 1800).mean(axis=0))


def test_the_tapers_are_scipy_s_but_for_their_signs():
    np.testing.assert_allclose(np.abs(slepian_tapers(1000) @ dpss(1000, 2.5, 4).T), np.eye(4), atol=1e-5)
