import numpy as np
import pytest

import somnarium
from benchmarks.matching import f1_score
from somnarium.methods.eye_movements.detection import detect_movements
from somnarium.methods.eye_movements.thresholds import adaptive_threshold
from somnarium.reading.scorings.events import Event
from somnarium.simulated.eog import simulate_eog
from tests.shared import data

TIMES = np.arange(12_000) / 100


def found_in(wave, right=-1):
    noise = np.random.default_rng(0).normal(0, 2, (len(wave), 2))
    return detect_movements([(1000, np.outer(wave, [1, right]) + noise)])[0]


def through(*points):
    return np.interp(TIMES, *np.transpose(points))


@pytest.mark.parametrize(
    ("kind", "points"),
    [
        ("blink", [(50, 0), (50.12, 100), (50.35, 0)]),
        ("saccade", [(50, 0), (50.08, 100), (52, 0)]),
        ("other", [(50, 0), (50.35, 100), (52, 0)]),
        ("slow", [(50, 0), (51.5, 100), (53, 0)]),
    ],
)
def test_each_shape_is_one_movement_of_its_kind(kind, points):
    (found,) = found_in(through(*points)).itertuples()
    assert found.kind == kind
    assert found.onset_s == pytest.approx(1050, abs=0.35 if kind == "slow" else 0.06)
    assert found.amplitude == pytest.approx(100, rel=0.2)


@pytest.mark.parametrize("right", [1, 0.6, 0])
@pytest.mark.parametrize("rise_s", [0.1, 1.5])
def test_a_wave_that_is_not_opposed_is_no_movement(rise_s, right):
    assert found_in(through((50, 0), (50 + rise_s, 100), (53, 0)), right + 0.05).empty


def test_noise_alone_holds_no_movement():
    samples = np.random.default_rng(1).normal(0, 10, (180_000, 2))
    assert detect_movements([(0, samples)])[0].empty


def test_the_threshold_is_the_median_deviation_of_90_s_windows_whatever_the_drift():
    spreads = np.repeat([3, 8, 50], 9000)[:, None]
    samples = spreads * np.random.default_rng(0).normal(size=(27_000, 2)) + np.arange(27_000)[:, None]
    assert adaptive_threshold([samples]) == pytest.approx(8, rel=0.02)


@pytest.mark.parametrize("gain", [1e-6, -1e4])
def test_the_gain_changes_only_the_amplitudes(gain):
    samples = simulate_eog(300)[0]
    plain, scaled = (detect_movements([(0, samples * factor)])[0] for factor in (1, gain))
    assert len(plain) > 20
    assert plain.drop(columns="amplitude").equals(scaled.drop(columns="amplitude"))
    np.testing.assert_allclose(scaled["amplitude"], abs(gain) * plain["amplitude"])


def test_a_known_movement_is_matched_only_once():
    found = found_in(through((50, 0), (50.1, 100), (50.3, 0), (51, 0), (51.1, 100), (51.3, 0)))
    assert f1_score(found, [Event(1050, 2, "blink")], "blink") == pytest.approx(2 / 3)


def test_real_rapid_movements_mostly_coincide_with_those_of_yasa():
    import yasa

    recording = somnarium.read_recording(data("sleep/snippets/rem_eog_256Hz.edf"))
    theirs = yasa.rem_detect(*recording.read(["LOC", "ROC"]).T, 256).summary()
    ours = detect_movements([(0, recording.read(["LOC", "ROC"], rate_hz=100))])[0].query("kind != 'slow'")
    onsets, ends = ours[["onset_s"]].to_numpy(), (ours["onset_s"] + ours["duration_s"]).to_numpy()[:, None]
    overlap = (onsets < theirs["End"].to_numpy()) & (ends > theirs["Start"].to_numpy())
    assert overlap.any(axis=1).mean() > 0.75
    assert overlap.any(axis=0).mean() > 0.85
