"""Sort a table of measures into cells, and say which of its rows cannot be used."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats, Integers
from somnarium.basics.words import capitalised, counted, listed, quoted
from somnarium.errors import InputError
from somnarium.framework.inputs.preparation import SETUP
from somnarium.framework.measures.table import CELL
from somnarium.methods.statistics.balance import uneven_pair
from somnarium.methods.statistics.effects import Term
from somnarium.pages import numbers
from somnarium.pages.figures.theme import stage_title
from somnarium.questions.terms import doubts_about, effect_names, term_of, terms_of

# These are looked at for an uneven spread whether or not they are covariates.
_USUAL_CONFOUNDERS = ("group", "condition", "age", "sex")


class Remark(NamedTuple):
    level: Literal["warning", "note"]
    text: str


@dataclass(frozen=True, eq=False)
class Cell:
    """One measure in one stage and channel. `rows` are the numbers of its usable rows in the table."""

    about: dict[str, str]
    rows: Integers

    @property
    def is_logarithmic(self) -> bool:
        return self.about["scale"] == "log"

    def modelled(self, values: Floats) -> Floats:
        return np.log(values) if self.is_logarithmic else values


def cell_name(title: str, stage: str, channel: str) -> str:
    """
    >>> cell_name("Delta power", "R", "C3"), cell_name("Total sleep", "", "")
    ('Delta power in REM at C3', 'Total sleep')
    """
    return " ".join(filter(None, [title, stage and f"in {stage_title(stage)}", channel and f"at {channel}"]))


class Rows:
    """A table of measures as one effect sees it. Its column `measure_scale`, if it has one, is followed."""

    def __init__(self, table: pd.DataFrame, effect: str, covariates: Sequence[str]) -> None:
        self._table = table = table.reset_index(drop=True)
        self.values, self.subject = _values(table), _subjects(table)
        self.terms, self.covariates = terms_of(table, effect_names(effect, table), covariates)
        self.effect = "*".join(term.name for term in self.terms)
        self._nights = self._texts("recording" if "recording" in table else "subject")
        self.remarks: list[Remark] = []
        # By what is said, the cells of which it is said.
        self._said_of: dict[Remark, list[str]] = defaultdict(list)
        for term in self.terms:
            _require_variation(term)
        known = self._with_known_design()
        sorted_rows = list(self._sorted_into_cells(known))
        self.cells = [cell for about, rows in sorted_rows if (cell := self._cell(about, rows))]
        for (level, text), names in self._said_of.items():
            which = "" if len(names) == len(sorted_rows) > 1 else f"{listed(names, most=4)}: "
            self.remarks.append(Remark(level, which + text if which else text[0].upper() + text[1:]))
        self.remarks += [Remark("warning", text) for text in self._cautions(known)]

    def used(self) -> pd.DataFrame:
        """The rows that the models have, with their scale and the terms' values as those were read."""
        rows = np.concatenate([[], *(cell.rows for cell in self.cells)]).astype(int)
        sizes = [len(cell.rows) for cell in self.cells]
        columns = {name: np.repeat([cell.about[name] for cell in self.cells], sizes) for name in CELL}
        columns |= {
            "recording": self._nights[rows],
            "subject": self._texts("subject")[rows],
            "value": self.values[rows],
        }
        columns["measure_scale"] = np.repeat([cell.about["scale"] for cell in self.cells], sizes)
        for term in (*self.terms, *self.covariates):
            values = term.values[rows]
            columns[term.name] = (
                pd.Categorical.from_codes(values.astype(int), term.levels) if term.levels else values
            )
        return pd.DataFrame(columns)

    @property
    def subject_by_name(self) -> Integers:
        """Each row's subject, numbered in a way that the order of the rows does not change."""
        return np.asarray(pd.factorize(self._texts("subject"), sort=True)[0])

    def _texts(self, name: str) -> np.ndarray:
        if name not in self._table:
            return np.full(len(self._table), "", dtype=object)
        codes, distinct = pd.factorize(self._table[name])
        return np.take(np.array([*map(str, distinct), ""], dtype=object), np.asarray(codes, dtype=int))

    def _named(self, rows: Integers | Booleans) -> str:
        names = list(dict.fromkeys(self._nights[rows]))
        noun = "night" if "recording" in self._table else "subject"
        return f"{counted(len(names), noun)} ({listed(names, most=6)})"

    def _with_known_design(self) -> Booleans:
        known = np.ones(len(self._table), dtype=bool)
        for covariate in self.covariates:
            if np.isnan(covariate.values).all():
                text = f"No {covariate.name} is known, so nothing is adjusted for it."
                self.remarks.append(Remark("warning", text))
        self.covariates = [own for own in self.covariates if not np.isnan(own.values).all()]
        for term in (*self.terms, *self.covariates):
            if (lacking := known & np.isnan(term.values)).any():
                text = f"Left out, with no {term.name} given: {self._named(lacking)}."
                self.remarks.append(Remark("warning", text))
                known &= ~lacking
        return known

    def _sorted_into_cells(self, known: Booleans) -> Iterator[tuple[dict[str, str], Integers]]:
        """In the order of their first rows. A stage or channel that is a term of the model makes no cells."""
        in_model = [term.name for term in (*self.terms, *self.covariates)]
        keys = {name: self._texts("" if name in in_model else name) for name in CELL}
        numbered = pd.DataFrame(keys).groupby(CELL, sort=False).ngroup().to_numpy()
        order = np.argsort(numbered, kind="stable")
        titles, scales = self._texts("measure_title"), self._texts("measure_scale")
        for rows in np.split(order, np.flatnonzero(np.diff(numbered[order])) + 1):
            about = {name: texts[rows[0]] for name, texts in keys.items()}
            about["title"] = titles[rows[0]] or about["measure"]
            yield about | {"scale": "log" if scales[rows[0]] == "log" else "linear"}, rows[known[rows]]

    @cached_property
    def _units(self) -> np.ndarray:
        return self._texts("unit")

    @cached_property
    def _reasons(self) -> np.ndarray:
        return self._texts("not_comparable")

    def _cell(self, about: dict[str, str], rows: Integers) -> Cell | None:
        def say(level: Literal["warning", "note"], text: str) -> None:
            self._said_of[Remark(level, text)].append(
                cell_name(about["title"], about["stage"], about["channel"])
            )

        valued = np.isfinite(self.values[rows])
        if not valued.any():
            say("note", "not tested, since no night has a value.")
            return None
        if not valued.all():
            say("note", f"there is no value in {self._named(rows[~valued])}.")
        rows = rows[valued]
        for reason in filter(None, dict.fromkeys(self._reasons[rows])):
            barred = self._reasons[rows] == reason
            nights = "every night is" if barred.all() and len(rows) > 1 else self._named(rows[barred])
            say("warning", f"{nights} left out, since {reason}.")
            rows = rows[~barred]
        if not len(rows):
            return None
        unit = Counter(self._units[rows]).most_common(1)[0][0]
        if (others := self._units[rows] != unit).any():
            say(
                "warning", f"{self._named(rows[others])} left out, being in another unit than {quoted(unit)}."
            )
            rows = rows[~others]
        if about["scale"] == "log" and self.values[rows].min() <= 0:
            say("note", "compared by differences and not by ratios, since not every value is above zero.")
            about["scale"] = "linear"
        return Cell(about | {"unit": unit}, rows)

    def _cautions(self, known: Booleans) -> Iterator[str]:
        for term in (*self.terms, *self.covariates):
            yield from doubts_about(term)
        for term in self.terms:
            yield from self._unlike_setups(term, known)
        groups = self.terms[0]
        if not groups.levels or groups.name in CELL:
            return
        # One row of each night, so that a night with many measures weighs no more.
        nights = self._table.loc[known, [name for name in self._table if name in self._design_names]]
        rows = nights.drop_duplicates().index.to_numpy()
        adjusted = {own.name: own for own in (*self.terms[1:], *self.covariates)}
        if groups.name == "group" and "condition" in nights and "condition" not in adjusted:
            conditions = nights.loc[rows].assign(condition=self._texts("condition")[rows])
            if conditions.groupby("group")["condition"].nunique().max() > 1:
                yield (
                    "The groups are compared on average over their conditions. To ask whether they change "
                    "differently, use group × condition. To compare them in one condition, choose its nights."
                )
        usual = [
            name for name in _USUAL_CONFOUNDERS if name in nights and name not in (groups.name, *adjusted)
        ]
        for other in (*(own.at(rows) for own in adjusted.values()), *_readable(nights.loc[rows], usual)):
            if spread := _uneven_spread(other, groups.at(rows), self.subject[rows]):
                advice = "The model allows for it." if other.name in adjusted else "It is not adjusted for."
                yield f"{capitalised(other.name)} is unevenly spread over {groups.name}: {spread}. {advice}"

    def _unlike_setups(self, term: Term, known: Booleans) -> Iterator[str]:
        """A difference in recording that goes with the levels can pass for their effect."""
        for column, what in SETUP.items() if term.levels and term.name not in CELL else ():
            texts = self._texts(column)
            rows = np.flatnonzero(known & (texts != ""))
            rows = rows[~pd.Series(self._nights[rows]).duplicated().to_numpy()]
            codes, kinds = pd.factorize(texts[rows], sort=True)
            setups = Term(column, np.asarray(codes, dtype=float), tuple(map(quoted, kinds)))
            if len(kinds) > 1 and (spread := _uneven_spread(setups, term.at(rows), self.subject[rows])):
                yield (
                    f"The nights differ by {term.name} in their {what}: {spread}. That alone can make "
                    f"or hide a difference."
                )

    @cached_property
    def _design_names(self) -> set[str]:
        return {
            "recording",
            "subject",
            *_USUAL_CONFOUNDERS,
            *(own.name for own in (*self.terms, *self.covariates)),
        }


def _readable(nights: pd.DataFrame, names: Sequence[str]) -> Iterator[Term]:
    """A column that nobody asked about must not stop the answer."""
    for name in names:
        try:
            yield term_of(name, nights[name])
        except InputError:
            continue


def _uneven_spread(other: Term, groups: Term, subject: Integers) -> str:
    known = ~np.isnan(other.values)
    group = groups.values[known].astype(int)
    for position, level in enumerate(other.levels or [""]):
        values = (other.values[known] == position).astype(float) if level else other.values[known]
        if pair := uneven_pair(values, group, subject[known]):
            means = [float(values[group == own].mean()) for own in pair]
            first, second = (f"{mean:.0%}" if level else numbers.plain(mean) for mean in means)
            what = f"{level} makes up" if level else "its mean is"
            return f"{what} {first} in {groups.levels[pair[0]]} and {second} in {groups.levels[pair[1]]}"
    return ""


def _values(table: pd.DataFrame) -> Floats:
    if missing := [name for name in ("subject", "measure", "value") if name not in table]:
        raise InputError(
            f"The measures have no column {quoted(missing[0])}. They have {listed(table.columns)}."
        )
    if table.columns.has_duplicates:
        raise InputError(
            f"Two columns are called {quoted(str(table.columns[table.columns.duplicated()][0]))}."
        )
    if table.empty:
        raise InputError("There are no measures to compare.")
    try:
        return np.asarray(pd.to_numeric(table["value"]).to_numpy(float, na_value=np.nan))
    except (ValueError, TypeError) as error:
        raise InputError(f"The column 'value' must hold numbers. {error}.") from None


def _subjects(table: pd.DataFrame) -> Integers:
    codes, names = pd.factorize(table["subject"])
    if (codes < 0).any() or "" in list(names):
        raise InputError("Every row needs a subject, since one person's nights are not independent.")
    return np.asarray(codes)


def _require_variation(term: Term) -> None:
    if len(np.unique(term.values[~np.isnan(term.values)])) < 2:
        found = "is empty" if np.isnan(term.values).all() else "is the same in every night"
        raise InputError(f"{quoted(term.name)} {found}, so there is nothing to compare.")
