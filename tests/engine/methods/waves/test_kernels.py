from itertools import groupby, pairwise

import numpy as np
import pytest

from somnarium.methods.waves import coupling, filters, slow_waves, spindles
from somnarium.simulated.coupling import power_law_noise

NOISE = power_law_noise(60_000, 100, 1, np.random.default_rng(0)).astype(np.float32)


@pytest.mark.parametrize("n_pieces", [1, 7, 3000])
def test_decimation_in_pieces_is_one_plain_filter(n_pieces):
    taps = filters.low_pass(32, 24, 256)
    plain = np.correlate(np.pad(NOISE - NOISE[0], len(taps) // 2, "edge"), taps)[::4]
    ours = np.concatenate(list(filters.decimated(np.array_split(NOISE, n_pieces), 4, 20, 256)))
    np.testing.assert_allclose(ours, plain, atol=1e-4)


def test_bursts_are_those_of_a_plain_search():
    power, plain = spindles.wavelet_power(NOISE, (11, 16), 100), []
    core, edge = 1.5 * power.mean(), 0.7 * power.mean()
    for is_above, run in groupby(range(len(power)), lambda k: power[k] > edge):
        run = list(run)
        if is_above and 50 <= len(run) <= 300 and b"\1" * 30 in (power[run] > core).tobytes():
            if plain and run[0] - plain[-1][1] < 50 and run[-1] + 1 - plain[-1][0] <= 300:
                plain[-1][1] = run[-1] + 1
            else:
                plain.append([run[0], run[-1] + 1])
    assert len(plain) > 50
    assert spindles.bursts(power, core, edge, 100.0).tolist() == plain


def test_spindles_are_measured_as_in_the_whole_filtered_signal():
    power = spindles.wavelet_power(NOISE, (11, 16), 100)
    rows = spindles.find_spindles(
        NOISE, power, (11, 16), 100.0, core=2.0 * float(power.mean()), edge=float(power.mean())
    )
    envelope = np.abs(np.correlate(NOISE, filters.band_pass((10, 17), 2, 100), "same"))
    assert len(rows) > 20
    for onset_s, duration_s, peak_s, amplitude, *_ in rows[1:-1]:
        inside = slice(round(100 * onset_s), round(100 * (onset_s + duration_s)))
        assert (peak_s, amplitude) == pytest.approx(
            (onset_s + power[inside].argmax() / 100, 2 * envelope[inside].max()), 1e-4
        )


def test_swings_are_those_of_a_plain_search():
    slow, rate_hz = slow_waves.slow_band(NOISE, 100)
    downs = np.flatnonzero((slow.real[:-1] >= 0) & (slow.real[1:] < 0)) + 1
    waves = {first: slow.real[first:stop] for first, stop in pairwise(downs)}
    rows = slow_waves.swings(slow.real, rate_hz)
    assert len(rows) > 200
    for onset_s, duration_s, trough_s, height, _, depth in rows:
        wave = waves[first := int(onset_s * rate_hz) + 1]
        assert duration_s == pytest.approx(len(wave) / rate_hz, abs=1 / rate_hz)
        plain = (first + wave.argmin()) / rate_hz, np.ptp(wave), -wave.min()
        assert (trough_s, height, depth) == pytest.approx(plain, 1e-5)


def test_the_chance_of_falling_on_a_wave_is_the_share_of_the_epoch_that_waves_cover():
    onsets_s, durations_s, peaks_s = np.array([3.0, 29]), np.array([2.0, 4]), np.array([1.0, 4, 32, 70])
    assert coupling.waves_under(peaks_s, onsets_s, durations_s).tolist() == [-1, 0, 1, -1]
    assert coupling.chance_on_a_wave(peaks_s, onsets_s, durations_s, 30) == pytest.approx([0.1, 0.1, 0.1, 0])


@pytest.mark.parametrize("n_spindles", [10, 40])
def test_lopsided_waves_and_few_spindles_are_called_coupled_one_time_in_twenty(n_spindles):
    rng, onsets_s = np.random.default_rng(0), np.arange(float(n_spindles))

    def lopsided(times_s):
        return (2 * np.pi * (times_s % 1) ** 2).astype(np.float32)

    draws = [
        coupling.phase_coupling(
            onsets_s + rng.random(n_spindles), onsets_s, np.ones(n_spindles), lopsided, rng
        )
        for _ in range(600)
    ]
    assert 0.03 < np.mean([draw.p < 0.05 for draw in draws]) < 0.075
    assert np.mean([draw.strength - draw.chance_strength for draw in draws]) == pytest.approx(0, abs=0.02)
