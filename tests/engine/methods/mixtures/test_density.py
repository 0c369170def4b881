import math

import numpy as np
import pytest
from scipy import integrate, stats

import somnarium
from somnarium.methods.mixtures.density import marginals

PLANE = {"location": np.array([1.0, -2.0]), "scale": np.array([[4.0, 1.5], [1.5, 2.0]])}


@pytest.mark.parametrize("dof", [1, 2.5, 30, math.inf])
@pytest.mark.parametrize("skew", [0, -0.7, 6])
def test_the_density_of_one_channel_integrates_to_one(dof, skew):
    def density(x):
        return np.exp(somnarium.log_density([x], location=3, scale=25, dof=dof, skew=skew))[0]

    assert integrate.quad(density, -np.inf, np.inf)[0] == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("dof", [4, math.inf])
def test_the_density_of_two_channels_integrates_to_one_and_to_its_marginal(dof):
    parameters = PLANE | {"dof": dof, "skew": np.array([2.0, -1.0])}
    axis = 3 * np.sinh(np.linspace(-4.5, 4.5, 901))
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    joint = np.exp(somnarium.log_density(grid.reshape(-1, 2), **parameters)).reshape(grid.shape[:2])
    first_channel = integrate.simpson(joint, x=axis)
    assert integrate.simpson(first_channel, x=axis) == pytest.approx(1, abs=1e-4)
    assert marginals(np.eye(2), **parameters)[0].density(axis) == pytest.approx(first_channel, abs=1e-5)


def test_without_skew_it_is_scipys_multivariate_t():
    x = np.random.default_rng(0).normal(size=(20, 2))
    expected = stats.multivariate_t(PLANE["location"], PLANE["scale"], df=3).logpdf(x)
    assert somnarium.log_density(x, **PLANE, dof=3, skew=[0, 0]) == pytest.approx(expected)


def test_draws_follow_the_density():
    parameters = PLANE | {"dof": 3, "skew": np.array([2.0, -1.0])}
    axis = np.sinh(np.linspace(-6, 6, 4001))
    cdf = integrate.cumulative_trapezoid(marginals(np.eye(2), **parameters)[1].density(axis), axis, initial=0)
    draws = somnarium.sample(20_000, **parameters, seed=3)[:, 1]
    assert stats.kstest(draws, lambda x: np.interp(x, axis, cdf)).pvalue > 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dof": 0}, "dof is 0"),
        ({"skew": [1]}, "shapes"),
        ({"scale": [[1, 2], [2, 1]]}, "positive definite"),
        ({"scale": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"location": [0, math.nan]}, "finite"),
    ],
)
def test_impossible_parameters_are_refused(change, message):
    with pytest.raises(somnarium.InputError, match=message):
        somnarium.sample(5, **PLANE | {"dof": 3, "skew": [0, 0]} | change)
