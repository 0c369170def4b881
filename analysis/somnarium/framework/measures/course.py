"""A measure by sleep cycle and by hour: the table `course`, its measures and its section."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from somnarium.framework.inputs.night import Night
from somnarium.framework.measures.table import Measure
from somnarium.methods.sleep.course import FEWEST_EPOCHS, epoch_periods
from somnarium.pages.blocks import Block, Choices, Figure, Section, Text
from somnarium.pages.figures.course import by_period

COURSE = "course"
# Few nights have later ones, which are in the table and are no measures.
_LAST = {"cycle": 5, "hour": 8}
_AXES = {"cycle": "Sleep cycle", "hour": "Hour from sleep onset"}
COURSE_METHODS = (
    "Values by sleep cycle (after Feinberg and Floyd 1979) and by hour from sleep onset are means over the "
    "N2 and N3 epochs of each."
)


def periods_of(night: Night) -> pd.DataFrame:
    return epoch_periods(night.phases, (np.arange(len(night.whole)) + 0.5) * night.epoch_s)


def course_measures(declared: Mapping[str, Measure]) -> dict[str, Measure]:
    """Such as `tail_weight_cycle_2`. No finding tests them unasked."""
    return {
        f"{name}_{by}_{period}": replace(
            measure, title=f"{measure.title} in {by} {period}", compared=False, control=""
        )
        for name, measure in declared.items()
        for by, last in _LAST.items()
        for period in range(1, last + 1)
    }


def course_rows(course: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the table `course` as rows for `measures_table`."""
    rows = course[course["period"] <= course["by"].map(_LAST).astype(int)]
    reasons = rows["not_comparable"]
    is_short = (reasons == "") & (rows["n_epochs"] < FEWEST_EPOCHS)
    return rows.assign(
        measure=rows["measure"] + "_" + rows["by"] + "_" + rows["period"].astype(str),
        not_comparable=reasons.mask(is_short, f"the period has under {FEWEST_EPOCHS} epochs of N2 and N3"),
    )


def course_sections(
    tables: Mapping[str, pd.DataFrame],
    declared: Mapping[str, Measure],
    opening: Callable[[], Iterable[Block]] = tuple,
) -> list[Section]:
    """Return the section, or none where the nights are too short.

    `opening` gives what the analysis has to say first.
    """
    if COURSE not in tables or _drawn_rows(tables[COURSE]).empty:
        return []
    return [Section("course", "By cycle and by hour", partial(_draw, tables, declared, opening))]


def _drawn_rows(course: pd.DataFrame) -> pd.DataFrame:
    """A single period is no course."""
    rows = course[course["main_channel"] & (course["n_epochs"] >= FEWEST_EPOCHS)]
    return rows[rows.groupby("by")["period"].transform("nunique") > 1]


def _draw(
    tables: Mapping[str, pd.DataFrame],
    declared: Mapping[str, Measure],
    opening: Callable[[], Iterable[Block]],
    choices: Choices,
) -> Iterator[Block]:
    yield from opening()
    rows = _drawn_rows(tables[COURSE])
    titles = {name: measure.title for name, measure in declared.items() if rows["measure"].eq(name).any()}
    comparable = set(rows.loc[rows["not_comparable"] == "", "measure"])
    first = next((name for name in titles if name in comparable), next(iter(titles)))
    chosen = choices.select("measure", "Measure", titles, first)
    yield chosen
    rows = rows[rows["measure"] == chosen.value]
    n_nights, measure = rows["recording"].nunique(), declared[chosen.value]
    if n_nights > 1:
        rows = rows[rows["not_comparable"] == ""]
        if n_left_out := n_nights - rows["recording"].nunique():
            yield Text(
                f"Left out for an unknown unit: {n_left_out} of {n_nights} nights. Set it on their pages.",
                warning=True,
            )
    caption = f"Means over N2 and N3, in periods with {FEWEST_EPOCHS} such epochs or more."
    if rows["recording"].nunique() > 1:
        caption += " Thin lines are nights, and the thick one is the median of the subjects."
    for by, axis in _AXES.items():
        if len(periods := rows[rows["by"] == by]):
            heading = replace(measure, unit=periods["unit"].iloc[0]).heading
            figure = by_period(periods, axis, heading, log=measure.scale == "log")
            yield Figure(f"{measure.title} by {by}", figure, caption, half=True)
