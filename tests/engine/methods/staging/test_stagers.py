from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from benchmarks.staging_accuracy import PAPER_FEATURES, held_out_predictions, pooled, sleep_edf_nights
from somnarium import InputError
from somnarium.methods.staging.agreement import agreement, calibration
from somnarium.methods.staging.bayesian import Bayesian
from somnarium.methods.staging.boosted import Boosted, in_context
from somnarium.methods.staging.features import band_limited, wave_features
from somnarium.methods.staging.pretrained import Pretrained
from somnarium.methods.staging.stager import Night, held_out_stagers, import_lightgbm
from somnarium.methods.superstatistics.transitions import pair_counts
from somnarium.reading.scorings.stages import SLEEP_STAGES
from somnarium.simulated.night import simulate_night
from tests.shared import data


def night_of(subject, seed=0):
    rng = np.random.default_rng(seed)
    scored = np.repeat(rng.integers(5, size=60), 5)
    features = {"std": np.exp(rng.normal(scored, 1.5)), "autocorrelation": rng.normal(scored % 2)}
    return Night(f"{subject}{seed}", subject, pd.DataFrame(features), scored)


@pytest.mark.filterwarnings("ignore:Trying to unpickle")
def test_the_pretrained_stager_gives_the_probabilities_of_yasa_itself():
    import mne
    import yasa

    samples, kinds = simulate_night(60, rate_hz=100).samples[:, [3, 6, 5]].T, ["EEG", "EOG", "EMG"]
    raw = mne.io.RawArray(samples * 1e-6, mne.create_info(kinds, 100, ["eeg", "eog", "emg"]), verbose="error")
    theirs = yasa.SleepStaging(raw, "EEG", eog_name="EOG", emg_name="EMG")
    ours = pd.concat(
        [
            wave_features(band_limited(x.reshape(60, -1)), kind)
            for x, kind in zip(theirs.data, kinds, strict=True)
        ],
        axis=1,
    )
    # The filter leaves a recording's first and last sample at zero, so rounding decides a zero crossing
    # there.
    assert ours[1:-1].to_numpy() == pytest.approx(
        theirs.get_features()[ours.columns][1:-1].to_numpy(), rel=1e-5
    )
    assert Pretrained().probabilities(ours) == pytest.approx(
        theirs.predict().proba[["WAKE", "N1", "N2", "N3", "REM"]].to_numpy(), abs=0.01
    )


@pytest.mark.parametrize("smoothing", [False, True])
def test_the_bayesian_posterior_is_the_sum_over_all_paths_from_wake(smoothing):
    stager = Bayesian.train([night_of("a")], ["std", "autocorrelation"], smoothing=smoothing)
    features = pd.DataFrame({"std": [30, np.nan, 1e30, 2], "autocorrelation": [0, np.nan, 1, -1e9]})
    likelihoods = np.exp(
        stager.likelihoods["std"].at(np.log(features["std"]))
        + stager.likelihoods["autocorrelation"].at(features["autocorrelation"])
    )
    assert likelihoods[1].tolist() == [1] * 5
    expected, matrix = np.zeros((4, 5)), np.array(stager.transitions)
    for epoch in range(4):
        length = 4 if smoothing else epoch + 1
        for path in product(range(5), repeat=length):
            expected[epoch, path[epoch]] += (
                matrix[(0, *path[:-1]), path] * likelihoods[range(length), path]
            ).prod()
    expected /= expected.sum(axis=1, keepdims=True)
    assert stager.probabilities(features) == pytest.approx(expected)
    assert stager.probabilities_by_subset(features)["std", "autocorrelation"] == pytest.approx(expected)
    factors = stager.evidence(features).groupby("epoch")[list(SLEEP_STAGES)].prod().to_numpy()
    assert factors / factors.sum(axis=1, keepdims=True) == pytest.approx(expected)


def test_the_saved_trees_give_the_probabilities_of_lightgbm():
    lightgbm, night, other = import_lightgbm(), night_of("a"), night_of("b", 1)
    settings = {
        "objective": "multiclass",
        "num_class": 5,
        "min_data_in_leaf": 5,
        "num_threads": 1,
        "verbosity": -1,
    }
    booster = lightgbm.train(settings, lightgbm.Dataset(in_context(night.features), night.scored), 10)
    saved = Boosted.of(booster, list(night.features), list(range(5))).model_dump_json()
    assert Boosted.model_validate_json(saved).probabilities(other.features) == pytest.approx(
        booster.predict(in_context(other.features))
    )


def test_no_night_of_a_held_out_subject_is_trained_on():
    nights = [night_of(subject, seed) for subject in "abcde" for seed in (0, 1)]
    learned = held_out_stagers(
        nights, lambda own: {night.subject for night in own}, 3, np.random.default_rng(0)
    )
    assert all(subject not in learned[subject] and len(learned[subject]) >= 3 for subject in "abcde")
    with pytest.raises(InputError, match="at least 2 subjects"):
        held_out_stagers(nights[:2], list, 3, np.random.default_rng(0))


def test_agreement_is_that_of_scikit_learn():
    scored = night_of("a").scored
    predicted = np.roll(scored, 2).clip(1)
    expected = [
        300,
        metrics.accuracy_score(scored, predicted),
        metrics.cohen_kappa_score(scored, predicted),
        *metrics.f1_score(scored, predicted, average=None),
    ]
    assert list(agreement(pair_counts(scored, predicted)).values()) == pytest.approx(expected)


def test_calibration_sets_confidence_against_agreement_by_tenths():
    table = calibration(np.array([0.31, 0.39, 0.9, 1.0]), np.array([True, False, True, True]))
    assert table.to_numpy() == pytest.approx(np.array([[0.35, 0.5, 2], [0.95, 1, 2]]))


def test_the_papers_filter_is_right_in_58_percent_of_held_out_sleep_edf_epochs():
    nights = sleep_edf_nights(data(""))
    assert (
        pooled(nights, held_out_predictions(nights, partial(Bayesian.train, features=PAPER_FEATURES)))[
            "accuracy"
        ]
        >= 0.58
    )
