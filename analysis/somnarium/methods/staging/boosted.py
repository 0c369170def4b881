"""Gradient-boosted trees. LightGBM grows them, and they are kept and applied as checked lists of numbers.

LightGBM's own model text would hand an uploaded file to a parser in C++, which trusts its indices.
"""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field, model_validator
from scipy import special

from somnarium.basics.arrays import Floats
from somnarium.methods.staging.features import normalised, surrounding_mean
from somnarium.methods.staging.stager import Night, import_lightgbm
from somnarium.methods.superstatistics.transitions import N_STAGES

_NEIGHBOURS = (-2, -1, 1, 2)
# How many columns `in_context` makes of each feature.
_VIEWS = len(_NEIGHBOURS) + 5
# The ends of the names of features that grow with the gain.
_AMPLITUDES = ("std", "iqr", "abspow", "location", "scale")
_HALF_LIFE = 10
_ROUNDS = 120
_SETTINGS = {
    "objective": "multiclass",
    "num_class": N_STAGES,
    "learning_rate": 0.08,
    "num_leaves": 24,
    "max_depth": 7,
    "min_data_in_leaf": 30,
    "lambda_l2": 5.0,
    "feature_fraction": 0.2,
    "max_bin": 63,
    "use_missing": False,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbosity": -1,
}

_Number = Annotated[float, Field(ge=-1e6, le=1e6)]
# (input, threshold, node if at most the threshold, node if above it)
_Split = tuple[int, _Number, int, int]


class Tree(BaseModel):
    """Nodes are numbered through the splits and then the leaves. Node 0 is the root."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    splits: list[_Split] = Field(max_length=63)
    leaves: list[_Number] = Field(min_length=1, max_length=64)

    @model_validator(mode="after")
    def _every_path_ends(self) -> Self:
        n_nodes = len(self.splits) + len(self.leaves)
        if not all(node < child < n_nodes for node, split in enumerate(self.splits) for child in split[2:]):
            raise ValueError("Each split must lead to later nodes of its tree")
        return self

    @classmethod
    def of(cls, dumped: dict[str, Any]) -> Self:
        n_splits = dumped["num_leaves"] - 1
        splits: dict[int, _Split] = {}
        leaves: dict[int, float] = {}

        def number(node: dict[str, Any]) -> int:
            if "leaf_value" in node:
                leaves[index := n_splits + node.get("leaf_index", 0)] = node["leaf_value"]
            else:
                children = number(node["left_child"]), number(node["right_child"])
                splits[index := node["split_index"]] = (node["split_feature"], node["threshold"], *children)
            return int(index)

        number(dumped["tree_structure"])
        return cls(splits=[splits[i] for i in sorted(splits)], leaves=[leaves[i] for i in sorted(leaves)])

    def scores(self, inputs: Floats) -> Floats:
        nodes = np.zeros(len(inputs), dtype=int)
        for node, (column, threshold, lower, higher) in enumerate(self.splits):
            here = np.flatnonzero(nodes == node)
            nodes[here] = np.where(inputs[here, column] <= threshold, lower, higher)
        return np.array(self.leaves, dtype=float).take(nodes - len(self.splits))


class Boosted(BaseModel):
    """Each round has one tree for each stage. `seen` are the codes of the stages that it learned."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Literal["boosted"] = "boosted"
    columns: list[str] = Field(min_length=1, max_length=200)
    seen: list[Annotated[int, Field(ge=0, lt=N_STAGES)]] = Field(min_length=1, max_length=N_STAGES)
    rounds: list[Annotated[list[Tree], Field(min_length=N_STAGES, max_length=N_STAGES)]] = Field(
        min_length=1, max_length=1000
    )

    @model_validator(mode="after")
    def _splits_on_its_own_inputs(self) -> Self:
        used = {split[0] for trees in self.rounds for tree in trees for split in tree.splits}
        if not used <= set(range(_VIEWS * len(self.columns) + 1)):
            raise ValueError("A tree splits on a feature that the model does not have")
        return self

    @classmethod
    def train(cls, nights: Sequence[Night], columns: Sequence[str], *, seed: int = 0) -> Self:
        lightgbm = import_lightgbm()
        inputs = np.concatenate(
            [in_context(night.features[list(columns)])[night.examples] for night in nights]
        )
        scored = np.concatenate([night.scored[night.examples] for night in nights])
        booster = lightgbm.train(
            _SETTINGS | {"seed": seed % 2**31}, lightgbm.Dataset(inputs, scored), _ROUNDS
        )
        return cls.of(booster, columns, np.unique(scored).tolist())

    @classmethod
    def of(cls, booster: Any, columns: Sequence[str], seen: list[int]) -> Self:
        trees = [Tree.of(dumped) for dumped in booster.dump_model()["tree_info"]]
        rounds = [trees[first : first + N_STAGES] for first in range(0, len(trees), N_STAGES)]
        return cls(columns=list(columns), seen=seen, rounds=rounds)

    def probabilities(self, features: pd.DataFrame) -> Floats:
        inputs = np.asfortranarray(in_context(features[self.columns]), dtype=float)
        scores = np.full((len(inputs), N_STAGES), -np.inf)
        for code in self.seen:
            scores[:, code] = sum(trees[code].scores(inputs) for trees in self.rounds)
        probabilities: Floats = special.softmax(scores, axis=1)
        return probabilities


def in_context(features: pd.DataFrame) -> Floats:
    """Each epoch's features beside its neighbours', means of its surroundings, and its place in the night.

    An epoch stands in for a neighbour that was left out, so the trees never see where signal is missing.
    """
    # asinh keeps one burst from ruling the mean of its surroundings.
    own = np.arcsinh(3 * normalised(features))
    # Normalising hides how much of a night is deep sleep or wake, so the features also go in as they stand.
    gains = features.abs().median().where(features.columns.str.endswith(_AMPLITUDES), 1)
    views = [
        own,
        np.arcsinh(features / gains),
        surrounding_mean(own),
        *(own.shift(lag).fillna(own) for lag in _NEIGHBOURS),
    ]
    views += [own.ewm(halflife=_HALF_LIFE).mean(), own[::-1].ewm(halflife=_HALF_LIFE).mean()[::-1]]
    elapsed = np.linspace(0, 1, len(features))
    inputs: Floats = np.nan_to_num(np.column_stack([*views, elapsed]), posinf=0, neginf=0)
    return inputs.astype(np.float32)
