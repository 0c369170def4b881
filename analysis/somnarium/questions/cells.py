"""Sort a table of measures into cells, and say which of its rows cannot be used."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats, Integers
from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.inputs.preparation import SETUP
from somnarium.framework.measures.table import CELL
from somnarium.framework.notes import Note, make_note
from somnarium.methods.statistics.balance import uneven_pair
from somnarium.methods.statistics.effects import Term
from somnarium.pages.figures.theme import stage_title
from somnarium.questions.terms import doubts_about, effect_names, term_of, terms_of

# These are looked at for an uneven spread whether or not they are covariates.
_USUAL_CONFOUNDERS = ("group", "condition", "age", "sex")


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
        self._rows_are = "night" if "recording" in table else "subject"
        self.remarks: list[Note] = []
        # By what is said, the cells of which it is said.
        self._said_of: dict[Note, list[str]] = defaultdict(list)
        for term in self.terms:
            _require_variation(term)
        known = self._with_known_design()
        sorted_rows = list(self._sorted_into_cells(known))
        self.cells = [cell for about, rows in sorted_rows if (cell := self._cell(about, rows))]
        for note, names in self._said_of.items():
            is_of_all = len(names) == len(sorted_rows) > 1
            self.remarks.append(note if is_of_all else note.about("measures", names, most=4))
        self.remarks += self._cautions(known)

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

    def _note_on(self, rows: Integers | Booleans, code: str, **fields: Any) -> Note:
        """Return a note that names the recordings of these rows."""
        recordings = list(dict.fromkeys(self._nights[rows]))
        return make_note(code, recordings=recordings, rows_are=self._rows_are, **fields)

    def _with_known_design(self) -> Booleans:
        known = np.ones(len(self._table), dtype=bool)
        for covariate in self.covariates:
            if np.isnan(covariate.values).all():
                self.remarks.append(make_note("covariate_unknown", covariate=covariate.name))
        self.covariates = [own for own in self.covariates if not np.isnan(own.values).all()]
        for term in (*self.terms, *self.covariates):
            if (lacking := known & np.isnan(term.values)).any():
                self.remarks.append(self._note_on(lacking, "design_incomplete", column=term.name))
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
        def say(note: Note) -> None:
            self._said_of[note].append(cell_name(about["title"], about["stage"], about["channel"]))

        valued = np.isfinite(self.values[rows])
        if not valued.any():
            say(make_note("no_values"))
            return None
        if not valued.all():
            say(self._note_on(rows[~valued], "values_missing"))
        rows = rows[valued]
        for reason in filter(None, dict.fromkeys(self._reasons[rows])):
            barred = self._reasons[rows] == reason
            if barred.all() and len(rows) > 1:
                say(make_note("none_comparable", reason=reason))
            else:
                say(self._note_on(rows[barred], "not_comparable", reason=reason))
            rows = rows[~barred]
        if not len(rows):
            return None
        unit = Counter(self._units[rows]).most_common(1)[0][0]
        if (others := self._units[rows] != unit).any():
            say(self._note_on(rows[others], "in_another_unit", unit=unit))
            rows = rows[~others]
        if about["scale"] == "log" and self.values[rows].min() <= 0:
            say(make_note("differences_not_ratios"))
            about["scale"] = "linear"
        return Cell(about | {"unit": unit}, rows)

    def _cautions(self, known: Booleans) -> Iterator[Note]:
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
                yield make_note("averaged_over_conditions")
        usual = [
            name for name in _USUAL_CONFOUNDERS if name in nights and name not in (groups.name, *adjusted)
        ]
        for other in (*(own.at(rows) for own in adjusted.values()), *_readable(nights.loc[rows], usual)):
            if spread := _uneven_spread(other, groups.at(rows), self.subject[rows]):
                is_adjusted = other.name in adjusted
                yield make_note(
                    "uneven_covariate",
                    column=other.name,
                    effect=groups.name,
                    is_adjusted=is_adjusted,
                    **spread,
                )

    def _unlike_setups(self, term: Term, known: Booleans) -> Iterator[Note]:
        """A difference in recording that goes with the levels can pass for their effect."""
        for column, what in SETUP.items() if term.levels and term.name not in CELL else ():
            texts = self._texts(column)
            rows = np.flatnonzero(known & (texts != ""))
            rows = rows[~pd.Series(self._nights[rows]).duplicated().to_numpy()]
            codes, kinds = pd.factorize(texts[rows], sort=True)
            setups = Term(column, np.asarray(codes, dtype=float), tuple(kinds))
            if len(kinds) > 1 and (spread := _uneven_spread(setups, term.at(rows), self.subject[rows])):
                yield make_note("uneven_setup", setup=what, effect=term.name, **spread)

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


def _uneven_spread(other: Term, groups: Term, subject: Integers) -> dict[str, Any]:
    """Return two `levels` of the groups that differ in `other`, with their `means`. Empty if none do.

    Where `other` has levels, the means are the shares of one of them, the `category`.
    """
    known = ~np.isnan(other.values)
    group = groups.values[known].astype(int)
    for position, category in enumerate(other.levels or [""]):
        values = (other.values[known] == position).astype(float) if category else other.values[known]
        if pair := uneven_pair(values, group, subject[known]):
            return {
                "category": category,
                "levels": [groups.levels[number] for number in pair],
                "means": [float(values[group == number].mean()) for number in pair],
            }
    return {}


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
