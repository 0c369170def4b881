"""How far the EOG must move to count, judged from the recording itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from somnarium.basics.arrays import Floats
from somnarium.methods.eye_movements.views import RATE_HZ, Views

WINDOW_S = 90
NOISE_MULTIPLE = 6.0
# Above the noise of ordinary EOG, so that most nights get this same threshold.
REM_LEAST_UV = 30.0
_NOISE_WINDOW_S, _SURROUNDINGS_S = 2, 30
# Short enough to fit between the movements of dense REM sleep.
_REM_NOISE_WINDOW_S = 0.5
_STEP = RATE_HZ // 10


@dataclass(frozen=True)
class Thresholds:
    """`paper` is the paper's. `rapid` and `slow` are that, or more where noise alone would pass it."""

    paper: float
    rapid: float
    slow: float


def adaptive_threshold(stretches: Sequence[Floats]) -> float:
    """The median standard deviation of 90-s windows, over (samples, channels) stretches at 100 Hz.

    Each window loses its straight-line trend. Shorter stretches count only if there is no longer one.
    """
    from scipy import signal  # Takes a second to import.

    length = min(WINDOW_S * RATE_HZ, max(map(len, stretches)))
    windows = [_windows(channel, length) for samples in stretches for channel in samples.T]
    return float(np.median(np.concatenate([signal.detrend(own).std(axis=1) for own in windows if len(own)])))


def thresholds_of(stretches: Sequence[Floats], views: Sequence[Views], factor: float = 1.0) -> Thresholds:
    """The noise level is the lowest decile of short windows' spread, which busy eyes hardly raise."""
    paper = factor * adaptive_threshold(stretches)
    rapid, slow = np.quantile(np.concatenate([_spreads(own) for own in views]), 0.1, axis=0).tolist()
    return Thresholds(paper, *(max(paper, factor * NOISE_MULTIPLE * noise) for noise in (rapid, slow)))


def rem_threshold(stretches: Sequence[Floats], least: float) -> float:
    """For stretches of REM sleep: `least`, or more where noise alone would pass that.

    The paper's threshold is of no use for counting, since the movements themselves raise it.
    """
    spreads = np.concatenate([_spreads(Views.of(own), _REM_NOISE_WINDOW_S)[:, 0] for own in stretches])
    return max(least, NOISE_MULTIPLE * float(np.quantile(spreads, 0.1)))


def local_thresholds(views: Views, samples: Sequence[int], factor: float = 1.0) -> Floats:
    """(samples, 2): what a rapid and a slow movement must pass to stand out from the 30 s around it.

    With one channel, nothing else tells a movement from the unbroken slow waves of deep sleep.
    """
    levels = ndimage.percentile_filter(_spreads(views), 25, (_SURROUNDINGS_S // _NOISE_WINDOW_S, 1))
    windows = np.minimum(np.array(samples, dtype=int) // (_NOISE_WINDOW_S * RATE_HZ), len(levels) - 1)
    thresholds: Floats = factor * NOISE_MULTIPLE * levels[windows]
    return thresholds


def _spreads(views: Views, window_s: float = _NOISE_WINDOW_S) -> Floats:
    """(windows, 2): the root mean square of the changes in 0.1 s, and of the distance from the baseline."""
    changes = views.sharp - np.pad(views.sharp, (_STEP, 0), "edge")[:-_STEP]
    windows = (_windows(own, round(window_s * RATE_HZ)) for own in (changes, views.smooth - views.baseline))
    return np.column_stack([np.sqrt(np.mean(own**2, axis=1)) for own in windows])


def _windows(values: Floats, length: int) -> Floats:
    return values[: len(values) // length * length].reshape(-1, length)
