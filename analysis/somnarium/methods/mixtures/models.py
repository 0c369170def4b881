"""The five models, and what a fit of one holds."""

import math
from dataclasses import dataclass

import numpy as np

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError

MAX_DOF = 1000.0
MIN_DOF = 0.1
MAX_SKEW = 200.0
# The Hessian has (channels²/2)² entries: at 64 channels a fit takes minutes, and beyond that hours.
MAX_CHANNELS = 64


@dataclass(frozen=True)
class Model:
    """A restriction of the skew-scale mixture. `dof` is None where ν is estimated."""

    name: str
    title: str
    skewed: bool
    dof: float | None

    def n_parameters(self, n_channels: int, *, zero_mean: bool) -> int:
        vectors = (not zero_mean) + self.skewed
        return vectors * n_channels + n_channels * (n_channels + 1) // 2 + (self.dof is None)


MODELS = {
    model.name: model
    for model in (
        Model("skew_scale_mixture", "Skew-scale mixture", skewed=True, dof=None),
        Model("scale_mixture", "Scale mixture", skewed=False, dof=None),
        Model("skew_gaussian", "Skew Gaussian", skewed=True, dof=math.inf),
        Model("gaussian", "Gaussian", skewed=False, dof=math.inf),
        Model("cauchy", "Cauchy", skewed=False, dof=1.0),
    )
}


def model_named(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"model is {name!r}; expected one of {', '.join(MODELS)}.")
    return MODELS[name]


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """The maximum-likelihood estimate of one model on one window, in the window's own unit.

    `location` is μ and `skew` is λ, both (channels,). `scale` is Σ, (channels, channels).
    `dof` is ν: infinite for the two Gaussian models.
    """

    model: str
    location: Floats
    scale: Floats
    dof: float
    skew: Floats
    log_likelihood: float
    n_parameters: int
    n_samples: int
    converged: bool

    @property
    def bic(self) -> float:
        return -2 * self.log_likelihood + self.n_parameters * math.log(self.n_samples)

    @property
    def dof_at_limit(self) -> bool:
        """The tails are no heavier than a Gaussian's, and ν was stopped at 1000."""
        return self.dof == MAX_DOF

    @property
    def skew_at_limit(self) -> bool:
        """The window has a sharp edge, and λ was stopped on its way to infinity."""
        return bool(np.linalg.norm(self.skew) >= MAX_SKEW)

    @property
    def features(self) -> dict[str, float]:
        """The four features of Hatamoto et al. 2025, section 3.3."""
        return {
            "location": float(self.location.mean()),
            "tail_weight": 1 / self.dof,
            "scale": float(np.linalg.norm(self.scale)),
            "skew": float(self.skew.mean()),
        }
