"""How the groups, conditions and stages of a run differ in its measures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import pandas as pd

from somnarium.framework.analysis import Job, Tables
from somnarium.framework.measures.table import MEASURES, UNKNOWN_UNIT, Measure, measures_table, with_setup
from somnarium.framework.notes import notes_in
from somnarium.measuring.artefacts import changed_claims, largest_shift, without_artefacts
from somnarium.measuring.parameters import ComparisonParameters
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages.blocks import Section
from somnarium.questions.answer import Answer
from somnarium.questions.cells import Rows
from somnarium.questions.question import with_main_channels_pooled
from somnarium.questions.sections import section_of
from somnarium.questions.wording import finding
from somnarium.reading.scorings.stages import SLEEP_STAGES

FACTORS = ("group", "condition")


def measured_tables(
    job: Job[Any],
    rows: pd.DataFrame,
    declared: Mapping[str, Measure],
    *,
    stages_too: bool = False,
    released: Sequence[object] = (),
) -> Tables:
    """Return the table `measures`, and the tables of its comparison.

    `rows` are as `measures_table` takes them. The job's parameters are `ComparisonParameters`, unless no
    measure is `compared`. `released` is accepted and has no effect.
    """
    measures = with_setup(measures_table(rows, declared, job.sources.values()), declared, job.preparation)
    if shift := largest_shift(measures):
        job.notes.append(("", shift))
    compared = compared_rows(measures, declared)
    if compared.empty:
        return {MEASURES: measures}
    if not job.parameters.compare_groups and _varying_factors(compared):
        job.add_note("groups_not_compared")
    compare = partial(compare_recordings, declared=declared, parameters=job.parameters, stages_too=stages_too)
    if not (answer := compare(compared)):
        return {MEASURES: measures}
    if (clean := without_artefacts(compared)) is not None and (other := compare(clean)):
        job.notes.append(("", changed_claims(answer.estimates, other.estimates)))
    warnings = notes_in(answer.remarks.query("level == 'warning' and effect != 'stage'"))
    job.notes += [("", note) for note in warnings]
    return {MEASURES: measures, **answer.tables()}


def compared_rows(measures: pd.DataFrame, declared: Mapping[str, Measure]) -> pd.DataFrame:
    """Return the main channel's rows of the measures that are `compared`, and of their controls."""
    compared = {name: measure for name, measure in declared.items() if measure.compared}
    names = [*compared, *(measure.control for measure in compared.values())]
    return measures[measures["measure"].isin(names) & measures["main_channel"]]


def compare_recordings(
    rows: pd.DataFrame, declared: Mapping[str, Measure], parameters: ComparisonParameters, *, stages_too: bool
) -> Answer | None:
    """Return every effect that the design of these `compared_rows` has, in one family of tests, if any."""
    if rows.empty:
        return None
    present = set(rows["measure"].unique())
    controls = {name: measure.control for name, measure in declared.items() if measure.control in present}
    rows, remarks = with_main_channels_pooled(rows)
    effects = list(effects_in(rows, parameters.covariates)) if parameters.compare_groups else []
    if stages_too and (of_stages := _within_nights(rows))["stage"].nunique() > 1:
        effects.append(Rows(of_stages, "stage", parameters.covariates))
    return Answer.of(effects, remarks=remarks, controls=controls) if effects else None


def _varying_factors(measures: pd.DataFrame) -> list[str]:
    return [by for by in FACTORS if len(set(measures[by].unique()) - {""}) > 1]


def effects_in(measures: pd.DataFrame, covariates: Sequence[str]) -> Iterator[Rows]:
    """The interaction first. Each factor is adjusted for the other, where the two can be told apart."""
    factors = _varying_factors(measures)
    pairs = [pair for pair in measures[list(FACTORS)].drop_duplicates().to_numpy().tolist() if all(pair)]
    conditions = [
        {condition for its_group, condition in pairs if its_group == group} for group in dict(pairs)
    ]
    if any(len(ours & theirs) > 1 for ours, theirs in combinations(conditions, 2)):
        yield Rows(measures, "group*condition", covariates)
    are_apart = {
        "group": any(ours & theirs for ours, theirs in combinations(conditions, 2)),
        "condition": any(len(of_group) > 1 for of_group in conditions),
    }
    for by in factors:
        others = [other for other in factors if other != by and are_apart[by]]
        filled = {other: measures[other].replace("", "none given") for other in others}
        yield Rows(measures.assign(**filled), by, [*others, *covariates])


def _within_nights(measures: pd.DataFrame) -> pd.DataFrame:
    """A night's stages share its unit, known or not, and a ratio of them has none."""
    rows = measures[measures["stage"].isin(SLEEP_STAGES)]
    return rows.assign(
        not_comparable=rows["not_comparable"].replace(UNKNOWN_UNIT, ""),
        unit=rows["unit"].mask(rows["measure_scale"] == "log", ""),
    )


@dataclass(frozen=True)
class Compared:
    """What `measured_tables` adds to a page. Each part is empty where nothing was compared."""

    tables: Mapping[str, pd.DataFrame]

    @cached_property
    def _answer(self) -> Answer | None:
        return Answer.among(self.tables)

    def findings(self, sentences: Iterable[str]) -> list[str]:
        """Return the analysis's own `sentences` with those on comparisons. Groups and conditions lead."""
        compared = finding(self._answer.estimates) if self._answer else []
        return [*compared, *sentences] if self._effects else [*sentences, *compared]

    def finding(self, own: str) -> str:
        """Return the same as one text."""
        return " ".join(filter(None, self.findings([own])))

    def methods(self, own: str) -> str:
        """Return the analysis's `own` methods paragraph, followed by that of the comparisons."""
        return f"{own} {self._answer.methods}" if self._answer else own

    def sections(self) -> list[Section]:
        """Return a section for each effect of groups and conditions."""
        return [section_of(self._answer, effect) for effect in self._effects] if self._answer else []

    @property
    def leads_with_stages(self) -> bool:
        """Whether the finding opens on a difference between stages, since groups and conditions show none."""
        if not self._answer or not self._effects:
            return False
        tests = self._answer.estimates
        return set(tests.loc[tests["p_adjusted"] < SIGNIFICANCE, "effect"]) == {"stage"}

    @property
    def _effects(self) -> list[str]:
        if not self._answer:
            return []
        return [effect for effect in self._answer.estimates["effect"].unique() if effect != "stage"]
