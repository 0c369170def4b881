"""What the stagers have in common, and how a trained one is tested on subjects it never saw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats, Integers
from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.methods.superstatistics.transitions import NO_STAGE


class Stager(Protocol):
    def probabilities(self, features: pd.DataFrame) -> Floats:
        """(epochs, SLEEP_STAGES) from one row for each epoch of a night. A left-out epoch's row is NaN."""


S = TypeVar("S", bound=Stager)


@dataclass(frozen=True)
class Night:
    """`scored` has a stage code for each row of `features`."""

    name: str
    subject: str
    features: pd.DataFrame
    scored: Integers

    @property
    def usable(self) -> Booleans:
        rows: Booleans = self.features.notna().any(axis=1).to_numpy()
        return rows

    @property
    def examples(self) -> Booleans:
        """The epochs that a stager can learn from, or be tested on."""
        rows: Booleans = self.usable & (self.scored != NO_STAGE)
        return rows


def held_out_stagers(
    nights: Sequence[Night], train: Callable[[Sequence[Night]], S], n_folds: int, rng: np.random.Generator
) -> dict[str, S]:
    """For each subject of these scored nights, a stager trained on none of that subject's nights."""
    subjects = sorted({night.subject for night in nights})
    if len(subjects) < 2:
        raise InputError(
            "Training needs scored nights of at least 2 subjects, so that one can be held out, and there "
            f"are scored nights of {counted(len(subjects), 'subject')}. Add more, or use the pretrained "
            "stager."
        )
    stagers: dict[str, S] = {}
    for fold in np.array_split(rng.permutation(subjects), min(n_folds, len(subjects))):
        held_out = fold.tolist()
        stagers |= dict.fromkeys(
            held_out, train([night for night in nights if night.subject not in held_out])
        )
    return stagers


def import_lightgbm() -> Any:
    try:
        import lightgbm
    except OSError as error:
        raise InputError(
            f"This stager needs LightGBM, which could not load the OpenMP library ({error}). Install it with "
            "`apt install libgomp1` on Debian or Ubuntu, `dnf install libgomp` on Fedora, or `brew install "
            "libomp` on macOS."
        ) from None
    return lightgbm
