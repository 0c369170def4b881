"""What an analysis says of its own nights: their measures, and how groups, conditions and stages differ.

An analysis returns `measured_tables` from combine, and puts `Compared` on its page.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import pandas as pd

from somnarium.framework.analysis import Job, Tables
from somnarium.framework.measures.table import MEASURES, UNKNOWN_UNIT, Measure, measures_table, with_setup
from somnarium.measuring.artefacts import changed_claims, largest_shift, without_artefacts
from somnarium.measuring.released import FACTORS, ReleasedLayout, sections_of_version_1
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages.blocks import Section
from somnarium.questions.answer import Answer
from somnarium.questions.cells import Rows
from somnarium.questions.question import with_main_channels_pooled
from somnarium.questions.sections import section_of
from somnarium.reading.scorings.stages import SLEEP_STAGES


def measured_tables(
    job: Job[Any],
    rows: pd.DataFrame,
    declared: Mapping[str, Measure],
    *,
    stages_too: bool = False,
    released: Sequence[ReleasedLayout] = (),
) -> Tables:
    """`measures` from `rows`, as `measures_table` takes them, and the tables of their comparison.

    The job's parameters are `ComparisonParameters`, unless no measure is `compared`.
    """
    measures = with_setup(measures_table(rows, declared, job.sources.values()), declared, job.preparation)
    if shift := largest_shift(measures):
        job.note(shift)
    compared = _compared_rows(measures, declared)
    if compared.empty:
        return {MEASURES: measures}
    options = _options(job, compared, declared, stages_too)
    if not job.parameters.compare_groups and _varying_factors(compared):
        job.note("Groups and conditions are not compared in this run. One on the whole study compares them.")
    if not (answer := compared_nights(compared, **options)):
        return {MEASURES: measures}
    if (clean := without_artefacts(compared)) is not None and (other := compared_nights(clean, **options)):
        job.note(*changed_claims(answer.estimates, other.estimates))
    for text in answer.remarks.query("level == 'warning' and effect != 'stage'")["text"].unique():
        job.note(text, "warning")
    tables = {MEASURES: measures, **answer.tables()}
    if in_differences := [name for layout in released for name in layout.in_differences]:
        scales = compared["measure_scale"].mask(compared["measure"].isin(in_differences), "linear")
        answer = compared_nights(compared.assign(measure_scale=scales), **options) or answer
    for layout in released:
        tables |= layout.tables(answer, measures)
    return tables


def answer_from(
    job: Job[Any], rows: pd.DataFrame, declared: Mapping[str, Measure], *, stages_too: bool
) -> Answer | None:
    """What `measured_tables` would find in these rows, without its notes."""
    compared = _compared_rows(measures_table(rows, declared, job.sources.values()), declared)
    return (
        compared_nights(compared, **_options(job, compared, declared, stages_too)) if len(compared) else None
    )


def _compared_rows(measures: pd.DataFrame, declared: Mapping[str, Measure]) -> pd.DataFrame:
    names = [own for name, measure in declared.items() if measure.compared for own in (name, measure.control)]
    return measures[measures["measure"].isin(names) & measures["main_channel"]]


def _options(
    job: Job[Any], compared: pd.DataFrame, declared: Mapping[str, Measure], stages: bool
) -> dict[str, Any]:
    present = set(compared["measure"].unique())
    return {
        "covariates": job.parameters.covariates,
        "groups": job.parameters.compare_groups,
        "stages": stages,
        "controls": {name: own.control for name, own in declared.items() if own.control in present},
    }


def compared_nights(
    measures: pd.DataFrame,
    *,
    covariates: Sequence[str] = (),
    groups: bool = True,
    stages: bool = False,
    controls: Mapping[str, str] | None = None,
) -> Answer | None:
    """Every effect that the design has, in one family of tests. None if it has none."""
    measures, remarks = with_main_channels_pooled(measures)
    effects = list(effects_in(measures, covariates)) if groups else []
    if stages and (of_stages := _within_nights(measures))["stage"].nunique() > 1:
        effects.append(Rows(of_stages, "stage", covariates))
    return Answer.of(effects, remarks=remarks, controls=controls) if effects else None


def _varying_factors(measures: pd.DataFrame) -> list[str]:
    return [by for by in FACTORS if len(set(measures[by].unique()) - {""}) > 1]


def effects_in(measures: pd.DataFrame, covariates: Sequence[str]) -> Iterator[Rows]:
    """The interaction first. Each factor is adjusted for the other, where the two can be told apart."""
    factors = _varying_factors(measures)
    pairs = [pair for pair in measures[list(FACTORS)].drop_duplicates().to_numpy().tolist() if all(pair)]
    conditions = [{condition for own, condition in pairs if own == group} for group in dict(pairs)]
    if any(len(ours & theirs) > 1 for ours, theirs in combinations(conditions, 2)):
        yield Rows(measures, "group*condition", covariates)
    are_apart = {
        "group": any(ours & theirs for ours, theirs in combinations(conditions, 2)),
        "condition": any(len(own) > 1 for own in conditions),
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

    def finding(self, own: str) -> str:
        """With the analysis's `own` sentences, which yield the first place to groups and conditions."""
        if not self._answer:
            return own
        sentences = [self._answer.finding, own] if self._effects else [own, self._answer.finding]
        return " ".join(filter(None, sentences))

    def methods(self, own: str) -> str:
        if self._answer:
            return f"{own} {self._answer.methods}"
        if self.sections():
            return (
                f"{own} Groups and conditions were compared by the models that the result's table of models "
                "names, with one residual variance for all stages."
            )
        return own

    def sections(self) -> list[Section]:
        if not self._answer:
            return list(sections_of_version_1(self.tables))
        return [section_of(self._answer, effect) for effect in self._effects]

    @property
    def leads_with_stages(self) -> bool:
        """Whether the finding opens on a difference between stages, since groups and conditions show none."""
        if not self._answer or not self._effects:
            return False
        tests = self._answer.estimates
        return set(tests.loc[tests["p_adjusted"] < SIGNIFICANCE, "effect"]) == {"stage"}

    @property
    def _effects(self) -> list[str]:
        assert self._answer
        return [effect for effect in self._answer.estimates["effect"].unique() if effect != "stage"]
