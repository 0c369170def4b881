import numpy as np
import pytest
from scipy import stats

import somnarium
from somnarium.methods.superstatistics import separability
from somnarium.methods.superstatistics.densities import grid_for, kernel_density
from somnarium.methods.superstatistics.hyperparameters import correlation, hyper_parameters

EPOCHS = np.random.default_rng(0).gamma(2, size=(3, 3840)).cumsum(axis=1) % 50 + 1000


def plain_correlation(x, y, lag):
    x, y = stats.zscore(x), stats.zscore(y)
    return np.mean(x[: len(x) - lag] * y[lag:])


def clusters(n_points):
    rng = np.random.default_rng(1)
    labels = rng.choice(3, n_points, p=[0.6, 0.3, 0.1])
    return (rng.normal(size=(n_points, 3)) + labels[:, None]) * [1, 100, 0.01], labels


def all_distances(points):
    scores = stats.zscore(points)
    return np.linalg.norm(scores[:, None] - scores, axis=2) + np.diag(np.full(len(points), np.nan))


def test_hyper_parameters_are_the_population_moments_and_the_nearest_lag_to_300_ms():
    expected = [(x.std(), stats.kurtosis(x), stats.skew(x), plain_correlation(x, x, 38)) for x in EPOCHS]
    assert hyper_parameters(EPOCHS, 128).to_numpy() == pytest.approx(np.array(expected), rel=1e-9)


def test_cross_correlation_takes_the_second_channel_later_at_a_positive_lag():
    x, y = stats.zscore(EPOCHS[:2], axis=1)
    expected = [
        plain_correlation(y, x, 2),
        plain_correlation(y, x, 1),
        *(plain_correlation(x, y, k) for k in range(3)),
    ]
    assert correlation(x[None], y[None], 2)[0] == pytest.approx(expected)


def test_the_kernel_density_of_gaussian_values_is_the_gaussian_density():
    values = np.random.default_rng(0).normal(5, 2, 50_000)
    grid = grid_for(values, trimmed=0.001)
    assert kernel_density(values, grid) == pytest.approx(stats.norm.pdf(grid, 5, 2), abs=0.01)


def test_gdv_is_the_papers_formula():
    points, labels = clusters(200)
    distances = all_distances(points) / 2
    means = np.array(
        [[np.nanmean(distances[labels == a][:, labels == b]) for b in range(3)] for a in range(3)]
    )
    value = somnarium.gdv(points, labels)
    assert value == pytest.approx((np.diag(means).mean() - means[np.triu_indices(3, 1)].mean()) / np.sqrt(3))
    assert value.standard_error == 0


def test_a_sampled_gdv_scatters_about_the_exact_one_by_its_standard_error(monkeypatch):
    points, labels = clusters(300)
    exact = somnarium.gdv(points, labels)
    for name, value in {"EXACT_PAIRS": 0, "_SAMPLED_PAIRS": 5000, "_AT_ONCE": 15_000}.items():
        monkeypatch.setattr(separability, name, value)
    estimates = [somnarium.gdv(points, labels, seed=seed) for seed in range(100)]
    errors = np.array([(estimate - exact) / estimate.standard_error for estimate in estimates])
    assert (errors.mean(), errors.std()) == pytest.approx((0, 1), abs=0.25)


def test_csi_is_the_papers_formula_without_coincident_points():
    points, labels = clusters(200)
    points[:10] = points[10:20]
    distances, same = all_distances(points), labels[:, None] == labels
    own, other = (np.nanmin(np.where(mask, distances, np.nan), axis=1) for mask in (same, ~same))
    assert somnarium.csi(points, labels) == pytest.approx(np.log(other[20:] / own[20:]).mean())


@pytest.mark.parametrize("measure", [separability.gdv, separability.csi])
@pytest.mark.parametrize(
    ("points", "labels", "message"),
    [
        ([1, 2, 3], "aab", "two points in each"),
        ([1, 2, 3], "aaa", "two classes"),
        ([1, 2, 3, np.nan], "aabb", "NaN"),
        ([1, 2, 3], "aabb", "one label for each point"),
    ],
)
def test_points_that_have_no_separability_are_refused(measure, points, labels, message):
    with pytest.raises(somnarium.InputError, match=message):
        measure(points, list(labels))
