import numpy as np
import pytest

from somnarium.methods.seizures.bank import BandFilter
from somnarium.methods.seizures.joined import joined_scores
from somnarium.methods.seizures.waveform import line_lengths, rhythmicities


@pytest.mark.parametrize("rate_hz", [100, 256, 500])
def test_a_sine_has_its_known_line_length_and_rhythmicity_at_any_rate(rate_hz):
    sine = 10 * np.sin(2 * np.pi * 4 * np.arange(20 * rate_hz) / rate_hz)
    noise = BandFilter(2, 20, rate_hz, causal=False)(np.random.default_rng(0).normal(size=len(sine)))
    samples, firsts = np.column_stack([sine, noise, 0 * sine]), np.array([0, 3 * rate_hz])
    assert line_lengths(samples, firsts, 15 * rate_hz, rate_hz)[:, 0] == pytest.approx(4 * 10 * 4, rel=0.01)
    rhythmic, noisy, flat = rhythmicities(samples, firsts, 15, rate_hz).T
    assert rhythmic == pytest.approx(1 - 0.25 / 3, abs=0.01)  # A period's shift loses that much of a frame.
    assert noisy.max() < 0.25
    assert not flat.any()


def test_the_joined_score_is_its_plain_definition():
    rng, ends = np.random.default_rng(0), np.r_[15:700:5, 1000:1500:5]
    tails, lengths, rhythms = rng.uniform(0.1, 1, len(ends)), *rng.uniform(0.1, 1, (2, len(ends), 5))

    def rise(values, k):
        recent = np.log(values[(ends > ends[k] - 600) & (ends <= ends[k])])
        return np.quantile(np.log(values[k]) - np.quantile(recent, 0.25, axis=0), 0.75)

    known = [rise(tails + 0.05, k) / 4 + rise(lengths, k) + 3 * rise(rhythms, k) for k in range(len(ends))]
    assert joined_scores(ends, tails, lengths, rhythms) == pytest.approx(known)
    assert joined_scores(ends, tails, lengths * np.arange(1, 6), rhythms) == pytest.approx(known)
