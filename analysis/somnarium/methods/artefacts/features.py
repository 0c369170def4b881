"""A few numbers for each epoch of a channel, from which its artefacts are found. None depends on a stage."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from somnarium.basics.arrays import Floats

SLOWEST_HZ = 40
_WINDOW_S, _SLOW_WINDOW_S, _SLOW_RATE_HZ = 2, 4, 10
_SUDDEN_S, _LASTING_S = 0.01, 0.08
_BANDS_HZ = {"delta": (1, 4), "middle": (4, 18), "sigma": (11.5, 15.5), "fast": (20, 45)}
_MAINS_HZ = (50, 60)
# In the square of the signal's unit, all but the two that describe the slow waves' shape.
POWERS = (*_BANDS_HZ, "middle_peak", "fast_peak", "slow", "slow_peak", "step", "mains")
SHAPES = ("slow_skew", "slope_skew")
FEATURES = (*POWERS, *SHAPES)


def epoch_features(samples: Floats, rate_hz: float) -> dict[str, Floats]:
    """Of (epochs, samples), at `SLOWEST_HZ` or more. A band's power is the epoch's mean, and its `_peak` that
    of the strongest few seconds, since most artefacts are short.
    """
    return _spectral(samples, rate_hz) | _slow(samples, rate_hz) | {"step": _step(samples, rate_hz)}


def _spectral(samples: Floats, rate_hz: float) -> dict[str, Floats]:
    from scipy import fft

    length = round(_WINDOW_S * rate_hz)
    centred = (samples - samples.mean(axis=1, keepdims=True)).astype(np.float32)
    taper = np.hanning(length).astype(np.float32)
    spectra = fft.rfft(sliding_window_view(centred, length, axis=1)[:, :: length // 2] * taper)
    frequencies_hz = fft.rfftfreq(length, 1 / rate_hz)

    def power(low_hz: float, high_hz: float) -> Floats:
        parts = spectra[:, :, slice(*np.searchsorted(frequencies_hz, [low_hz, high_hz]))].view(np.float32)
        return np.asarray(np.vecdot(parts, parts).astype(float) * 2 / length / (taper @ taper))

    # A slow recording's muscle shows in whatever lies above the spindles.
    bands = _BANDS_HZ | {"fast": (min(_BANDS_HZ["fast"][0], 0.4 * rate_hz), _BANDS_HZ["fast"][1])}
    windows = {name: power(*edges) for name, edges in bands.items()}
    found = {name: own.mean(axis=1) for name, own in windows.items()}
    found |= {f"{name}_peak": windows[name].max(axis=1) for name in ("middle", "fast")}
    return found | {"mains": np.max([power(hz - 1, hz + 1.1).mean(axis=1) for hz in _MAINS_HZ], axis=0)}


def _slow(samples: Floats, rate_hz: float) -> dict[str, Floats]:
    size = round(rate_hz / _SLOW_RATE_HZ)
    pieces = samples[:, : samples.shape[1] // size * size].reshape(len(samples), -1, size)
    slow = _detrended(pieces @ np.full(size, 1 / size))  # Their means, several times as fast.
    windows = sliding_window_view(slow**2, _SLOW_WINDOW_S * _SLOW_RATE_HZ, axis=1)[:, ::2]
    return {
        "slow": slow.var(axis=1),
        "slow_peak": windows.mean(axis=2).max(axis=1),
        "slow_skew": _skew(slow),
        "slope_skew": _skew(np.diff(slow, axis=1)),
    }


def _detrended(rows: Floats) -> Floats:
    """SciPy's `detrend` solves a general system, and importing it costs every command half a second."""
    ramp = np.linspace(-1, 1, rows.shape[1])
    return np.asarray(rows - rows.mean(axis=1, keepdims=True) - np.outer(rows @ ramp / (ramp @ ramp), ramp))


def _step(samples: Floats, rate_hz: float) -> Floats:
    """The largest change of level that is both sudden and lasting, squared. Muscle is only the first, and a
    slow wave only the second.
    """
    sudden, lasting = max(1, round(_SUDDEN_S * rate_hz)), round(_LASTING_S * rate_hz)
    steps = np.empty(len(samples))
    for row, epoch in enumerate(samples):  # One epoch's arrays stay in the cache, which a block's do not.
        sums = np.cumsum(epoch)
        means = (sums[lasting:] - sums[:-lasting]) / lasting
        levels = np.abs(means[lasting:] - means[:-lasting])
        changes = np.abs(epoch[sudden:] - epoch[:-sudden])[lasting:][: len(levels)]
        steps[row] = np.minimum(levels, changes).max()
    return steps**2


def _skew(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    cubes, spread = (centred**2 * centred).mean(axis=1), centred.std(axis=1)
    return np.asarray(np.divide(cubes, spread**3, out=np.zeros(len(rows)), where=spread > 0))
