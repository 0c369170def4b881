"""An answer on a page: the subjects' own points, a forest of its estimates, and their table."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from somnarium.basics.words import capitalised
from somnarium.framework.measures.table import CELL
from somnarium.framework.notes import note_block, notes_in
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Section, Table
from somnarium.pages.figures import effects
from somnarium.questions.answer import Answer
from somnarium.questions.cells import cell_name
from somnarium.questions.effect_map import effect_map
from somnarium.questions.wording import (
    Test,
    comparison_text,
    estimate_text,
    interval_text,
    level_title,
    plural_of,
)

_MOST_IN_A_FOREST = 24


def section_of(answer: Answer, effect: str) -> Section:
    test = next(answer.estimates[answer.estimates["effect"] == effect].itertuples())
    if test.within:
        return Section(
            "interaction", f"{capitalised(test.term)} × {test.within}", partial(_draw, answer, effect)
        )
    if not test.first:
        return Section("slope", f"Slope on {test.term}", partial(_draw, answer, effect))
    key = f"{test.term}s" if test.term in ("group", "condition") else "levels"
    return Section(key, capitalised(plural_of(test.term)), partial(_draw, answer, effect))


def _draw(answer: Answer, effect: str, choices: Choices) -> Iterator[Block]:
    estimates = answer.estimates[answer.estimates["effect"] == effect]
    cells = list(estimates.drop_duplicates(CELL).itertuples())
    options = {" ".join([cell.measure, cell.stage, cell.channel]).strip(): cell for cell in cells}
    lead = _lead(estimates)
    titles = {key: cell_name(cell.title, cell.stage, cell.channel) for key, cell in options.items()}
    chosen = choices.select("measure", "Measure", titles, " ".join(lead[CELL]).strip())
    yield chosen
    yield from effect_map(estimates, options[chosen.value].measure, choices)
    if figure := _points(answer, options[chosen.value]):
        yield figure
    if len(tested := estimates[estimates["untested"] == ""]):
        yield _forest(tested)
    yield estimates_table(estimates)
    yield from map(note_block, notes_in(answer.remarks.query("effect == @effect and level == 'note'")))


def _lead(estimates: pd.DataFrame) -> pd.Series:
    """The finding's own test. Where it claims nothing, the first: the least p of many would mislead."""
    ranked = estimates.sort_values(["primary", "p"], ascending=[False, True], kind="stable")
    adjusted = ranked.loc[ranked["primary"], ranked.columns.intersection(["p_adjusted", "p_map"])]
    if (adjusted < SIGNIFICANCE).any(axis=None):
        return ranked.iloc[0]
    in_order = estimates.assign(is_tested=estimates["untested"] == "")
    return in_order.sort_values(["primary", "is_tested"], ascending=False, kind="stable").iloc[0]


def _in_cell(table: pd.DataFrame, cell: Test) -> pd.DataFrame:
    keys = [name for name in CELL if getattr(cell, name)]
    return table[(table[keys] == [getattr(cell, name) for name in keys]).all(axis=1)]


def _points(answer: Answer, cell: Test) -> Figure | None:
    points = _in_cell(answer.data[answer.data["_effect"] == cell.effect], cell)
    means = _in_cell(answer.means[answer.means["effect"] == cell.effect], cell)
    if means.empty:
        return None
    along, is_log = cell.within or cell.term, cell.scale == "log"
    titles = capitalised(along), f"{cell.title} ({cell.unit})" if cell.unit else cell.title
    series = points[cell.term].astype(str) if cell.within and cell.first else ""
    shown = points[["subject", "recording", "value"]].assign(series=series)
    means = means.assign(series=means["level"] if cell.within else "")
    mean = "geometric mean" if is_log else "mean"
    adjusted = f", adjusted for {cell.covariates}," if cell.covariates else ""
    if means["x"].notna().any():
        figure = effects.points_by_number(shown.assign(x=points[along]), means, titles, log=is_log)
        caption = f"Each dot is a night. A line is the model's {mean}{adjusted} with its 95% interval."
    else:
        titled = partial(level_title, along)
        shown = shown.assign(level=points[along].astype(str).map(titled))
        means = means.assign(level=means["within_level" if cell.within else "level"].map(titled))
        figure = effects.points_by_level(shown, means, titles, log=is_log)
        joined = (
            ", and a thin line joins one subject's"
            if shown.groupby("subject")["level"].nunique().max() > 1
            else ""
        )
        caption = (
            f"Each dot is a night{joined}. A diamond is the model's {mean}{adjusted} with its 95% interval."
        )
    return Figure(cell_name(cell.title, cell.stage, cell.channel), figure, caption)


def _forest(tested: pd.DataFrame) -> Figure:
    shown = tested.sort_values(["primary", "p"], ascending=[False, True], kind="stable").head(
        _MOST_IN_A_FOREST
    )
    tests = list(shown.sort_index().itertuples())
    has_one_pair = len(tested.drop_duplicates(["first", "second", "within_first", "within_second"])) == 1
    rows = []
    for test in tests:
        label = cell_name(test.title, test.stage, test.channel) + ("" if test.primary else " (exploratory)")
        in_sds = test.standardised / test.estimate if test.estimate else 0.0
        rows.append(
            {
                "label": label if has_one_pair else f"{label}: {comparison_text(test)}",
                "centre": test.standardised,
                "margin": (test.upper - test.estimate) * in_sds,
                "text": f"{estimate_text(test)} ({interval_text(test)})",
                "is_significant": test.p_adjusted < SIGNIFICANCE,
            }
        )
    what = comparison_text(tests[0]._replace(scale="linear")) if has_one_pair else "Effect"
    axis_title = f"{what.replace('per unit of', 'per SD of')}, in standard deviations"
    caption = (
        "Estimates with their 95% intervals. A filled one is significant after adjustment, and × marks a "
        "ratio."
    )
    if not tests[0].first:
        caption += f" The numbers beside them are for one unit of {tests[0].term}."
    if len(shown) < len(tested):
        caption += f" These are the {len(shown)} of {len(tested):,} tests with the least p."
    return Figure(
        "All measures" if len(tests) > 1 else "The estimate",
        effects.forest(pd.DataFrame(rows), axis_title),
        caption,
    )


def estimates_table(estimates: pd.DataFrame) -> Table:
    tests = list(estimates.itertuples())
    shown = estimates.assign(
        measure=[cell_name(test.title, test.stage, test.channel) for test in tests],
        comparison=[comparison_text(test) for test in tests],
        amount=[estimate_text(test) for test in tests],
        interval=[None if test.untested else interval_text(test) for test in tests],
        subjects=[_subjects_text(test) for test in tests],
    )
    headings = {"measure": "Measure", "comparison": "Comparison", "amount": "Estimate", "interval": "95% CI"}
    headings |= {
        "subjects": "Subjects",
        "n_nights": "Nights",
        "df": "df",
        "p": "p",
        **({"p_control": "p beyond surrogates"} if "p_control" in estimates else {}),
        "p_adjusted": "Adjusted p",
    }
    if "p_map" in estimates:
        headings["p_map"] = "p on the map"
    if not estimates["primary"].all():
        headings["primary"] = "Primary"
    return Table(
        "Estimates",
        shown,
        headings,
        "Holm's adjustment covers every test that the finding draws on. A dash is a test that could not "
        "be made.",
        {
            "p": numbers.p_value,
            "p_control": numbers.p_value,
            "p_adjusted": numbers.p_value,
            "p_map": numbers.p_value,
            "df": "{:.1f}".format,
            "amount": str,
            "interval": str,
            "subjects": str,
        },
    )


def _subjects_text(test: Test) -> str:
    if not test.first or test.n_first == test.n_second == test.n_subjects:
        return str(test.n_subjects)
    return f"{test.n_second:.0f} and {test.n_first:.0f}"
