"""Which epochs of a channel stand out from the others of their stage, and as what.

After Buckelmüller et al. 2006 and Luna's Hjorth masks. An epoch must lie both far out in its stage's spread
and a fixed factor above its median, so that a very even stage loses nothing to small departures.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from somnarium.basics.arrays import Booleans, Floats

# The first that applies names an epoch.
ARTEFACTS = {
    "lead off": "a lead that is off",
    "mains": "mains hum",
    "pop": "an electrode pop",
    "movement": "movement",
    "muscle": "muscle",
    "unlike": "a channel unlike its neighbours",
}
Features = Mapping[str, Floats]
Texts = NDArray[np.str_]

_SPREADS, _FEWEST_JUDGED = 3.5, 10
# An unbroken run of slow waves of 200 µV from peak to trough has this power, in µV².
_LARGE_WAVES = 5000
# A stage's median is taken from at least the first number of epochs, and its spread from the second.
_FEWEST_FOR_MEDIAN, _FEWEST_FOR_SPREAD = 5, 20
# How far above its stage's median slow activity must lie to be no wave of the brain: in the epoch's mean,
# and in its strongest seconds. K-complexes stand out most from N1 and N2, and without stages N3 does.
_SLOW_FACTORS = {"N3": (4.0, 5.0), "W": (8.0, 12.0), "R": (8.0, 12.0), "N1": (8.0, 16.0), "N2": (8.0, 16.0)}
_SLOW_FACTORS_UNSCORED = (30.0, 30.0)
# Where a stage has too few epochs of its own, its usual slow and other power as multiples of the night's.
_USUAL_MULTIPLES = {"N3": (4.0, 1.0), "W": (2.0, 4.0)}


def find_artefacts(
    features: Features,
    stages: Texts,
    judged: Booleans,
    neighbours: Sequence[Features],
    *,
    in_microvolts: bool,
) -> Texts:
    """For each epoch a key of `ARTEFACTS`, or nothing. Only those that are `judged` count, or are marked.

    `neighbours` are other channels in the same unit.
    """
    found = np.full(len(stages), "", dtype=f"U{max(map(len, ARTEFACTS))}")
    if judged.sum() >= _FEWEST_JUDGED:
        own = {name: values[judged] for name, values in features.items()}
        marks = _Night(own, stages[judged], in_microvolts).marks()
        marks["unlike"] = _is_unlike(features, neighbours)[judged]
        found[judged] = np.select([marks[name] for name in ARTEFACTS], list(ARTEFACTS), "")
    return found


class _Night:
    def __init__(self, features: Features, stages: Texts, in_microvolts: bool) -> None:
        self._features, self._stages, self._in_microvolts = features, stages, in_microvolts

    def marks(self) -> dict[str, Booleans]:
        features, exceeds = self._features, self._exceeds
        factors = np.array([_SLOW_FACTORS.get(stage, _SLOW_FACTORS_UNSCORED) for stage in self._stages])
        muscle = exceeds("fast", 4) | (exceeds("fast", 2) & exceeds("fast_peak", 15))
        too_slow = (
            exceeds("slow", factors[:, 0]) | exceeds("slow_peak", factors[:, 1])
        ) & ~self._could_be_waves()
        slow_and_fast = exceeds("slow_peak", 5) & exceeds("fast_peak", 5)
        moves = too_slow | slow_and_fast | (exceeds("middle", 4) & exceeds("middle_peak", 8))
        steps = exceeds("step", 8)
        is_alone = features["step"] > np.maximum(2 * features["slow_peak"], 100 * features["fast_peak"])
        hum = features["mains"] > np.maximum(0.1 * (features["delta"] + features["middle"]), features["fast"])
        return {
            "lead off": self._is_faint("middle") & self._is_faint("delta"),
            "mains": exceeds("mains", 20) & hum,
            "pop": steps & is_alone,
            "movement": moves | (steps & ~muscle & ~self._could_be_waves()),
            "muscle": muscle,
        }

    def _exceeds(self, name: str, factor: float | Floats) -> Booleans:
        logs = np.log(np.maximum(self._features[name], 1e-30))
        residuals = logs - self._medians(name, logs)
        spreads = np.full(len(logs), _spread(residuals))
        for stage in np.unique(self._stages):
            if (own := self._stages == stage).sum() >= _FEWEST_FOR_SPREAD:
                spreads[own] = _spread(residuals[own])
        # So wide a spread is of many artefacts, which must not hide one another.
        far = np.minimum(_SPREADS * spreads, np.log(factor) + np.log(4))
        return np.asarray(residuals > np.maximum(np.log(factor), far))

    def _medians(self, name: str, logs: Floats) -> Floats:
        medians = np.empty(len(logs))
        for stage in np.unique(self._stages):
            if (own := self._stages == stage).sum() >= _FEWEST_FOR_MEDIAN:
                medians[own] = np.median(logs[own])
            else:
                slow, other = _USUAL_MULTIPLES.get(stage, (1.0, 1.0))
                medians[own] = np.median(logs) + np.log(slow if name.startswith("slow") else other)
        return medians

    def _could_be_waves(self) -> Booleans:
        """Slow waves of a usual size, or such as the night's N3 has, are no artefact in NREM sleep."""
        peaks, deep = self._features["slow_peak"], self._stages == "N3"
        is_usual = ~np.isin(self._stages, ["W", "R"]) & (peaks < _LARGE_WAVES) & self._in_microvolts
        if deep.sum() < _FEWEST_FOR_MEDIAN:
            return np.asarray(is_usual)
        return np.asarray(
            is_usual | (np.isin(self._stages, ["N1", "N2"]) & (peaks < 3 * np.median(peaks[deep])))
        )

    def _is_faint(self, name: str) -> Booleans:
        """Against the night's quietest stage, so that a wrong stage does not pass for a fault."""
        values = self._features[name]
        medians = self._medians(name, np.log(np.maximum(values, 1e-30)))
        return np.asarray(values < np.exp(medians.min()) / 10)


def _spread(residuals: Floats) -> float:
    """From the lower half, which artefacts leave alone."""
    low, middle = np.quantile(residuals, [0.25, 0.5])
    return float(middle - low) / 0.6745


def _is_unlike(features: Features, neighbours: Sequence[Features]) -> Booleans:
    """Far beyond every neighbour.

    This finds a lead that is bad for most of the night, and so its own norm.
    """
    if len(neighbours) < 2:
        return np.zeros(len(features["delta"]), dtype=bool)
    is_live = np.array([other["middle"] > 0 for other in neighbours])

    def beyond_all(name: str, factor: float) -> Booleans:
        limits = factor * np.array([other[name] for other in neighbours])
        beyond = features[name] > limits if factor > 1 else features[name] < limits
        return np.asarray((beyond | ~is_live).all(axis=0))

    louder = beyond_all("middle", 16) | beyond_all("delta", 36) | beyond_all("fast", 50)
    fainter = beyond_all("middle", 0.01) & beyond_all("delta", 0.01)
    return np.asarray((louder | fainter) & (is_live.sum(axis=0) >= 2))
