"""Estimate one effect in every cell of a table of measures: each measure, stage and channel on its own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from somnarium.basics.arrays import Booleans, Floats
from somnarium.basics.words import listed
from somnarium.methods.statistics.effects import EffectDesign, Step, Term
from somnarium.methods.statistics.robust import robust_contrasts
from somnarium.pages import numbers
from somnarium.questions.cells import Cell, Rows

ESTIMATE_COLUMNS = [
    *(
        "measure",
        "stage",
        "channel",
        "first",
        "second",
        "estimate",
        "se",
        "df",
        "lower",
        "upper",
        "p",
        "p_adjusted",
    ),
    *("effect", "within_first", "within_second", "scale", "ratio", "ratio_lower", "ratio_upper"),
    *("first_change", "second_change", "standardised", "n_first", "n_second", "n_subjects", "n_nights"),
    *("title", "unit", "term", "within", "covariates", "primary", "untested", "mixed"),
]
MEAN_COLUMNS = [
    *("measure", "stage", "channel", "effect", "level", "within_level", "x"),
    *("mean", "se", "df", "lower", "upper", "n_subjects"),
]
_Row = dict[str, Any]


def estimated(rows: Rows) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The estimates, not yet adjusted, and the means. Cells that have the same nights are fitted together."""
    alike: dict[bytes, list[Cell]] = defaultdict(list)
    columns = np.column_stack([rows.subject, *(term.values for term in (*rows.terms, *rows.covariates))])
    for cell in rows.cells:
        alike[columns[cell.rows].tobytes()].append(cell)
    estimates: dict[Cell, list[_Row]] = {}
    means: dict[Cell, list[_Row]] = {}
    for cells in alike.values():
        fit = _Fit(rows, cells)
        for number, cell in enumerate(cells):
            estimates[cell], means[cell] = list(fit.estimates(number)), list(fit.means(number))
    about = {
        "effect": rows.effect,
        "term": rows.terms[0].name,
        "within": rows.terms[1].name if len(rows.terms) > 1 else "",
        "covariates": listed(covariate.name for covariate in rows.covariates),
    }
    return _table(estimates, rows.cells, about, ESTIMATE_COLUMNS), _table(
        means, rows.cells, about, MEAN_COLUMNS
    )


def _table(
    by_cell: dict[Cell, list[_Row]], cells: Sequence[Cell], about: _Row, columns: list[str]
) -> pd.DataFrame:
    return pd.DataFrame(
        [about | cell.about | row for cell in cells for row in by_cell[cell]], columns=columns
    )


@dataclass(frozen=True)
class _Compared:
    """One contrast: its levels and counts as the table has them, and why the design allows no test."""

    labels: _Row
    obstacle: str


class _Fit:
    """The model of cells that share their rows. Its contrasts are the steps, their parts, and the means."""

    def __init__(self, rows: Rows, cells: Sequence[Cell]) -> None:
        own = cells[0].rows
        self._cells, self._terms, self._subject = (
            cells,
            [term.at(own) for term in rows.terms],
            rows.subject[own],
        )
        design = EffectDesign(self._terms, [covariate.at(own) for covariate in rows.covariates])
        steps, (points, at_points) = design.steps, design.grid()
        contrasts = [design.contrast(step) for step in steps]
        self._has_parts = len(self._terms) > 1 and bool(self._terms[0].levels)
        if self._has_parts:
            contrasts += [design.contrast_within(level or 0, step[1]) for step in steps for level in step[0]]
        self._compared = [self._described(step) for step in steps]
        self._points = [self._point(point) for point in points]
        self._first_point, self._spread = len(contrasts), design.spread()

        values = np.column_stack([cell.modelled(rows.values[cell.rows]) for cell in cells])
        self._fit = fit = robust_contrasts(
            design.fixed, self._subject, values, np.vstack([*contrasts, at_points])
        )
        self._df = np.where(np.isnan(fit.se), np.nan, fit.df)
        self._margin = fit.se * special.stdtrit(self._df, 0.975)
        self._p = 2 * special.stdtr(self._df, -np.abs(fit.estimate / fit.se))

    def estimates(self, number: int) -> Iterator[_Row]:
        fit, cell = self._fit, self._cells[number]
        is_mixed = len(set(self._subject)) < len(self._subject)
        for position, compared in enumerate(self._compared):
            estimate, margin = fit.estimate[number, position], self._margin[number, position]
            untested = compared.obstacle or self._obstacle(number, position)
            row = compared.labels | {"estimate": estimate, "untested": untested, "mixed": is_mixed}
            if not untested:
                row |= {
                    name: own[number, position]
                    for name, own in (("se", fit.se), ("df", self._df), ("p", self._p))
                }
                row |= {"lower": estimate - margin, "upper": estimate + margin}
                row["standardised"] = estimate * self._spread / fit.sd[number]
            if cell.is_logarithmic:
                names = {"ratio": "estimate", "ratio_lower": "lower", "ratio_upper": "upper"}
                row |= {name: _exp(row[source]) for name, source in names.items() if source in row}
            if self._has_parts:
                first = len(self._compared) + 2 * position
                row["first_change"], row["second_change"] = fit.estimate[number, first : first + 2]
            yield row

    def means(self, number: int) -> Iterator[_Row]:
        """On the measure's own scale, so those of a logarithmic one are geometric."""
        for position, point in enumerate(self._points, self._first_point):
            mean, se, margin = (
                own[number, position] for own in (self._fit.estimate, self._fit.se, self._margin)
            )
            if np.isnan(mean):
                continue
            lower, upper = mean - margin, mean + margin
            if self._cells[number].is_logarithmic:
                mean, se, lower, upper = _exp(mean), _exp(mean) * se, _exp(lower), _exp(upper)
            yield point | {
                "mean": mean,
                "se": se,
                "df": self._df[number, position],
                "lower": lower,
                "upper": upper,
            }

    def _obstacle(self, number: int, position: int) -> str:
        if not self._fit.estimable[position]:
            constant = [term.name for term in self._terms if np.ptp(term.values) == 0]
            return (
                f"{constant[0]} is the same in all"
                if constant
                else "the effect goes wholly with another term"
            )
        if np.isnan(self._fit.df[number, position]):
            return "too few subjects are left to tell chance from an effect"
        return "the values do not vary" if np.isnan(self._fit.se[number, position]) else ""

    def _described(self, steps: Sequence[Step]) -> _Compared:
        sides = [self._sides(term, step) for term, step in zip(self._terms, steps, strict=True)]
        names = [[name for name, _ in own] * (3 - len(own)) for own in sides] + [["", ""]]
        corners = sides[0]
        if len(sides) > 1:
            corners = [
                (" and ".join(filter(None, [a, b])), in_a & in_b)
                for a, in_a in sides[0]
                for b, in_b in sides[1]
            ]
        counts = {name: self._n_subjects(rows) for name, rows in corners}
        involved = np.any([rows for _, rows in corners], axis=0)
        labels: _Row = dict(
            zip(("first", "second", "within_first", "within_second"), names[0] + names[1], strict=True)
        )
        labels |= {"n_subjects": self._n_subjects(involved), "n_nights": int(involved.sum())}
        if len(sides[0]) > 1:
            labels["n_first"], labels["n_second"] = (
                self._n_subjects(rows & involved) for _, rows in sides[0]
            )
        for count, words in ((0, "there is no value in"), (1, "only one subject has a value in")):
            if lacking := [name for name in counts if name and counts[name] == count]:
                return _Compared(labels, f"{words} {', nor in '.join(lacking) if count == 0 else lacking[0]}")
        return _Compared(labels, "")

    def _sides(self, term: Term, step: Step) -> list[tuple[str, Booleans]]:
        """The step's two levels, each with its rows. A number has one side, without a name."""
        if not term.levels:
            return [("", np.ones(len(term.values), dtype=bool))]
        return [(term.levels[level or 0], term.values == level) for level in step]

    def _point(self, point: Floats) -> _Row:
        names, x, rows = [], np.nan, np.ones(len(self._subject), dtype=bool)
        for term, value in zip(self._terms, point, strict=True):
            if term.levels:
                names.append(term.levels[int(value)])
                rows &= term.values == value
            elif term is self._terms[-1]:
                x = value
            else:
                names.append(f"{term.name} of {numbers.plain(float(value))}")
        level, within_level, *_ = *names, "", ""
        return {"level": level, "within_level": within_level, "x": x, "n_subjects": self._n_subjects(rows)}

    def _n_subjects(self, rows: Booleans) -> int:
        return len(set(self._subject[rows].tolist()))


def _exp(value: float) -> float:
    """The interval of two subjects can reach beyond the floats."""
    return float(np.exp(np.minimum(value, 700)))
