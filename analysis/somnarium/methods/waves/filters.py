"""Finite filters without a phase shift.

An output depends only on the samples under its taps, and so never on where a signal was cut.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled

Complexes = NDArray[np.complex64]
# A Hamming window's transition is this many cycles of its own length wide.
_HAMMING_CYCLES = 3.3


def low_pass(edge_hz: float, transition_hz: float, rate_hz: float) -> Floats:
    """A windowed sinc, with half its gain at the edge."""
    reach = int(np.ceil(_HAMMING_CYCLES / transition_hz * rate_hz / 2))
    taps = np.sinc(2 * edge_hz * np.arange(-reach, reach + 1) / rate_hz) * np.hamming(2 * reach + 1)
    return np.asarray(taps / taps.sum(), np.float32)


def band_pass(band_hz: tuple[float, float], transition_hz: float, rate_hz: float) -> Complexes:
    """Flat over the band. It gives the analytic signal, whose real part is the filtered one."""
    low_hz, high_hz = band_hz
    envelope = low_pass((high_hz - low_hz + transition_hz) / 2, transition_hz, rate_hz)
    return _moved_to((low_hz + high_hz) / 2, envelope, rate_hz)


def morlet(centre_hz: float, n_cycles: float, rate_hz: float) -> Complexes:
    spread = n_cycles / (2 * np.pi * centre_hz) * rate_hz
    reach = int(np.ceil(4 * spread))
    envelope = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread) ** 2)
    return _moved_to(centre_hz, envelope / envelope.sum(), rate_hz)


def _moved_to(centre_hz: float, envelope: Floats, rate_hz: float) -> Complexes:
    times_s = (np.arange(len(envelope)) - len(envelope) // 2) / rate_hz
    taps = 2 * envelope * np.exp(-2j * np.pi * centre_hz * times_s)
    return np.asarray(taps - taps.mean(), np.complex64)  # No offset leaks through.


def filtered(samples: Floats, taps: Floats) -> Floats:
    """As long as `samples`, which are mirrored at their ends."""
    return correlated(np.pad(samples, len(taps) // 2, "reflect"), taps)


def analytic(samples: Floats, taps: Complexes) -> Complexes:
    padded, signal = np.pad(samples, len(taps) // 2, "reflect"), np.empty(len(samples), np.complex64)
    signal.real, signal.imag = correlated(padded, taps.real.copy()), correlated(padded, taps.imag.copy())
    return signal


def decimated(pieces: Iterable[Floats], step: int, kept_hz: float, rate_hz: float) -> Iterator[Floats]:
    """Every `step`th sample of an unbroken signal that arrives in pieces, in single precision and less its
    first value. What lies under `kept_hz` is unchanged, and free of aliases.
    """
    taps = np.ones(1, np.float32)
    if step > 1:
        taps = low_pass(rate_hz / step / 2, rate_hz / step - 2 * kept_hz, rate_hz)
    waiting, level = np.zeros(len(taps) // 2, np.float32), None
    for piece in pieces:
        level = piece[0] if level is None else level
        waiting = np.concatenate([waiting, piece - level], dtype=np.float32)
        done = _every_nth(waiting, taps, step)
        yield done
        waiting = waiting[len(done) * step :]
    yield _every_nth(np.concatenate([waiting, waiting[-1:].repeat(len(taps) // 2)]), taps, step)


def _every_nth(samples: Floats, taps: Floats, step: int) -> Floats:
    """Only the outputs that are kept are computed, one phase of the taps at a time."""
    count = max(0, (len(samples) - len(taps)) // step + 1)
    total = np.zeros(count, np.float32)
    for phase in range(step if count else 0):
        total += correlated(samples[phase::step].copy(), taps[phase::step].copy())[:count]
    return total


@compiled
def correlated(samples: Floats, taps: Floats) -> Floats:
    """`np.correlate` in single precision, in stretches that stay in the processor's nearest cache."""
    total = np.zeros(len(samples) - len(taps) + 1, np.float32)
    for first in range(0, len(total), 1024):
        stretch = total[first : first + 1024]
        for lag in range(len(taps)):
            tap, moved = taps[lag], samples[first + lag :]
            for k in range(len(stretch)):
                stretch[k] += tap * moved[k]
    return total
