"""The Kalman filter of the paper's appendix, for AR coefficients that follow a random walk."""

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.basics.compiled import compiled

# Wide enough that the start at zero is soon forgotten, even in a smooth signal's weakest direction.
_FIRST_VARIANCE = 1e4


@compiled
def kalman_track(samples: Floats, order: int, noise_ratio: float) -> Floats:
    """Eqs. A3–A8: a₁ … a_p after each sample, as (samples, order). `samples` have mean 0 and variance 1.

    The gain depends only on the ratio of the two noises, so R₂ is 1 and R₁ is `noise_ratio` times I.
    """
    track, covariance = np.zeros((len(samples), order)), np.eye(order) * _FIRST_VARIANCE
    spread = np.empty(order)
    for t in range(order, len(samples)):
        error, variance = samples[t], 1.0
        for i in range(order):
            covariance[i, i] += noise_ratio
            total = 0.0
            for j in range(order):
                total += covariance[i, j] * samples[t - 1 - j]
            spread[i] = total
            variance += total * samples[t - 1 - i]
            error -= track[t - 1, i] * samples[t - 1 - i]
        # P loses an outer product of one vector with itself, which keeps it symmetric to the last bit.
        root = np.sqrt(variance)
        for i in range(order):
            spread[i] /= root
            track[t, i] = track[t - 1, i] + spread[i] * error / root
        for i in range(order):
            for j in range(order):
                covariance[i, j] -= spread[i] * spread[j]
    return track
