"""Agreement of a prediction with a scorer, from confusion matrices of (..., scored, predicted) counts."""

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats, Integers
from somnarium.reading.scorings.stages import SLEEP_STAGES


def kappa(confusion: Integers) -> Floats:
    """Cohen's κ. It is NaN without epochs, or where both sides give one and the same stage throughout.

    >>> float(kappa(np.array([[20, 5], [10, 15]])))
    0.4
    """
    total = confusion.sum(axis=(-2, -1))
    by_chance = (confusion.sum(axis=-1) * confusion.sum(axis=-2)).sum(axis=-1)
    with np.errstate(invalid="ignore"):
        value: Floats = (total * np.trace(confusion, axis1=-2, axis2=-1) - by_chance) / (total**2 - by_chance)
    return value


def agreement(confusion: Integers) -> dict[str, float]:
    """The number of epochs, accuracy, κ, and F1 of each stage that either side gives."""
    with np.errstate(invalid="ignore"):
        accuracy = np.trace(confusion) / confusion.sum()
        f1 = 2 * np.diag(confusion) / (confusion.sum(axis=0) + confusion.sum(axis=1))
    return {
        "n_epochs": int(confusion.sum()),
        "accuracy": float(accuracy),
        "kappa": float(kappa(confusion)),
        **{f"f1_{stage}": float(value) for stage, value in zip(SLEEP_STAGES, f1, strict=True)},
    }


def calibration_error(tenths: pd.DataFrame) -> float:
    """The expected calibration error of a `calibration`: the mean gap between confidence and accuracy."""
    return float(np.average((tenths["confidence"] - tenths["accuracy"]).abs(), weights=tenths["n_epochs"]))


def calibration(confidence: Floats, agreed: Booleans) -> pd.DataFrame:
    """For each tenth of the range of confidence: its mean, and how often the scorer agreed."""
    tenths = pd.DataFrame({"confidence": confidence, "agreed": agreed}).groupby(
        np.minimum(confidence * 10, 9).astype(int)
    )
    return tenths.agg(
        confidence=("confidence", "mean"), accuracy=("agreed", "mean"), n_epochs=("agreed", "size")
    )
