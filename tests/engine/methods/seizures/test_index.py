"""The methods on arrays, each against a plain calculation."""

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import somnarium
from benchmarks.plain_em import plain_em
from somnarium.methods.scalp import nearest_to_cz, regions
from somnarium.methods.seizures.combined import held_out_scores
from somnarium.methods.seizures.entropy import approximate_entropy
from somnarium.methods.seizures.flags import describe_seconds, second_flags
from somnarium.methods.seizures.marks import stretches_of, window_labels
from somnarium.methods.seizures.sliding import sliding_fits
from somnarium.methods.statistics.resampling import auc_interval, mean_interval, subject_counts
from somnarium.methods.statistics.roc import auc, roc_curve
from tests.shared import reference
from tests.synthetic import noise


def student(size, dof, n):
    return stats.multivariate_t(shape=np.eye(size) + 0.5, df=dof, seed=1).rvs(n).reshape(n, size)


def dof_of(x):
    return sliding_fits(x, [0], len(x), bic=False).dof[0]


@pytest.mark.parametrize(
    ("size", "dof", "n"), [(1, 3, 100), (3, 0.7, 2001), (4, 12, 2048), (5, 5, 700), (19, 5, 3000)]
)
def test_the_fit_and_the_three_bics_match_plain_ones(size, dof, n):
    x = student(size, dof, n + 200)
    found, x = sliding_fits(x, [0, 200], n, bic=True), x[200:]
    dof, scale = plain_em(x, 1e-13)
    cauchy = scale
    for _ in range(500):
        cauchy = (x.T * (1 + size) / (1 + (x @ np.linalg.inv(cauchy) * x).sum(axis=1))) @ x / n
    models = [
        stats.multivariate_t(shape=scale, df=dof),
        stats.multivariate_normal(cov=x.T @ x / n),
        stats.multivariate_t(shape=cauchy, df=1),
    ]
    counts = size * (size + 1) // 2 + np.array([1, 0, 0])
    assert found.dof[1] == pytest.approx(dof, rel=1e-4)
    assert found.bic[1] == pytest.approx(
        counts * np.log(n) - [2 * m.logpdf(x).sum() for m in models], abs=0.05
    )


def test_a_window_s_fit_depends_on_no_other_window():
    x = np.vstack([student(3, 1, 1500), student(3, 30, 1500)])
    every, alone = (sliding_fits(x, firsts, 1100, bic=True) for firsts in ([0, 900, 1800], [1800]))
    assert (every.dof[2], *every.bic[2]) == (alone.dof[0], *alone.bic[0])


@pytest.mark.parametrize("share", [0.01, 0.05, 0.6])
def test_an_artefact_ten_thousand_times_the_eeg_is_fitted(share):
    rng = np.random.default_rng(0)
    x = student(6, 10, 2000)
    x[: int(2000 * share)] += 1e4 * np.outer(rng.normal(size=int(2000 * share)), rng.normal(size=6))
    assert dof_of(x) == pytest.approx(plain_em(np.linalg.qr(x)[0], 1e-12)[0], rel=1e-3)


def test_the_fit_ignores_units_and_mixing():
    x = student(4, 4, 1500)
    mixing = np.random.default_rng(0).normal(size=(4, 4)) * [1e-6, 1, 1, 1e4]
    assert dof_of(x @ mixing) == pytest.approx(dof_of(x), rel=1e-4)


def test_light_tails_stop_at_the_cap():
    assert dof_of(np.random.default_rng(0).uniform(-1, 1, (1500, 2))) == 1000


def test_a_likelihood_without_a_maximum_gives_no_number():
    x = student(3, 5, 1500)
    assert np.isnan(dof_of(x[:, [0, 1, 0]]))
    x[:1000] = 0
    assert np.isnan(dof_of(x))


@pytest.mark.parametrize("x", [noise(9), noise(0.1), np.round(noise(5) / 8), np.sin(np.arange(500) / 9)])
def test_entropy_matches_its_definition(x):
    def phi(m):
        runs = np.lib.stride_tricks.sliding_window_view(x, m)
        return np.log((np.abs(runs[:, None] - runs).max(axis=2) <= 0.2 * x.std()).mean(axis=1)).mean()

    assert approximate_entropy(x) == pytest.approx(phi(2) - phi(3), abs=1e-9)


def test_each_fault_is_flagged_in_its_second():
    times = np.arange(500) / 500
    x, other = 50 * np.sin(np.outer([0.13, 0.11], np.arange(3500))).reshape(2, 7, 500)
    x[1], x[2], x[3], x[6] = 0, x[2].clip(-30, 30), noise(1, 500), 3 - 2 * other[6]
    x[4] += 600 * times
    x[5] += 200 * np.sin(2 * np.pi * 50 * times) + 200 * np.sin(2 * np.pi * 150 * times)
    flags = second_flags([describe_seconds(own.ravel(), 500, 7) for own in (x, other)], rank=2)
    found = {name: np.flatnonzero(own).tolist() for name, own in flags.items()}
    assert found == {"flat": [1, 6], "clipped": [2], "muscle": [3], "movement": [4]}


def test_muscle_is_seen_where_two_seconds_meet():
    x = 20 * np.sin(np.arange(2500) * 0.13)
    x[970:1030] += 6 * noise(0.12, 500)
    assert np.flatnonzero(describe_seconds(x, 500, 5).fast).tolist() == [1, 2]


def test_labels_at_the_edges_of_a_seizure():
    events = [somnarium.Event(*own) for own in [(20, 10, "sz"), (25, 15, "Seizure"), (0, 99, "talking")]]
    labels = window_labels(stretches_of(events, "seizure"), np.array([20, 21, 25, 26, 44, 45, 49, 50]), 10)
    assert "".join(label[0] for label in labels) == "nuussuun"


def test_nothing_is_background_soon_after_a_seizure_of_unknown_length():
    labels = window_labels([(100, 100)], np.array([100, 101, 409, 410]), 10)
    assert "".join(label[0] for label in labels) == "nuun"


def test_regions_take_referential_and_bipolar_names():
    channels = ["F7-T7", "T4", "Fp1-F3", "EEG C3-A2", "P4-O2", "FT9-FT10", "X"]
    assert regions(channels, "lobes") == {
        "all": channels,
        "left temporal": ["F7-T7"],
        "right temporal": ["T4"],
        "frontal": ["Fp1-F3"],
        "central": ["EEG C3-A2"],
        "posterior": ["P4-O2"],
    }
    assert regions(channels, "hemispheres")["right"] == ["T4", "P4-O2"]


def test_a_shared_reference_is_no_part_of_a_channel_s_place():
    channels = ["T3-Cz", "T4-Cz", "C3-Cz", "O1-Cz"]
    assert regions(channels, "lobes")["left temporal"] == ["T3-Cz"]
    assert nearest_to_cz(channels) == ("C3-Cz", 2)


def test_delong_matches_r():
    case = reference("statistics")["delong"]
    found = somnarium.compare_aucs(case["labels"], case["scores_a"], case["scores_b"])
    assert vars(found) == pytest.approx({name: case[name] for name in vars(found)}, abs=1e-6)


@pytest.fixture
def cases():
    rng = np.random.default_rng(0)
    patients, labels = rng.integers(5, size=300), rng.random(300) < 0.3
    return labels, np.round(rng.normal(labels * patients / 2), 1), patients


def test_the_curve_encloses_the_area(cases):
    labels, scores, _ = cases
    false, true = roc_curve(labels, scores, n_points=2000)
    assert [auc(labels, scores), np.trapezoid(true, false)] == pytest.approx(
        [roc_auc_score(labels, scores)] * 2
    )


def test_the_pooled_interval_is_that_of_whole_patients_drawn_again(cases):
    labels, scores, patients = cases
    areas = []
    for counts in subject_counts(5, np.random.default_rng(1)):
        drawn = np.repeat(np.arange(300), counts.astype(int)[patients])
        inside, outside = scores[drawn][labels[drawn]], scores[drawn][~labels[drawn]]
        areas.append((np.sign(inside[:, None] - outside).mean() + 1) / 2)
    found = auc_interval(labels, scores, patients, np.random.default_rng(1))
    assert found == pytest.approx(np.quantile(areas, [0.025, 0.975]))


def test_the_interval_of_a_mean_matches_scipy_and_needs_three_who_differ():
    rng = np.random.default_rng(0)
    values = rng.normal(size=30)
    known = stats.bootstrap([values], np.mean, method="percentile", rng=rng).confidence_interval
    assert mean_interval(values, rng) == pytest.approx(known, abs=0.03)
    assert np.isnan([mean_interval(values[:2], rng), mean_interval(np.ones(9), rng)]).all()


def test_the_combined_score_is_a_logistic_regression_on_the_others(cases):
    labels, scores, patients = cases
    x, own = np.column_stack([scores, np.random.default_rng(2).normal(labels)]), patients == 4
    design = np.column_stack([np.ones(300), (x - x[~own].mean(axis=0)) / x[~own].std(axis=0)])
    model = LogisticRegression(fit_intercept=False, class_weight="balanced", tol=1e-10)
    known = model.fit(design[~own], labels[~own]).decision_function(design[own])
    assert held_out_scores(x, labels, patients)[own] == pytest.approx(known, abs=1e-5)
    assert held_out_scores(x, labels ^ own, patients)[own] == pytest.approx(known, abs=1e-5)
