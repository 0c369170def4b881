"""The paper's estimator, in plain NumPy: Hatamoto et al. 2025, eqs. 14–21."""

import math

import numpy as np
from scipy import optimize, special

from somnarium.basics.arrays import Floats
from somnarium.methods.mixtures._window import Estimate, UnboundedLikelihoodError, whiten, whiten_robustly
from somnarium.methods.mixtures.density import log_student
from somnarium.methods.mixtures.models import MAX_DOF, MIN_DOF, Model

_MAX_STEPS = 5000


def expectation_maximisation(
    data: Floats, model: Model, *, zero_mean: bool, tolerance: float = 1e-5
) -> Estimate:
    """Iterate from one start until a step gains less than `tolerance` in log-likelihood."""
    frame = (whiten if model.dof == math.inf else whiten_robustly)(data, zero_mean=zero_mean)
    x = np.ascontiguousarray(frame.data.T)
    n, size = x.shape
    location, scale, dof = np.zeros(size), np.eye(size), model.dof or 10.0
    slant = np.sign((x**3).mean(axis=0)) / math.sqrt(size) if model.skewed else np.zeros(size)

    previous = -math.inf
    for step in range(_MAX_STEPS + 1):
        residuals, precision = x - location, np.linalg.inv(scale)
        if not np.abs(precision).max() < 1e12:
            raise UnboundedLikelihoodError
        distances = ((residuals @ precision) * residuals).sum(axis=1)
        skewing = residuals @ slant
        log_cdf = special.log_ndtr(skewing)
        value = (log_student(distances, dof, size) + log_cdf).sum()
        value += n * (math.log(2) - np.linalg.slogdet(scale).logabsdet / 2)
        converged = value - previous < tolerance
        if converged or step == _MAX_STEPS:
            break
        previous = value

        weights = np.ones(n) if math.isinf(dof) else (dof + size) / (dof + distances)  # eq. 15
        latent = skewing + np.exp(-(skewing**2) / 2 - log_cdf) / math.sqrt(2 * math.pi)  # eq. 16
        if not zero_mean:  # eq. 17
            location = np.linalg.solve(
                weights.sum() * precision + n * np.outer(slant, slant),
                precision @ (weights @ x) + slant * ((x @ slant).sum() - latent.sum()),
            )
        residuals = x - location
        if model.skewed:
            slant = np.linalg.solve(residuals.T @ residuals, latent @ residuals)  # eq. 18
        scale = (residuals.T * weights) @ residuals / n  # eq. 19
        if model.dof is None:
            log_mixing = np.log((dof + distances) / 2) - special.digamma((dof + size) / 2)  # eq. 14
            dof = _best_dof((log_mixing + weights).mean())
    return Estimate(frame, location, scale, dof, slant, float(value) + frame.log_jacobian, bool(converged))


def _best_dof(mean_log_plus_inverse: float) -> float:
    """Eq. 21: the root of ∂Q/∂ν, which falls as ν grows."""

    def slope(dof: float) -> float:
        return float(math.log(dof / 2) + 1 - special.digamma(dof / 2) - mean_log_plus_inverse)

    if slope(MAX_DOF) >= 0:
        return MAX_DOF
    return MIN_DOF if slope(MIN_DOF) <= 0 else float(optimize.brentq(slope, MIN_DOF, MAX_DOF))
