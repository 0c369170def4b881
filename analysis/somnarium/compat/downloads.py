"""Tell the old layout from the answer wherever a result's tables leave Somnarium together."""

import textwrap
from collections.abc import Mapping, Sequence

import pandas as pd

from somnarium.basics.long_tables import Table
from somnarium.basics.words import listed
from somnarium.questions.answer import ESTIMATES

GUIDE_FILE = "about-these-files.txt"
_DIVIDER = "old layout"
_OLD_LAYOUT = (
    "keep the layout of Somnarium 0.1.0, for scripts that were written for it. Do not report from them. "
    "Their contrasts are the first level less the second, and some are differences where the result has "
    "ratios. So their signs and p-values can differ from those of the finding."
)


def workbook_sheets(tables: Mapping[str, Table], old: Sequence[str]) -> dict[str, Table]:
    """Return the tables with the `old` ones last, behind a sheet that says what they are."""
    sheets = {name: table for name, table in tables.items() if name not in old}
    if old:
        lines = textwrap.wrap(f"The sheets after this one {_OLD_LAYOUT}", 100)
        sheets[_DIVIDER] = pd.DataFrame({"Old layout": [*lines, "", *old]})
    return sheets | {name: tables[name] for name in old}


def guide_text(names: Sequence[str], main_tables: Sequence[str], old: Sequence[str]) -> str:
    """Return the text of GUIDE_FILE, which says which of a folder's tables hold the answer."""
    paragraphs = []
    if ESTIMATES in names:
        paragraphs.append(
            f"{ESTIMATES}.csv holds the answer of the comparisons. An estimate is the second level less the "
            "first. In a row with a ratio, it is the natural logarithm of that ratio and has no unit: report "
            "the ratio. p_adjusted is the p-value that the finding quotes."
        )
    if main := [f"{name}.csv" for name in main_tables if name in names]:
        others = "other numbers" if paragraphs else "numbers"
        paragraphs.append(f"The {others} of the finding come from {listed(main)}.")
    paragraphs.append(
        "notes.csv says what was excluded and what may mislead. methods.txt is for a manuscript."
    )
    if old:
        paragraphs.append(
            f"The following files {_OLD_LAYOUT} They are {listed(f'{name}.csv' for name in old)}."
        )
    return "\n\n".join(textwrap.fill(paragraph, 100) for paragraph in paragraphs) + "\n"
