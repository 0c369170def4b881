"""R code that repeats a question with lme4 and clubSandwich, and the table that it reads."""

import json
from pathlib import Path

import jinja2
import pandas as pd

from somnarium.framework.measures.table import CELL
from somnarium.questions.one_row_a_night import variable_names
from somnarium.reading.files.spreadsheets import guarded

_FIXED = [*CELL, "recording", "subject", "value", "measure_scale"]
# The script's own columns, which no term may be named like.
_TAKEN = [*_FIXED, "y", "is_primary"]


def r_data(estimates: pd.DataFrame, data: pd.DataFrame) -> pd.DataFrame:
    """The rows of the cells that were tested, with each term under a name that R accepts."""
    tested = estimates.loc[estimates["untested"] == "", [*CELL, "primary"]].drop_duplicates()
    names = _r_names(estimates, data)
    # A stage that is a term makes no cells.
    keys = [name for name in CELL if name not in names]
    rows = data.merge(tested[[*keys, "primary"]].rename(columns={"primary": "_primary"}), on=keys)
    terms = {r_name: rows[name] for name, r_name in names.items()}
    unused = dict.fromkeys((name for name in CELL if name in names), "")
    return rows[_FIXED].assign(**unused, is_primary=rows["_primary"].astype(int), **terms)


def r_code(estimates: pd.DataFrame, data: pd.DataFrame) -> str:
    if not (estimates["untested"] == "").any():
        return "# Nothing could be tested.\n"
    names = _r_names(estimates, data)
    effect = [names[name] for name in estimates[["term", "within"]].iloc[0] if name]
    levels = {
        r_name: ", ".join(json.dumps(guarded(level)) for level in data[name].cat.categories)
        for name, r_name in names.items()
        if isinstance(data[name].dtype, pd.CategoricalDtype)
    }
    template = Path(__file__).with_name("question.R.jinja").read_text("utf-8")
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    return environment.from_string(template).render(
        effect=effect,
        covariates=[name for name in names.values() if name not in effect],
        levels=levels,
        numbers=[name for name in names.values() if name not in levels],
    )


def _r_names(estimates: pd.DataFrame, data: pd.DataFrame) -> dict[str, str]:
    in_cells = [name for name in CELL if isinstance(data[name].dtype, pd.CategoricalDtype)]
    terms = [*in_cells, *(name for name in data if name not in (*_FIXED, "_effect"))]
    return dict(zip(terms, variable_names(terms, _TAKEN), strict=True))
