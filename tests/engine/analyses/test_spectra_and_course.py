import math

import numpy as np
import pytest

import somnarium
from benchmarks.sleep import run
from somnarium.analyses import ANALYSES
from somnarium.pages.html import section_html
from somnarium.simulated.coupling import power_law_noise
from tests.synthetic import (
    analyse,
    source,
    values_noted,
    write_edf,
)

# Sleep begins after 10 min. Three cycles of 80 min follow, each with 60 min of N2 and N3.
STAGES = ["W"] * 20 + (["N2"] * 60 + ["N3"] * 60 + ["R"] * 40) * 3


def night(folder, samples, rate_hz, stages=None):
    return [source(write_edf(folder / "n.edf", {"C3": samples}, rate_hz), stages)]


def values(result):
    return result.tables["measures"].set_index("measure")["value"]


@pytest.mark.parametrize(("exponent", "rate_hz", "to_hz"), [(1, 128, 30), (2, 50, 20), (3, 256, 30)])
def test_a_planted_exponent_comes_back_under_a_peak(tmp_path, exponent, rate_hz, to_hz):
    samples = 10 * power_law_noise(600 * rate_hz, rate_hz, exponent, np.random.default_rng(0))
    times_s = np.arange(len(samples)) / rate_hz
    samples += 40 / 13 ** (exponent / 2) * np.sin(2 * np.pi * 13 * times_s + 3 * np.sin(times_s))
    result = run("sleep-summary", night(tmp_path, samples, rate_hz, ["N2"] * 20))
    fit = result.tables["aperiodic"].iloc[0]
    assert fit[["exponent", "offset"]].tolist() == pytest.approx([exponent, 2], abs=0.1)
    assert fit["sigma_peak_hz"] == pytest.approx(13, abs=0.25)
    assert fit["to_hz"] == to_hz
    measure = result.tables["measures"].set_index("measure").loc["aperiodic_exponent"]
    assert measure[["value", "unit"]].tolist() == [fit["exponent"], f"over 2–{to_hz} Hz"]


def test_bands_can_be_set_and_an_overlap_counts_once(tmp_path):
    times_s = np.arange(120 * 128) / 128
    samples = 20 * np.sin(2 * np.pi * 11 * times_s) + 10 * np.sin(2 * np.pi * 37 * times_s)
    samples += np.random.default_rng(0).normal(0, 0.5, len(samples))
    bands = "Slow sigma 10-12.5, sigma 10-16, gamma 30-45, high 60-80"
    result = analyse("sleep-summary", night(tmp_path, samples, 128), bands=bands)
    names = ["absolute_slow_sigma", "absolute_gamma", "relative_sigma", "relative_gamma", "absolute_high"]
    assert values(result)[names].tolist() == pytest.approx([200, 50, 0.8, 0.2, math.nan], 0.02, nan_ok=True)
    assert values_noted(result, "bands_beyond_the_rate", "bands") == [["high"]]


@pytest.mark.parametrize(
    ("bands", "message"),
    [("4-8", "is no band"), ("a 4-8.1", "multiples of 0.25"), ("a 1-2, a 2-3", "Two bands")],
)
def test_a_band_that_cannot_be_measured_as_written_is_refused(bands, message):
    with pytest.raises(somnarium.InputError, match=message):
        ANALYSES["sleep-summary"].parameters.checked({"bands": bands})


def test_persistent_sleep_begins_with_ten_unbroken_minutes():
    stages = ["W"] * 4 + ["N1"] * 19 + ["W"] + ["N1"] * 5 + ["N2"] * 15 + ["W"]
    latencies = values(run("sleep-summary", [source(None, stages, name="n")]))
    assert latencies[["sleep_latency_min", "persistent_sleep_latency_min"]].tolist() == [2, 12]


def test_slow_wave_activity_declines_as_planted_and_leaves_out_rem(tmp_path):
    times_s = np.arange(len(STAGES) * 30 * 20) / 20
    power = 2000 * 0.8 ** ((times_s - 600) / 3600) * np.repeat(np.array(STAGES) != "R", 600)
    noise = np.random.default_rng(0).normal(0, 1, len(times_s))
    samples = np.sqrt(2 * power) * np.sin(2 * np.pi * 2 * times_s) + noise
    (long,) = night(tmp_path, samples, 20, STAGES)
    measured = values(analyse("sleep-summary", [long]))
    page = ANALYSES["sleep-summary"].present(run("sleep-summary", [long, source(None, ["N2"], name="nap")]))
    (course,) = [section for section in page.sections if section.key == "course"]
    assert "an hour. That rests on 1 of 2 nights" in section_html(course)
    assert measured["slow_wave_activity_decline"] == pytest.approx(20, abs=0.2)
    periods = [f"slow_wave_activity_{period}" for period in ("hour_1", "hour_2", "cycle_3")]
    assert measured[periods].tolist() == pytest.approx(2000 * 0.8 ** np.array([0.5, 5 / 3, 19 / 6]), 0.01)


def test_waves_and_mixture_features_follow_the_same_periods(tmp_path):
    cycle = np.repeat([0] * 20 + [1] * 160 + [2] * 160 + [3] * 160, 600)
    samples = np.random.default_rng(0).standard_t(np.where(cycle == 2, 4, 12))
    fitted = run("distributions", night(tmp_path, 10 * samples, 20, STAGES), surrogates=0)
    tails = values(fitted)[["tail_weight_cycle_1", "tail_weight_cycle_2"]]
    assert tails.tolist() == pytest.approx([1 / 12, 1 / 4], abs=0.02)
    samples += 60 * np.sin(2 * np.pi * 0.8 * np.arange(len(cycle)) / 20) * (cycle == 1)
    waves = run("sleep-events", night(tmp_path, samples, 20, STAGES), preset="wavelet", tails_and_skew=False)
    densities = values(waves)[[f"slow_wave_density_per_min_cycle_{number}" for number in (1, 2)]]
    assert densities.tolist() == pytest.approx([48, 0], abs=0.1)
