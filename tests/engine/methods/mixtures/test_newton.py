import math

import numpy as np
import pytest
from scipy import special

import somnarium
from somnarium.methods.mixtures import _likelihood, _special
from somnarium.methods.mixtures._window import whiten
from somnarium.methods.mixtures.density import symmetric_power

EXACT = np.empty((0, 0), dtype=np.float32)


def point(size, seed):
    rng = np.random.default_rng(seed)
    data = whiten(rng.standard_t(5, size=(size, 700)), zero_mean=False).data
    factor = np.eye(size) + 0.2 * rng.normal(size=(size, size))
    precision = factor @ factor.T
    location, slant = 0.3 * rng.normal(size=size), rng.normal(size=size)
    theta = np.concatenate([location, slant, precision[np.tril_indices(size)], [rng.uniform(0, 4)]])
    return data, theta, np.linalg.inv(precision)


@pytest.mark.parametrize("size", [1, 2, 5])
def test_the_compiled_likelihood_is_the_sum_of_the_plain_density(size):
    data, theta, scale = point(size, seed=size)
    skew = symmetric_power(scale, 0.5) @ theta[size : 2 * size]
    plain = somnarium.log_density(
        data.T, location=theta[:size], scale=scale, dof=math.exp(theta[-1]), skew=skew
    )
    assert _likelihood.evaluate(data, EXACT, theta, True, 1)[0] == pytest.approx(plain.sum(), abs=1e-7)


@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.parametrize("heavy_tailed", [True, False])
def test_gradient_and_hessian_match_finite_differences(size, heavy_tailed):
    data, theta, _ = point(size, seed=10 + size)
    theta = theta if heavy_tailed else theta[: 2 * size]
    _, gradient, hessian = _likelihood.evaluate(data, EXACT, theta, True, 1)
    for i, nudge in enumerate(1e-5 * np.eye(len(theta))):
        above, below = (_likelihood.evaluate(data, EXACT, theta + sign * nudge, True, 1) for sign in (1, -1))
        assert gradient[i] == pytest.approx((above[0] - below[0]) / 2e-5, rel=1e-5, abs=1e-4)
        assert hessian[i:, i] == pytest.approx((above[1] - below[1])[i:] / 2e-5, rel=1e-4, abs=1e-2)


@pytest.mark.parametrize("s", [-1e6, -300, -38, -8, -1, 0, 1e-9, 0.5, 3, 8.4, 40])
def test_the_skewing_function_holds_far_into_both_tails(s):
    slope, curvature, scratch = np.zeros((3, 1))
    value = _special.probit_terms(np.array([float(s)]), 1, slope, curvature, scratch)
    assert value == pytest.approx(special.log_ndtr(s), rel=1e-10, abs=1e-10)
    assert slope[0] == pytest.approx(
        math.sqrt(2 / math.pi) / special.erfcx(-s / math.sqrt(2)), rel=1e-9, abs=1e-10
    )


@pytest.mark.parametrize("heavy_tailed", [True, False])
def test_a_rough_pass_is_close_to_the_exact_one(heavy_tailed):
    data, theta, _ = point(4, seed=3)
    theta = theta if heavy_tailed else theta[:8]
    exact, rough = (
        _likelihood.evaluate(data, own, theta, True, 1) for own in (EXACT, data.astype(np.float32))
    )
    assert 0 < abs(rough[0] - exact[0]) < 0.01
    assert rough[1] == pytest.approx(exact[1], rel=1e-3, abs=0.02)
