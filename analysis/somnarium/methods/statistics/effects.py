"""An effect of one or two terms, with covariates, as the design and the contrasts of a linear model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from somnarium.basics.arrays import Floats, Integers

_POINTS_ON_A_LINE = 7


@dataclass(frozen=True)
class Term:
    """A column of the design. With `levels`, its values are their numbers. NaN is missing."""

    name: str
    values: Floats
    levels: tuple[str, ...] = ()

    def at(self, rows: Integers) -> "Term":
        return replace(self, values=self.values[rows])


class Step(NamedTuple):
    """From one level of a term to another, by their numbers. A number's step is one unit, with neither."""

    first: int | None = None
    second: int | None = None


class EffectDesign:
    """The model `value ~ a * b + covariates`, coded so that each cell of levels has its own coefficients.

    Covariates are centred, with equal weights for their levels, which makes those the marginal means.

    >>> group = Term("group", np.array([0.0, 0, 1, 1]), ("a", "b"))
    >>> design = EffectDesign([group], [Term("age", np.array([20.0, 40, 20, 40]))])
    >>> design.steps, design.contrast(design.steps[0])
    ([(Step(first=0, second=1),)], array([-1.,  1.,  0.]))
    """

    def __init__(self, terms: Sequence[Term], covariates: Sequence[Term]) -> None:
        self._terms = terms
        self._centres = [(float(term.values.mean()), float(term.values.std()) or 1.0) for term in terms]
        adjustments = [_centred(covariate) for covariate in covariates]
        self._n_adjustments = sum(columns.shape[1] for columns in adjustments)
        self.fixed: Floats = np.column_stack([self._coded([term.values for term in terms]), *adjustments])

    @property
    def steps(self) -> list[tuple[Step, ...]]:
        """What is estimated: every pair of levels or a slope, and of two terms the difference of those."""
        of_terms = [
            [Step(*pair) for pair in combinations(range(len(term.levels)), 2)] if term.levels else [Step()]
            for term in self._terms
        ]
        return list(product(*of_terms))

    def contrast(self, steps: Sequence[Step]) -> Floats:
        return self._joined([self._step_vector(number, step) for number, step in enumerate(steps)])

    def contrast_within(self, level: int, step: Step) -> Floats:
        """The second term's step at one level of the first."""
        return self._joined([np.eye(len(self._terms[0].levels))[level], self._step_vector(1, step)])

    def spread(self) -> float:
        """The product of the standard deviations of the terms that are numbers."""
        return float(
            np.prod([sd for term, (_, sd) in zip(self._terms, self._centres, strict=True) if not term.levels])
        )

    def grid(self) -> tuple[Floats, Floats]:
        """The points at which means are given, as (points, terms), and their contrasts.

        The last number runs over its range. One before it stands a standard deviation to each side.
        """
        axes = []
        for term, (mean, sd) in zip(self._terms, self._centres, strict=True):
            if term.levels:
                axes.append(np.arange(len(term.levels), dtype=float))
            elif term is self._terms[-1]:
                axes.append(np.linspace(term.values.min(), term.values.max(), _POINTS_ON_A_LINE))
            else:
                axes.append(np.array([mean - sd, mean + sd]))
        points = np.array(list(product(*axes)))
        return points, np.column_stack(
            [self._coded(list(points.T)), np.zeros((len(points), self._n_adjustments))]
        )

    def _coded(self, columns: Sequence[Floats]) -> Floats:
        coded = np.ones((len(columns[0]), 1))
        for term, (mean, sd), values in zip(self._terms, self._centres, columns, strict=True):
            if term.levels:
                own = np.eye(len(term.levels))[values.astype(int)]
            else:
                own = np.column_stack([np.ones(len(values)), (values - mean) / sd])
            coded = (coded[:, :, None] * own[:, None, :]).reshape(len(values), -1)
        return coded

    def _step_vector(self, term_number: int, step: Step) -> Floats:
        if step.first is None or step.second is None:
            return np.array([0, 1 / self._centres[term_number][1]])
        vector = np.zeros(len(self._terms[term_number].levels))
        vector[[step.first, step.second]] = -1, 1
        return vector

    def _joined(self, vectors: Sequence[Floats]) -> Floats:
        return np.append(reduce(np.outer, vectors), np.zeros(self._n_adjustments))


def _centred(covariate: Term) -> Floats:
    values = covariate.values
    if np.ptp(values) == 0:
        return np.empty((len(values), 0))
    if covariate.levels:
        present = np.unique(values)
        return np.asarray((values[:, None] == present[1:]) - 1 / len(present))
    return np.asarray(((values - values.mean()) / values.std())[:, None])
