import math

import numpy as np
import pytest

import somnarium
from somnarium.methods.mixtures.fitting import fit_models
from somnarium.methods.mixtures.models import MODELS
from tests.shared import data, reference


def random_truth(seed, size=3):
    rng = np.random.default_rng(seed)
    factor = np.eye(size) + 0.4 * rng.normal(size=(size, size))
    return {
        "location": rng.normal(0, 5, size),
        "scale": 100 * factor @ factor.T,
        "dof": rng.uniform(2, 9),
        "skew": rng.uniform(0.5, 2, size) * rng.choice([-1, 1], size),
    }


def window(seed, size=3, n=2000):
    return somnarium.sample(n, **random_truth(seed, size), seed=seed)


def test_the_best_known_maxima_of_real_windows_are_reached():
    misses = []
    for case in reference("fits"):
        recording = somnarium.read_recording(data(case["file"]))
        x = recording.read(case["channels"], start_s=case["start_s"], stop_s=case["stop_s"])
        fits = fit_models(x, case["log_likelihood"])
        gaps = {name: fits[name].log_likelihood - best for name, best in case["log_likelihood"].items()}
        misses += [(case["file"], name, gap) for name, gap in gaps.items() if gap < -0.05]
        if abs(gaps["skew_scale_mixture"]) < 0.05:
            assert fits["skew_scale_mixture"].features == pytest.approx(case["features"], rel=0.02, abs=0.005)
    assert len(misses) <= 2, misses


@pytest.mark.parametrize("seed", range(4))
def test_sampled_parameters_are_recovered(seed):
    truth = random_truth(seed)
    result = somnarium.fit(somnarium.sample(60_000, **truth, seed=seed))
    assert result.converged
    assert result.dof == pytest.approx(truth["dof"], rel=0.06)
    assert result.location == pytest.approx(truth["location"], abs=0.4)
    assert result.skew == pytest.approx(truth["skew"], abs=0.12)
    assert np.linalg.norm(result.scale - truth["scale"]) < 0.04 * np.linalg.norm(truth["scale"])


@pytest.mark.parametrize("model", ["scale_mixture", "skew_scale_mixture"])
def test_tails_too_heavy_to_have_a_mean_are_recovered(model):
    x = somnarium.sample(20_000, location=np.zeros(8), scale=np.eye(8) + 0.5, dof=0.5, skew=np.zeros(8))
    assert somnarium.fit(x, model).dof == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["newton", "em"])
@pytest.mark.parametrize("zero_mean", [False, True])
def test_the_reported_likelihood_is_that_of_the_reported_parameters(model, method, zero_mean):
    x = window(1)
    result = somnarium.fit(x, model, method, zero_mean)
    density = somnarium.log_density(
        x, location=result.location, scale=result.scale, dof=result.dof, skew=result.skew
    )
    assert result.log_likelihood == pytest.approx(density.sum(), abs=1e-5)
    assert result.location.any() != zero_mean
    assert result.skew.any() == MODELS[model].skewed


@pytest.mark.parametrize(
    ("model", "count"),
    [
        ("skew_scale_mixture", 13),
        ("scale_mixture", 10),
        ("skew_gaussian", 12),
        ("gaussian", 9),
        ("cauchy", 9),
    ],
)
def test_bic_counts_the_free_parameters(model, count):
    result = somnarium.fit(window(0), model)
    assert result.n_parameters == count
    assert result.bic == pytest.approx(-2 * result.log_likelihood + count * math.log(2000))
    assert somnarium.fit(window(0), model, zero_mean=True).n_parameters == count - 3


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("gain", [1e-6, 1e3])
def test_a_change_of_unit_rescales_the_fit(model, gain):
    x = window(2)
    before, after = somnarium.fit(x, model), somnarium.fit(gain * (x + 7000), model)
    assert after.log_likelihood == pytest.approx(before.log_likelihood - x.size * math.log(gain), abs=1e-4)
    assert after.location / gain - 7000 == pytest.approx(before.location, abs=1e-2)
    assert after.scale / gain**2 == pytest.approx(before.scale, rel=1e-3)
    assert after.skew == pytest.approx(before.skew, abs=1e-3)
    assert after.dof == pytest.approx(before.dof, rel=1e-3)


def test_channels_in_very_different_units_give_the_same_likelihood():
    x = window(5)
    mixed = somnarium.fit(x * [1e-6, 1, 1e6])
    assert mixed.log_likelihood == pytest.approx(somnarium.fit(x).log_likelihood, abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_a_change_of_channel_order_permutes_the_fit(model):
    x, order = window(3, size=4), [2, 0, 3, 1]
    before, after = somnarium.fit(x, model), somnarium.fit(x[:, order], model)
    assert after.log_likelihood == pytest.approx(before.log_likelihood, abs=1e-4)
    assert after.skew == pytest.approx(before.skew[order], abs=1e-3)
    assert after.scale == pytest.approx(before.scale[np.ix_(order, order)], rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("zero_mean", [False, True])
def test_newton_never_ends_below_em(seed, zero_mean):
    x = window(seed, size=1 + seed % 3, n=600)
    newton, em = (fit_models(x, MODELS, method=method, zero_mean=zero_mean) for method in ("newton", "em"))
    for model in MODELS:
        assert newton[model].log_likelihood >= em[model].log_likelihood - 1e-5
    assert em["scale_mixture"].log_likelihood == pytest.approx(
        newton["scale_mixture"].log_likelihood, abs=0.01
    )


def test_em_reaches_the_same_maximum_where_there_is_only_one():
    newton, em = (somnarium.fit(window(0), method=method) for method in ("newton", "em"))
    assert em.log_likelihood == pytest.approx(newton.log_likelihood, abs=0.01)


@pytest.mark.parametrize("seed", range(40))
def test_no_model_scores_under_one_that_it_contains(seed):
    rng = np.random.default_rng(seed)
    draw = [rng.normal, rng.uniform, rng.exponential, rng.lognormal, rng.laplace][seed % 5]
    fits = fit_models(draw(size=(rng.integers(40, 1500), rng.integers(1, 5))), MODELS)
    value = {name: result.log_likelihood + 1e-4 for name, result in fits.items()}
    assert value["skew_scale_mixture"] >= fits["scale_mixture"].log_likelihood
    assert value["scale_mixture"] >= fits["cauchy"].log_likelihood
    assert value["skew_gaussian"] >= fits["gaussian"].log_likelihood
    for larger, smaller in [("scale_mixture", "gaussian"), ("skew_scale_mixture", "skew_gaussian")]:
        stopped = fits[larger].dof_at_limit or fits[larger].skew_at_limit
        assert stopped or value[larger] >= fits[smaller].log_likelihood


def test_fitting_models_together_changes_nothing():
    together = fit_models(window(4), MODELS)
    assert all(
        somnarium.fit(window(4), name).log_likelihood == together[name].log_likelihood for name in MODELS
    )


def test_light_tails_stop_at_the_limit_and_are_flagged():
    result = somnarium.fit(np.random.default_rng(0).uniform(size=(3000, 2)), "scale_mixture")
    assert (result.dof, result.dof_at_limit, result.converged) == (1000, True, True)


def test_a_sharp_edge_stops_the_skew_and_is_flagged():
    result = somnarium.fit(np.random.default_rng(0).exponential(size=60), "skew_gaussian")
    assert result.skew_at_limit
    assert not result.converged


def spoil(change):
    x = window(0)
    change(x)
    return x


@pytest.mark.parametrize("method", ["newton", "em"])
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.zeros((4, 4, 4)), "shape"),
        (np.zeros((0, 2)), "0 samples"),
        (window(0).T, "transposed"),
        (window(0)[:12], "needs 14"),
        ([["a", "b"]] * 30, "not an array of numbers"),
        (window(0) * 1j, "complex"),
        (window(0) * 1e200, "too large"),
        (spoil(lambda x: np.put(x, 16, np.nan)), r"x\[5, 1\] is nan"),
        (spoil(lambda x: np.put(x, 0, np.inf)), "is inf"),
        (spoil(lambda x: x[:, 2].fill(3.3)), "Channel 2 is flat"),
        (spoil(lambda x: np.copyto(x[:, 2], x[:, 0])), "Channels 0, 2 are linearly dependent"),
        (window(0) - window(0).mean(axis=1, keepdims=True), "linearly dependent"),
        (spoil(lambda x: x[:1500].fill(0)), "no maximum"),
    ],
)
def test_a_window_without_a_fit_gets_a_clear_error(x, message, method):
    with pytest.raises(somnarium.InputError, match=message):
        somnarium.fit(x, method=method)


@pytest.mark.parametrize("options", [{"model": "student"}, {"method": "bfgs"}])
def test_an_unknown_model_or_method_lists_the_known_ones(options):
    with pytest.raises(somnarium.InputError, match="expected"):
        somnarium.fit(window(0), **options)


@pytest.mark.parametrize("seed", range(60))
def test_awkward_windows_give_finite_numbers_or_our_own_error(seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(rng.choice([0.3, 1, 50]), size=(rng.integers(20, 400), rng.integers(1, 4)))
    x = [np.round(x), np.clip(x, -0.5, 0.5), np.sign(x), np.abs(x) ** 3, np.cumsum(x, axis=0)][seed % 5]
    for model in MODELS:
        try:
            result = somnarium.fit(x, model, zero_mean=seed % 3 == 0)
        except somnarium.InputError:
            continue
        assert np.isfinite([result.bic, *result.location, *result.skew, *result.scale.ravel()]).all()
