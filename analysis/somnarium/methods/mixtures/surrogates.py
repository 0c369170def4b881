"""Gaussian copies of a window, to show how much evidence against the Gaussian its autocorrelation feigns."""

from collections.abc import Mapping

import numpy as np
from scipy import fft

from somnarium.basics.arrays import Floats
from somnarium.methods.mixtures.models import Fit

# With fewer surrogates no rank p-value can reach 0.05.
MIN_FOR_P_VALUES = 19


def phase_randomised(x: Floats, rng: np.random.Generator) -> Floats:
    """A copy of `x`, (samples, channels), with random Fourier phases (Theiler et al. 1992).

    All channels get the same turn at each frequency, which keeps the means, spectra and cross-spectra.
    """
    spectrum = fft.rfft(x, axis=0)
    turns = np.exp(2j * np.pi * rng.random(len(spectrum)))
    turns[0] = 1
    if len(x) % 2 == 0:
        turns[-1] = np.sign(turns[-1].real)  # The Nyquist term has to stay real.
    copy: Floats = fft.irfft(spectrum * turns[:, None], len(x), axis=0)
    return copy


def evidence_of_tails(fits: Mapping[str, Fit]) -> float:
    """The log-likelihood that heavy tails gain over the Gaussian."""
    return fits["scale_mixture"].log_likelihood - fits["gaussian"].log_likelihood


def drift_share(x: Floats) -> float:
    """The largest share of a channel's variance that lies in the three slowest cycles of the window.

    A surrogate takes the window as periodic. Where it drifts its ends do not meet, and a Gaussian window
    no longer looks like its surrogates.
    """
    power = np.abs(fft.rfft(x, axis=0)[1:]) ** 2
    return float((power[:3].sum(axis=0) / power.sum(axis=0)).max())
