"""A plain account of any measures: a figure by stage, a finding, key numbers and a sentence of methods."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from somnarium.basics.words import counted, in_a_sentence, listed
from somnarium.framework.analysis import Result
from somnarium.framework.measures.course import COURSE
from somnarium.framework.measures.key_numbers import typical
from somnarium.framework.measures.table import MEASURES, Measure
from somnarium.framework.reporting.sections import ResultSection
from somnarium.measuring.parameters import MeasureParameters
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, KeyNumber, Table, Text
from somnarium.pages.figures.stages import stage_points
from somnarium.pages.figures.theme import stage_title, stages_among
from somnarium.questions.answer import ESTIMATES
from somnarium.questions.sections import estimates_table
from somnarium.reading.scorings.stages import UNSCORED

KEY = "measures"
_MOST_KEY_NUMBERS = 5
_MOST_NAMED = 6
_Declared = Mapping[str, Measure]


def section(declared: _Declared) -> ResultSection:
    """Return the section that shows each recording's values by stage."""
    return ResultSection(
        KEY, "Measures", partial(_draw, declared), lambda result: not _main_rows(result, declared).empty
    )


def findings(result: Result[Any], declared: _Declared) -> list[str]:
    """Return a sentence with the first measure's median in each stage, and one on any that has no value."""
    rows = _main_rows(result, declared)
    by_period = set(result.tables[COURSE]["measure"]) if result.has_rows(COURSE) else set()
    given = by_period | set(rows["measure"])
    sentences = []
    if len(rows):
        sentences.append(_medians_sentence(rows[rows["measure"] == rows["measure"].iloc[0]]))
    elif by_period:
        sentences.append("The values are given by sleep cycle and hour.")
    if lacking := [in_a_sentence(measure.title) for name, measure in declared.items() if name not in given]:
        sentences.append(f"No recording gave a value of {listed(lacking, _MOST_NAMED)}.")
    return sentences


def _medians_sentence(rows: pd.DataFrame) -> str:
    rows = _comparable(rows)
    if (is_scored := rows["stage"] != UNSCORED).any():
        rows = rows[is_scored]
    title, unit = in_a_sentence(rows["measure_title"].iloc[0]), rows["unit"].iloc[0]
    if rows["unit"].nunique() > 1:
        return f"The recordings differ in the unit of {title}, so there is no common value."
    medians = rows.groupby(["stage", "subject"])["value"].mean().groupby("stage").median()
    values = [
        f"{numbers.plain(float(medians[stage]))} {unit}".strip()
        + (f" in {stage_title(stage)}" if stage else "")
        for stage in _stages(rows)
    ]
    fewest, most = rows.groupby("stage")["subject"].nunique().agg(["min", "max"])
    n_subjects = f"{fewest} to {most}" if fewest < most else f"{most}"
    opening = f"Over {n_subjects} subjects, the median {title}" if most > 1 else f"The {title}"
    return f"{opening} was {listed(values)}."


def key_numbers(result: Result[Any], declared: _Declared) -> list[KeyNumber]:
    """Return the medians of the first measures, by stage."""
    rows = _main_rows(result, declared)
    cells = [(name, stage) for name in declared for stage in _stages(rows[rows["measure"] == name])]
    return [number for cell in cells[:_MOST_KEY_NUMBERS] for number in typical(result.tables, *cell)]


def methods(result: Result[Any], declared: _Declared, *, averages_epochs: bool) -> Iterator[str]:
    """Yield sentences on the measures, the analysis's own settings, the means, and each measure's meaning."""
    yield f"We computed {listed(in_a_sentence(measure.title) for measure in declared.values())}."
    settings = [
        f"{field.title or name} = {getattr(result.parameters, name)}"
        for name, field in type(result.parameters).model_fields.items()
        if name not in MeasureParameters.model_fields
    ]
    if settings:
        yield f"The settings were: {'; '.join(settings)}."
    if averages_epochs:
        yield "The values of single epochs were averaged within each recording, as arithmetic means."
    yield from (f"{measure.title}: {measure.meaning}" for measure in declared.values() if measure.meaning)


def _main_rows(result: Result[Any], declared: _Declared) -> pd.DataFrame:
    rows = result.tables[MEASURES]
    return rows[rows["main_channel"] & rows["measure"].isin(list(declared))].dropna(subset="value")


def _comparable(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that can stand beside each other, or all of them if none can."""
    comparable = rows[rows["not_comparable"] == ""]
    return comparable if len(comparable) else rows


def _stages(rows: pd.DataFrame) -> list[str]:
    stages = rows["stage"].unique().tolist()
    return list(dict.fromkeys([*stages_among(stages), *stages]))


def _draw(declared: _Declared, result: Result[Any], choices: Choices) -> Iterator[Block]:
    rows = _main_rows(result, declared)
    titles = dict(rows[["measure", "measure_title"]].drop_duplicates().to_numpy())
    chosen = choices.select("measure", "Measure", titles)
    yield chosen
    rows = rows[rows["measure"] == chosen.value]
    drawn = _comparable(rows)
    measure = replace(declared[chosen.value], unit=drawn["unit"].mode().iloc[0])
    drawn = drawn[drawn["unit"] == measure.unit]
    is_log = measure.scale == "log" and bool(drawn["value"].min() > 0)
    yield Figure(
        measure.title,
        stage_points(drawn, _stages(drawn), measure.heading, log=is_log),
        "Each dot is one recording, in its main channel. A bar is the median of the subjects.",
    )
    if n_hidden := len(rows) - len(drawn):
        text = f"{counted(n_hidden, 'value')} cannot be compared with the others. Only the table has them."
        yield Text(text, warning=True)
    if ESTIMATES in result.tables:
        tests = result.tables[ESTIMATES]
        if len(tests := tests[(tests["effect"] == "stage") & (tests["measure"] == chosen.value)]):
            yield replace(estimates_table(tests), title="Differences between stages")
    headings = {"recording": "Recording", "channel": "Channel", "stage": "Stage", "value": "Value"}
    headings |= {"unit": "Unit", "n_epochs": "Epochs", "not_comparable": "Not compared, since"}
    yield Table(
        "Each recording",
        rows.assign(stage=rows["stage"].map(stage_title)),
        headings,
        formats={"n_epochs": "{:,.0f}".format},
        sortable=True,
    )
