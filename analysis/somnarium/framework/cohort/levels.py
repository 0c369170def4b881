"""Compare groups and conditions, for an analysis whose rows are whole nights and not epochs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from somnarium.basics.words import listed
from somnarium.framework.analysis import Tables
from somnarium.framework.cohort.blocks import StudyView
from somnarium.framework.cohort.study import FACTORS, Measure, StudyParameters, study_tables
from somnarium.framework.parameters import Advanced, AfterParts
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages.blocks import Block, Choices, Figure, Section

_KINDS = ("means", "contrasts", "subject_means")


class NightParameters(StudyParameters):
    model_rows: Annotated[Literal["subject_means"], Advanced, AfterParts] = Field(
        "subject_means", title="Rows of the mixed models", description="Always each subject's mean."
    )


def level_tables(
    rows: pd.DataFrame,
    subjects: pd.DataFrame,
    measures: Mapping[str, Measure],
    parameters: StudyParameters,
    prefix: str = "",
) -> Tables:
    """Those of `study_tables` that compare groups or conditions, with `prefix` before their names."""
    known = {name: measure for name, measure in measures.items() if rows[name].notna().any()}
    if not any(subjects.loc[subjects[by] != "", by].nunique() > 1 for by in FACTORS):
        return {}
    tables = study_tables(rows, subjects, known, parameters)
    kept = {name: table for name, table in tables.items() if name.startswith(FACTORS)}
    if kept:
        kept["models"] = tables["models"].query("comparison != 'stage'")
    return {prefix + name: table for name, table in kept.items()}


def _in_a_sentence(title: str) -> str:
    """
    >>> _in_a_sentence("Total sleep (min)"), _in_a_sentence("N2 (%)")
    ('total sleep', 'N2')
    """
    name = title.partition(" (")[0]
    return name[0].lower() + name[1:] if name[1].islower() else name


@dataclass(frozen=True)
class LevelView:
    """`level_tables` on a page. The reader chooses one of the `sets` of measures at a time."""

    tables: Mapping[str, pd.DataFrame]
    sets: Mapping[str, Mapping[str, Measure]]
    parameters: StudyParameters
    prefix: str = ""

    @property
    def factors(self) -> list[str]:
        return [by for by in FACTORS if f"{self.prefix}{by}_means" in self.tables]

    def table(self, by: str, kind: str) -> pd.DataFrame:
        return self.tables[f"{self.prefix}{by}_{kind}"]

    def sections(self, title: str) -> list[Section]:
        return [
            Section(f"{self.prefix}{by}s", f"{title} by {by}", partial(self._draw, by)) for by in self.factors
        ]

    def findings(self, what: str) -> Iterator[str]:
        """A difference is named only if the model and the plain t test both find it."""
        titles = {name: measure.title for name, measure in self._measures.items()}
        for by in self.factors:
            contrasts = self.table(by, "contrasts")
            significant = contrasts[contrasts["p_holm"] < SIGNIFICANCE]
            firm = significant.loc[significant["p_check"] < SIGNIFICANCE, "feature"].unique()
            if contrasts["p"].isna().all():
                yield f"The {by}s could not be compared in {what} by a test."
            elif len(firm):
                named = listed((_in_a_sentence(titles[name]) for name in firm), most=5)
                yield f"The {by}s differ in {named} (Holm-adjusted p < 0.05)."
            elif len(significant):
                yield f"The model finds a difference between {by}s in {what}, which no plain test confirms."
            else:
                yield f"No difference between the {by}s in {what} is significant."

    def methods(self) -> str:
        return self._view(self._measures).methods() if self.factors else ""

    @property
    def _measures(self) -> dict[str, Measure]:
        return {name: measure for own in self.sets.values() for name, measure in own.items()}

    def _view(self, measures: Mapping[str, Measure]) -> StudyView:
        names = ["models", *(f"{by}_{kind}" for by in self.factors for kind in _KINDS)]
        own = {name: self.tables[self.prefix + name] for name in names}
        own = {name: table[table["feature"].isin(list(measures))] for name, table in own.items()}
        return StudyView(own, "", measures, self.parameters)

    def _draw(self, by: str, choices: Choices) -> Iterator[Block]:
        compared = set(self.table(by, "means")["feature"])
        titles = [title for title, measures in self.sets.items() if compared & set(measures)]
        yield (chosen := choices.select("measures", "Measures", titles))
        measures = self.sets[chosen.value]
        # One figure at a time, since a browser takes seconds over those of a large study.
        options = [measure.title for name, measure in measures.items() if name in compared]
        yield (drawn := choices.select("figure", "Figure", options))
        section = next(own for own in self._view(measures).sections("") if own.key == f"{by}s")
        for block in section.draw(choices):
            if not isinstance(block, Figure):
                yield block
            elif block.title == drawn.value:
                yield replace(block, half=False)
