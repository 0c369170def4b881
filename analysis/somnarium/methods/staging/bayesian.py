"""The Bayesian filter of Metzner et al. 2021, eqs. 7–9."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator

from somnarium.basics.arrays import Floats
from somnarium.errors import InputError
from somnarium.methods.staging.chain import from_earlier, from_later, shares
from somnarium.methods.staging.stager import Night
from somnarium.methods.superstatistics.densities import grid_for, kernel_density
from somnarium.methods.superstatistics.transitions import N_STAGES, row_shares, transition_counts
from somnarium.reading.scorings.stages import SLEEP_STAGES

Feature = Literal[
    "std", "kurtosis", "skewness", "autocorrelation", "location", "tail_weight", "scale", "skew"
]
# How a feature grows with the gain.
UNIT_POWERS = {"std": 1, "location": 1, "scale": 2}
# A kernel of one width suits these scales. The change of variable is the same for all stages, and cancels.
_SCALES: dict[str, Callable[[Floats], Floats]] = {
    "std": np.log,
    "scale": np.log,
    "tail_weight": np.log,
    "kurtosis": lambda excess: np.log(excess + 3),
    "skewness": np.arcsinh,
    "skew": np.arcsinh,
}
# The share of each density that is spread evenly, so that no one feature can rule a stage out.
_FLOOR = 1e-3
_PRIOR_TRANSITIONS = 0.5

_Density = Annotated[float, Field(ge=-700, le=700)]
_Probability = Annotated[float, Field(ge=0, le=1)]
_Edge = Annotated[float, Field(ge=-1e100, le=1e100)]


class Likelihood(BaseModel):
    """One feature's log density, as (even steps from `lowest` to `highest`, stages)."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    lowest: _Edge
    highest: _Edge
    log_density: list[Annotated[list[_Density], Field(min_length=N_STAGES, max_length=N_STAGES)]] = Field(
        min_length=2, max_length=2000
    )

    @classmethod
    def of(cls, by_stage: Sequence[Floats]) -> Self:
        grid = grid_for(np.concatenate(by_stage), trimmed=0.001)
        even = np.full(len(grid), 1 / (grid[-1] - grid[0]))
        densities = [
            (1 - _FLOOR) * kernel_density(values, grid) + _FLOOR * even if len(values) else even
            for values in by_stage
        ]
        return cls(lowest=grid[0], highest=grid[-1], log_density=np.log(densities).T.round(5).tolist())

    def at(self, values: Floats) -> Floats:
        """(values, stages). Beyond the grid the density is that of its edge, and NaN tells nothing."""
        grid = np.linspace(self.lowest, self.highest, len(self.log_density))
        by_stage = [np.interp(values, grid, own) for own in np.transpose(self.log_density)]
        logarithms: Floats = np.nan_to_num(np.column_stack(by_stage))
        return logarithms


class Bayesian(BaseModel):
    """With `relative`, amplitudes count in units of the night's median standard deviation."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["bayesian"] = "bayesian"
    transitions: list[Annotated[list[_Probability], Field(min_length=N_STAGES, max_length=N_STAGES)]] = Field(
        min_length=N_STAGES, max_length=N_STAGES
    )
    likelihoods: dict[Feature, Likelihood] = Field(min_length=1)
    relative: bool
    smoothing: bool

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not np.allclose(np.sum(self.transitions, axis=1), 1):
            raise ValueError("Each row of the transition matrix must add up to 1")
        if any(likelihood.lowest >= likelihood.highest for likelihood in self.likelihoods.values()):
            raise ValueError("Each density must run from a lower to a higher value")
        return self

    @classmethod
    def train(
        cls,
        nights: Sequence[Night],
        features: Sequence[Feature],
        *,
        relative: bool = False,
        smoothing: bool = False,
    ) -> Self:
        scored = np.concatenate([night.scored[night.examples] for night in nights])
        likelihoods = {}
        for name in features:
            values = np.concatenate(
                [_scaled(night.features, name, relative)[night.examples] for night in nights]
            )
            if not (known := np.isfinite(values)).any():
                raise InputError(f"No scored epoch has a value of {name}. Leave that feature out.")
            likelihoods[name] = Likelihood.of([values[known & (scored == code)] for code in range(N_STAGES)])
        # A stage that was never seen cannot be entered. Any other step is possible, however rare.
        counts = np.sum([transition_counts(night.scored) for night in nights], axis=0) + _PRIOR_TRANSITIONS
        transitions = row_shares(counts * np.isin(range(N_STAGES), scored))
        return cls(
            transitions=transitions.tolist(), likelihoods=likelihoods, relative=relative, smoothing=smoothing
        )

    def probabilities(self, features: pd.DataFrame) -> Floats:
        return shares(sum(self._log_factors(features).values(), np.zeros(N_STAGES)))

    def evidence(self, features: pd.DataFrame) -> pd.DataFrame:
        """For each epoch, the factors whose product is its posterior. Each is scaled to add up to 1."""
        terms = [
            pd.DataFrame(shares(factor), columns=SLEEP_STAGES).assign(
                epoch=features.index, term=term, value=features.get(term, np.nan)
            )
            for term, factor in self._log_factors(features).items()
        ]
        return pd.concat(terms).sort_values("epoch", kind="stable")[["epoch", "term", "value", *SLEEP_STAGES]]

    def probabilities_by_subset(self, features: pd.DataFrame) -> dict[tuple[str, ...], Floats]:
        """What the filter gives with each subset of its features, as in the paper's Fig. 7."""
        each = self._log_likelihoods(features)
        subsets = [subset for size in range(len(each)) for subset in combinations(each, size + 1)]
        likelihoods = np.stack(
            [np.sum([each[name] for name in subset], axis=0) for subset in subsets], axis=1
        )
        posteriors = shares(sum(self._log_context(likelihoods).values(), likelihoods))
        return dict(zip(subsets, posteriors.swapaxes(0, 1), strict=True))

    def _log_likelihoods(self, features: pd.DataFrame) -> dict[str, Floats]:
        return {
            name: own.at(_scaled(features, name, self.relative)) for name, own in self.likelihoods.items()
        }

    def _log_factors(self, features: pd.DataFrame) -> dict[str, Floats]:
        each = self._log_likelihoods(features)
        return self._log_context(np.sum(list(each.values()), axis=0)) | each

    def _log_context(self, log_likelihoods: Floats) -> dict[str, Floats]:
        """What earlier epochs say of each epoch (eq. 9) and, with smoothing, what later ones say."""
        matrix, awake = np.array(self.transitions), np.eye(N_STAGES)[SLEEP_STAGES.index("W")]
        context = {"prior": from_earlier(log_likelihoods, matrix, awake)}
        if self.smoothing:
            context["later_epochs"] = from_later(log_likelihoods, matrix)
        return context


def _scaled(features: pd.DataFrame, name: str, relative: bool) -> Floats:
    values: Floats = features[name].to_numpy(float)
    if relative and name in UNIT_POWERS:
        values = values / features["std"].median() ** UNIT_POWERS[name]
    return _SCALES[name](values) if name in _SCALES else values
