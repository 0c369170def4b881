"""The answer to a question across nights, and `somnarium.compare`."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.framework.measures.heads import FEWEST_MAPPED
from somnarium.framework.measures.places import places_among
from somnarium.framework.measures.table import CELL
from somnarium.framework.notes import Note, make_note, notes_table
from somnarium.methods.statistics.paired import holm
from somnarium.questions import wording
from somnarium.questions.cells import Rows, cell_name
from somnarium.questions.estimating import estimated
from somnarium.questions.r_code import r_code, r_data
from somnarium.questions.resampled import MOST_RESAMPLED, resampled_p

ESTIMATES = "estimates"
# The names under which a result keeps an answer's tables.
_STORED = {
    "estimates": ESTIMATES,
    "means": "estimated_means",
    "remarks": "comparison_notes",
    "data": "_compared",
}


@dataclass(frozen=True, eq=False)
class Answer:
    """docs/questions.md describes the tables.

    `estimates` has one row for each test: the second level less the first, or a slope. `means` has the
    model's means, and `data` the rows that it was given. `remarks` has each statement's effect, level,
    code and fields.
    """

    estimates: pd.DataFrame
    means: pd.DataFrame
    remarks: pd.DataFrame
    data: pd.DataFrame

    @property
    def finding(self) -> str:
        """What differs, in which direction and by how much, adjusted over every test that it draws on."""
        return " ".join(wording.finding(self.estimates))

    @property
    def statements(self) -> list[str]:
        """What was left out, what could not be tested, and what may mislead."""
        return list(dict.fromkeys(self.remarks["text"]))

    @property
    def methods(self) -> str:
        return wording.methods(self.estimates)

    @property
    def r_code(self) -> str:
        """It gives the same numbers from `r_data`, saved as data.csv."""
        return r_code(self.estimates, self.data)

    @property
    def r_data(self) -> pd.DataFrame:
        return r_data(self.estimates, self.data)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, field) for field, name in _STORED.items()}

    def mapped(self, rows: Rows, places: pd.DataFrame) -> "Answer":
        """The answer of these `rows` alone with each channel's place and `p_map`, if it has a map."""
        tested = self.estimates[self.estimates["untested"] == ""]
        placed = tested[tested["channel"].isin(places.index)]
        if not (placed.groupby("measure")["channel"].nunique() >= FEWEST_MAPPED).any():
            return self
        estimates = self.estimates.assign(p_map=np.nan).join(places, on="channel")
        if len(tested) > MOST_RESAMPLED:
            note = make_note("too_many_to_resample", most=MOST_RESAMPLED)
            remarks = concatenate_tables([self.remarks, notes_table([(rows.effect, note)], "effect")])
            return replace(self, estimates=estimates, remarks=remarks)
        estimates.loc[placed.index, "p_map"] = resampled_p(rows, self.estimates)[placed.index]
        return replace(self, estimates=estimates)

    @classmethod
    def among(cls, tables: Mapping[str, pd.DataFrame]) -> "Answer | None":
        """The one that `tables()` gave, if they hold one."""
        return (
            cls(**{field: tables[name] for field, name in _STORED.items()}) if ESTIMATES in tables else None
        )

    @classmethod
    def of(
        cls,
        effects: Sequence[Rows],
        primary: Collection[str] = (),
        remarks: Sequence[Note] = (),
        controls: Mapping[str, str] | None = None,
    ) -> "Answer":
        """Holm's adjustment runs over all their tests, or over the `primary` measures and the rest apart.

        `controls` names, for some measures, another that must show the same difference.
        """
        estimates, means = (
            concatenate_tables(tables) for tables in zip(*map(estimated, effects), strict=True)
        )
        estimates = _with_controls(estimates, controls) if controls else estimates
        is_primary = estimates["measure"].isin(primary).to_numpy() | (not primary)
        p = estimates["p"].to_numpy(float)
        adjusted = np.maximum(p, estimates["p_control"].fillna(0).to_numpy(float)) if controls else p.copy()
        for family in (is_primary, ~is_primary):
            adjusted[family] = holm(adjusted[family])
        estimates = estimates.assign(p_adjusted=adjusted, primary=is_primary)
        said = [(effects[0].effect, remark) for remark in remarks]
        for rows in effects:
            said += [(rows.effect, remark) for remark in [*_untested(estimates, rows.effect), *rows.remarks]]
        return cls(
            estimates,
            means,
            notes_table(said, "effect"),
            concatenate_tables([rows.used().assign(_effect=rows.effect) for rows in effects]),
        )


def _with_controls(estimates: pd.DataFrame, controls: Mapping[str, str]) -> pd.DataFrame:
    """Without the controls' own rows, and with their p in `p_control`: 1 where they point the other way."""
    keys = ["stage", "channel", "effect", "first", "second", "within_first", "within_second"]
    is_control = estimates["measure"].isin(list(controls.values()))
    tests = estimates[~is_control].reset_index(drop=True)
    theirs = (
        tests[keys]
        .assign(measure=tests["measure"].map(controls).astype(object))
        .merge(estimates[is_control].astype({"measure": object}), how="left")
    )
    p = theirs["p"].where(theirs["estimate"] * tests["estimate"] > 0).fillna(1.0)
    return tests.assign(
        p_control=p.where(tests["measure"].isin(list(controls))), control=theirs["title"].fillna("")
    )


def _untested(estimates: pd.DataFrame, effect: str) -> list[Note]:
    names: dict[str, dict[str, None]] = {}
    tests = estimates.loc[
        estimates["effect"] == effect, ["untested", "first", "second", "title", "stage", "channel"]
    ].to_numpy()
    tested = {cell_name(*cell) for reason, _, _, *cell in tests if not reason}
    for reason, first, second, *cell in tests:
        if reason:
            pair = f" between {first} and {second}" if cell_name(*cell) in tested else ""
            names.setdefault(reason, {})[cell_name(*cell) + pair] = None
    return [make_note("not_tested", measures=list(cells), reason=reason) for reason, cells in names.items()]


def compare(
    measures: pd.DataFrame,
    effect: str,
    covariates: Sequence[str] = (),
    *,
    primary: Sequence[str] = (),
    declared_scales: bool = False,
) -> Answer:
    """Estimate an effect in each measure, stage and channel, from one row for each night.

    `measures` has subject, measure, value, the columns named, and perhaps stage and channel. `effect` is a
    column of levels (all pairs), a column of numbers (its slope), or two joined by * (their interaction).
    The finding draws on the `primary` measures alone, if any are named. Values are taken as given. With
    `declared_scales`, those whose `measure_scale` is log are compared by their logarithms, as on the site.
    Channels with a place on the scalp also get `p_map`, which is adjusted by resampling subjects.

    >>> nights = pd.DataFrame({"subject": [1, 2, 3] * 2, "condition": ["before"] * 3 + ["later"] * 3})
    >>> answer = compare(nights.assign(measure="x", value=[4.0, 5, 6, 5, 7, 9]), "condition")
    >>> answer.estimates[["estimate", "df", "p"]].round(3).to_numpy().tolist()
    [[2.0, 2.0, 0.074]]
    """
    if not isinstance(measures, pd.DataFrame):
        raise InputError(f"The measures are a {type(measures).__name__}; expected a pandas DataFrame.")
    covariates, primary = _as_list(covariates), _as_list(primary)
    remarks = []
    if not declared_scales and "measure_scale" in measures:
        if (measures["measure_scale"] == "log").any():
            remarks.append(make_note("scales_not_declared"))
        measures = measures.drop(columns="measure_scale")
    rows = Rows(measures, effect, covariates)
    require_one_row_a_night(measures, [term.name for term in rows.terms])
    if unknown := [name for name in primary if not (measures["measure"] == name).any()]:
        raise InputError(f"The primary measure {quoted(unknown[0])} is not among those compared.")
    return Answer.of([rows], primary, remarks).mapped(rows, places_among(measures))


def _as_list(names: Sequence[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(names or ())


def require_one_row_a_night(measures: pd.DataFrame, terms: Sequence[str]) -> None:
    if "recording" not in measures:
        return
    keys = [name for name in dict.fromkeys(["subject", "recording", *CELL, *terms]) if name in measures]
    if len(twice := measures[measures.duplicated(keys)]):
        recording, measure = (quoted(str(twice[name].iloc[0])) for name in ("recording", "measure"))
        raise InputError(f"The night {recording} has {measure} twice. Give each night's measures once.")
