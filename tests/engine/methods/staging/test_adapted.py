from itertools import product

import numpy as np
import pytest

from somnarium.methods.staging.adapted import adapted, smoothed


def test_smoothing_is_the_sum_over_all_paths_and_a_left_out_epoch_tells_nothing():
    probabilities = np.random.default_rng(0).dirichlet(np.ones(5), 4)
    probabilities[2] = np.nan
    expected = np.zeros((4, 5))
    for path in product(range(5), repeat=4):
        steps = np.where(np.diff(path) == 0, 0.6, 0.1)
        expected[range(4), path] += steps.prod() * np.nanprod(probabilities[range(4), path])
    assert smoothed(probabilities) == pytest.approx(expected / expected.sum(axis=1, keepdims=True))


def test_the_nights_own_spectra_mend_a_run_of_doubtful_epochs_and_the_mean_confidence_stays():
    rng, stages = np.random.default_rng(0), np.repeat([0, 2, 3, 2], 50)
    spectra = rng.normal(size=(5, 40))[stages] + rng.normal(size=(200, 40))
    probabilities = 0.03 + 0.85 * np.eye(5)[stages]
    probabilities[60:70] = [0.02, 0.02, 0.3, 0.64, 0.02]
    mended = adapted([probabilities], [spectra])
    assert mended.argmax(axis=1).tolist() == stages.tolist()
    assert mended.max(axis=1).mean() == pytest.approx(probabilities.max(axis=1).mean(), abs=1e-4)


@pytest.mark.parametrize("stages", [[2] * 40, [2] * 39 + [0], [0, 1, 2, 3, 4] * 2, [0, 0, 2, 2]])
def test_a_short_night_or_one_of_a_single_stage_keeps_its_sure_stages(stages):
    probabilities = 0.001 + 0.995 * np.eye(5)[stages]
    result = adapted([probabilities], [np.random.default_rng(0).normal(size=(len(stages), 40))])
    assert result.sum(axis=1) == pytest.approx(1)
    assert np.mean(result.argmax(axis=1) == stages) >= 0.8
