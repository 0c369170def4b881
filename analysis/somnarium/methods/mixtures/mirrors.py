"""Whether a window is more lopsided than a symmetric signal with its tails and bursts would be by chance."""

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.methods.mixtures.models import Fit

BLOCK_S = 2
N_COPIES = 199
# Symmetric noise with real spectra outdoes 50 to 51% of its copies. Many epochs would make that significant.
MOST_BY_CHANCE = 0.52


def outdoes_mirrored(
    x: Floats, symmetric: Fit, block: int, n_copies: int, rng: np.random.Generator
) -> Floats:
    """For each copy of `x`, (samples, channels): 1 if `x` is the more lopsided, 0 if the less, and ½ in a
    tie.

    A copy has each of its blocks, of `block` samples from a random start, mirrored about the location of the
    `symmetric` fit with a chance of ½. That turns the sign of the block's lopsidedness, so none needs a fit.
    """
    scores = _lopsidedness(x, symmetric)
    first = int(rng.integers(1, block + 1))
    sums = np.add.reduceat(scores, [0, *range(first, len(x), block)], axis=1)
    # How far blocks lean the same way. Neighbours do so in any smooth signal, and are not counted.
    agreement = np.triu(sums.T @ sums, 2)
    signs = rng.choice([-1.0, 1.0], (n_copies, len(agreement)))
    own, copies = agreement.sum(), ((signs @ agreement) * signs).sum(axis=1)
    return np.asarray(np.where(np.isclose(copies, own, rtol=1e-9, atol=0), 0.5, copies < own))


def _lopsidedness(x: Floats, symmetric: Fit) -> Floats:
    """(channels, samples): an odd function of each whitened sample, which grows as a cube and then as a line.

    The location was fitted to this very window, which makes it look less lopsided than any mirrored copy.
    So as much of the location's own score is taken off as makes the sum insensitive to the location.
    """
    size, dof = x.shape[1], symmetric.dof
    z = np.linalg.inv(np.linalg.cholesky(symmetric.scale)) @ (x - symmetric.location).T
    distances, bend = np.einsum("in,in->n", z, z), 4.0 * (size + 2)
    softened, weights = 1 / (bend + distances), 1 / (dof + distances)
    growth = distances * softened
    # The divergence of f(d)·z, where d = |z|², is L·f + 2d·f′.
    own_slope = size * growth.sum() + 2 * bend * growth @ softened
    location_slope = size * weights.sum() - 2 * (distances * weights) @ weights
    return np.asarray(z * (growth - own_slope / location_slope * weights))
