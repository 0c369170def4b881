"""The paper's EM as it reads, with eq. 14 corrected, from a cold start. The tests use it too."""

import numpy as np
from scipy import optimize, special

from somnarium.basics.arrays import Floats


def plain_em(x: Floats, tolerance: float = 1e-10) -> tuple[float, Floats]:
    """ν′ and Ψ′, once a step adds under `tolerance` to the mean log-likelihood."""
    (n, size), dof, last = x.shape, 10.0, -np.inf
    scale = x.T @ x / n
    for _ in range(5000):
        distances, half = ((x @ np.linalg.inv(scale)) * x).sum(axis=1), (dof + size) / 2
        now = special.gammaln(half) - special.gammaln(dof / 2) - np.linalg.slogdet(dof * scale)[1] / 2
        now -= half * np.log1p(distances / dof).mean()
        if now - last < tolerance:
            break
        weights, last = (dof + size) / (dof + distances), now
        scale = (x.T * weights) @ x / n
        rest = 1 + (np.log(weights) - weights).mean() + special.psi(half) - np.log(half)
        dof = optimize.bisect(lambda v, c: np.log(v / 2) - special.psi(v / 2) + c, 1e-3, 1e6, args=(rest,))
    return dof, scale
