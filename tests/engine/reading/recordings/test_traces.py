import numpy as np
import pytest

import somnarium
from somnarium.reading.recordings.filters import Filters
from somnarium.reading.recordings.traces import traces_of
from tests.synthetic import noise, write_edf


def trace_of(recording, name, *screen):
    return traces_of(recording, [name], *screen)[name]


@pytest.mark.parametrize("n_pixels", [100, 333, 1000])
@pytest.mark.parametrize("spike", [0, 1, 12345, 76799])
def test_a_spike_of_one_sample_survives_at_its_own_pixel(tmp_path, n_pixels, spike):
    x = noise(300, 256)
    x[spike] = 900
    recording = somnarium.read_recording(write_edf(tmp_path / "a.edf", {"C3": x}, 256))
    (piece,) = trace_of(recording, "C3", 0, 300, n_pixels, Filters()).pieces
    assert len(piece.values) == 2 * n_pixels
    assert piece.values.max() == pytest.approx(900, abs=0.1)
    assert piece.values.argmax() // 2 == spike * n_pixels // len(x)


def test_a_screen_with_room_gets_the_samples_themselves(tmp_path):
    recording = somnarium.read_recording(write_edf(tmp_path / "a.edf", {"C3": noise(60)}))
    (piece,) = trace_of(recording, "C3", 10, 20, 1000, Filters()).pieces
    assert (piece.start_s, piece.step_s, piece.reduced) == (10, 1 / 64, False)
    np.testing.assert_array_equal(piece.values, recording.read("C3", 10, 20)[:, 0])


def test_each_channel_gets_only_the_filters_that_suit_it(tmp_path):
    signals = {"C3": noise(60), "Chin EMG": noise(60), "SpO2": (95 + noise(60, 1) / 50, 1, "%")}
    recording = somnarium.read_recording(write_edf(tmp_path / "a.edf", signals))
    used = [trace_of(recording, name, 0, 30, 500, Filters(0.3, 35, 50)).filters for name in signals]
    assert used == [Filters(0.3), Filters(10), Filters()]


@pytest.mark.parametrize("filters", [Filters(0.3, 35, 50), Filters(None, 15), Filters(0.1)], ids=str)
@pytest.mark.parametrize("start_s", [0, 3.3, 150, 290])
def test_the_screens_filters_give_what_an_analysis_would_read(tmp_path, filters, start_s):
    recording = somnarium.read_recording(write_edf(tmp_path / "a.edf", {"C3": 900 + noise(300, 128)}, 128))
    (piece,) = trace_of(recording, "C3", start_s, start_s + 10, 1000, filters).pieces
    band_hz = filters.low_hz, filters.high_hz
    expected = recording.read("C3", start_s, start_s + 10, band_hz=band_hz, notch_hz=filters.notch_hz)
    np.testing.assert_allclose(piece.values, expected[:, 0], atol=0.01)


def test_channels_that_are_filtered_together_keep_their_own_samples(tmp_path):
    signals = {f"EEG {n}": noise(90, seed=n) for n in range(6)}
    recording, screen = (
        somnarium.read_recording(write_edf(tmp_path / "a.edf", signals)),
        (30, 60, 500, Filters(1)),
    )
    for name, trace in traces_of(recording, list(signals), *screen).items():
        np.testing.assert_allclose(
            trace.pieces[0].values, trace_of(recording, name, *screen).pieces[0].values, atol=1e-3
        )
