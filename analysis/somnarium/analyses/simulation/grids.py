"""The true parameters that the two papers simulate, and each fit's error against them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from somnarium.analyses.distributions.wording import CITATION
from somnarium.basics.arrays import Floats
from somnarium.methods.mixtures.density import sample
from somnarium.methods.mixtures.models import Fit

WINDOWS_S = (1, 2, 5, 10, 15, 20, 30, 50, 100)
Setting = Mapping[str, float]


@dataclass(frozen=True)
class Grid:
    """`levels` has the true values: of every entry of a vector, and of the diagonal of the scale matrix."""

    description: str
    citation: str
    model: str
    zero_mean: bool
    levels: Mapping[str, Sequence[float]]
    titles: Mapping[str, str]
    channel_counts: Mapping[str, Sequence[int]]

    def all_settings(self) -> list[Setting]:
        return [dict(zip(self.levels, values, strict=True)) for values in product(*self.levels.values())]

    def some_settings(self, count: int, rng: np.random.Generator) -> list[Setting]:
        """A Latin hypercube: each parameter takes its levels equally often, as far as `count` allows."""
        columns = [
            rng.permutation(np.resize(rng.permutation(levels), count)) for levels in self.levels.values()
        ]
        return [dict(zip(self.levels, row, strict=True)) for row in np.column_stack(columns).tolist()]

    def draw(self, setting: Setting, n_samples: int, n_channels: int, rng: np.random.Generator) -> Floats:
        location, dof, scale, skew = _truth(setting, n_channels)
        return sample(n_samples, location=location, scale=scale, dof=dof, skew=skew, seed=rng)

    def errors(self, setting: Setting, fit: Fit) -> dict[str, float]:
        """Absolute percentage errors, with Euclidean norms of vectors and Frobenius norms of matrices."""
        location, dof, scale, skew = _truth(setting, n_channels := len(fit.location))
        if self.zero_mean:
            # Furui et al. 2021, eqs. 6 and 7: ν = ν′ + D − 1 and Ψ = ν′Ψ′.
            return {
                "dof": _percent(fit.dof + n_channels - 1, dof + n_channels - 1),
                "scale": _percent(fit.dof * fit.scale, dof * scale),
            }
        return {
            "location": _percent(fit.location, location),
            "dof": _percent(fit.dof, dof),
            "scale": _percent(fit.scale, scale),
            "skew": _percent(fit.skew, skew),
        }


GRIDS = {
    "distributions": Grid(
        description="skew-scale mixture",
        citation=CITATION,
        model="skew_scale_mixture",
        zero_mean=False,
        levels={
            "location": (-5, 5),
            "dof": (2, 4, 6, 8, 10),
            "scale": (1, 10, 100, 1000),
            "skew": (-3, -2, -1, 1, 2, 3),
        },
        titles={
            "location": "Location μ",
            "dof": "Degrees of freedom ν",
            "scale": "Scale Σ",
            "skew": "Skew λ",
        },
        channel_counts={"quick": (2, 4, 8), "paper": (2, 4, 8, 16)},
    ),
    "seizures": Grid(
        description="zero-mean scale mixture of the seizure index",
        citation="Furui et al. 2021, IEEE Trans Biomed Eng 68:515–525",
        model="scale_mixture",
        zero_mean=True,
        levels={"dof": [step / 2 for step in range(1, 21)], "scale": range(1, 21)},
        titles={"dof": "Degrees of freedom ν", "scale": "Scale Ψ"},
        channel_counts={"quick": (1, 4, 8), "paper": (1, 2, 4, 8, 16, 19)},
    ),
}


def _truth(setting: Setting, n_channels: int) -> tuple[Floats, float, Floats, Floats]:
    location, skew = (np.full(n_channels, setting.get(name, 0.0)) for name in ("location", "skew"))
    return location, setting["dof"], 0.5 + (setting["scale"] - 0.5) * np.eye(n_channels), skew


def _percent(estimate: Floats | float, truth: Floats | float) -> float:
    return float(100 * np.linalg.norm(estimate - truth) / np.linalg.norm(truth))
