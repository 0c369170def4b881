"""What its neighbours say of each epoch's stage, when stages follow a Markov chain."""

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.methods.superstatistics.transitions import row_shares


def from_earlier(log_likelihoods: Floats, transitions: Floats, start: Floats) -> Floats:
    """The forward pass: each epoch's log prior. Epochs are the first axis, and stages the last."""
    prior, posterior = np.empty_like(log_likelihoods), start
    with np.errstate(divide="ignore"):
        for epoch, own in enumerate(log_likelihoods):
            prior[epoch] = np.log(posterior @ transitions)
            posterior = shares(prior[epoch] + own)
    return prior


def from_later(log_likelihoods: Floats, transitions: Floats) -> Floats:
    """The backward pass: the log likelihood of all later epochs, up to a constant."""
    later = np.zeros_like(log_likelihoods)
    for epoch in range(len(later) - 1, 0, -1):
        later[epoch - 1] = np.log(shares(later[epoch] + log_likelihoods[epoch]) @ transitions.T + 1e-300)
    return later


def shares(logarithms: Floats) -> Floats:
    """Probabilities from logarithms that lack a constant."""
    return row_shares(np.exp(logarithms - logarithms.max(axis=-1, keepdims=True)))
