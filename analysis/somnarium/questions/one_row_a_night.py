"""A table of measures with one row for each night, under names that SPSS and R accept."""

import re
from collections.abc import Iterable
from itertools import count

import pandas as pd

from somnarium.basics.words import folded, listed
from somnarium.framework.measures.table import CELL, design_columns

_LONGEST_NAME = 64
_RESERVED = {
    *("all", "and", "by", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "to", "with"),  # SPSS
    *(
        "break",
        "else",
        "for",
        "function",
        "if",
        "in",
        "next",
        "repeat",
        "while",
    ),  # R, whose others have capitals
}
_COLUMN = [*CELL, "unit"]


def variable_names(texts: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """
    >>> variable_names(["Memory (%)", "memory", "2nd night", "by", "Größe", "得点"])
    ['memory', 'memory_2', 'x_2nd_night', 'by_2', 'grosse', 'x']
    """
    used, names = {*_RESERVED, *taken}, []
    for text in texts:
        stem = "_".join(re.findall("[a-z0-9]+", folded(text)))
        stem = (stem if stem[:1].isalpha() else f"x_{stem}")[: _LONGEST_NAME - 5].rstrip("_")
        tried = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
        names.append(next(name for name in tried if name not in used))
        used.add(names[-1])
    return names


def one_row_a_night(measures: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The table `nights`, and `variables`, which explains each of its columns.

    A measure has a column for each stage, channel and unit. One that no night has gets none.
    """
    design = measures[["recording", "subject", *design_columns(measures)]].drop_duplicates("recording")
    valued = measures.dropna(subset="value")
    n_units = valued.drop_duplicates(_COLUMN).groupby(CELL).size()
    explained = [{"text": name, "title": name} for name in design]
    columns = [design[name].reset_index(drop=True) for name in design]
    for (*cell, unit), rows in valued.groupby(_COLUMN, sort=False):
        text = " ".join([*cell, unit] if n_units[tuple(cell)] > 1 else cell)
        explained.append(
            {"text": text, **dict(zip(_COLUMN, [*cell, unit], strict=True)), **_explanation(rows)}
        )
        columns.append(
            rows.set_index("recording")["value"].reindex(design["recording"]).reset_index(drop=True)
        )
    variables = pd.DataFrame(explained).fillna("")
    variables.insert(0, "variable", variable_names(variables.pop("text")))
    variables.insert(1, "title", variables.pop("title"))
    return {"nights": pd.concat(columns, axis=1, keys=variables["variable"].tolist()), "variables": variables}


def _explanation(rows: pd.DataFrame) -> dict[str, str]:
    barred = rows[rows["not_comparable"] != ""].groupby("not_comparable")["recording"]
    cautions = [f"Not comparable in {listed(names, most=20)}, since {reason}." for reason, names in barred]
    if "up_to_date" in rows and not rows["up_to_date"].all():
        cautions.append(f"Out of date in {listed(rows.loc[~rows['up_to_date'], 'recording'], most=20)}.")
    traced = {name: ", ".join(map(str, rows[name].unique())) for name in ("analysis", "run") if name in rows}
    about = {"title": rows["measure_title"].iloc[0], "scale": rows["measure_scale"].iloc[0]}
    return about | traced | {"caution": " ".join(cautions)}
