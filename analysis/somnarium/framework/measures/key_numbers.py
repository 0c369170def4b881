"""The few numbers that stand under a finding, from a result's measures."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from somnarium.framework.measures.table import MEASURES
from somnarium.pages import numbers
from somnarium.pages.blocks import KeyNumber
from somnarium.pages.figures.theme import stage_title


def typical(
    tables: Mapping[str, pd.DataFrame],
    measure: str,
    stage: str = "",
    form: Callable[[float], str] | None = None,
) -> Iterator[KeyNumber]:
    """The median and range of the subjects' means in the main channel. Nothing where none can be given.

    A `form` writes the unit too.
    """
    rows = tables[MEASURES].query("measure == @measure and stage == @stage and main_channel")
    rows = rows[rows["value"].notna() & (rows["not_comparable"] == "")]
    if rows.empty or rows["unit"].nunique() > 1:
        return
    title, unit = rows["measure_title"].iloc[0], rows["unit"].iloc[0]
    means = rows.groupby("subject")["value"].mean()
    middle, least, most = ((form or numbers.plain)(float(value)) for value in means.quantile([0.5, 0, 1]))
    if unit and not form:
        middle += unit if unit.startswith("%") else f" {unit}"
    spread = f"median of {len(means)} subjects, {least} to {most}" if len(means) > 1 else ""
    yield KeyNumber(f"{title} in {stage_title(stage)}" if stage else title, middle, spread)
