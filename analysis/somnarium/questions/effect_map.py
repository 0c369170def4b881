"""The scalp map of an effect, with a star where it is significant."""

from collections.abc import Iterator

import pandas as pd

from somnarium.basics.words import counted
from somnarium.framework.measures.heads import FEWEST_MAPPED, head_blocks
from somnarium.framework.measures.table import PLACE
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Text
from somnarium.questions.wording import Test, comparison_text, estimate_text, interval_text

_PAIR = ["first", "second", "within_first", "within_second"]


def effect_map(estimates: pd.DataFrame, measure: str, choices: Choices) -> Iterator[Block]:
    """Of one measure among one effect's estimates. Nothing, unless it was tested in placed channels."""
    if PLACE[0] not in estimates:
        return
    tested = estimates[estimates["untested"] == ""]
    rows = tested[(tested["measure"] == measure) & (tested["channel"] != "")]
    placed = rows.dropna(subset=PLACE[0])
    if placed["channel"].nunique() < FEWEST_MAPPED:
        return
    pairs = {comparison_text(test): test for test in placed.drop_duplicates(_PAIR).itertuples()}
    name = comparison_text(next(placed.nsmallest(1, "p").itertuples()))
    if len(pairs) > 1:
        chosen = choices.select("pair", "Comparison", list(pairs), name)
        yield chosen
        name = chosen.value
    lead = pairs[name]
    rows = rows[(rows[_PAIR] == [getattr(lead, key) for key in _PAIR]).all(axis=1)]
    # A channel with a value of zero is compared by differences, and cannot share a scale with ratios.
    is_alike = rows[["scale", "unit"]].drop_duplicates().shape[0] == 1
    is_resampled = rows["p_map"].notna().all()
    adjusted = rows["p_map" if is_resampled else "p_adjusted"]
    rows = rows.assign(
        value=rows["estimate" if is_alike else "standardised"],
        text=[_hover_text(test, p) for test, p in zip(rows.itertuples(), adjusted, strict=True)],
        is_marked=adjusted < SIGNIFICANCE,
    )
    is_ratio = is_alike and lead.scale == "log"
    unit = "ratio" if is_ratio else lead.unit if is_alike else "standard deviations"
    method = "resampling subjects" if is_resampled else "Holm's method"
    family = counted(int((tested["primary"] == lead.primary).sum()), "test")
    stars = "Stars mark the channels that are" if rows["is_marked"].any() else "No channel is"
    caption = f"{stars} significant with the error held over {family} by {method}."
    title = f"{lead.title}: {name}" + (f", adjusted for {lead.covariates}" if lead.covariates else "")
    yield from head_blocks(title, caption, rows, unit, log=is_ratio, about_zero=True)
    sizes = (lead.n_first, lead.n_second)
    if lead.first and rows["is_marked"].any() and max(sizes) >= 2 * min(sizes):
        yield Text(
            "One side has at least twice the other's subjects. Skewed values or unequal spreads then give "
            "false stars more often than 5%, so doubt a p near 0.05.",
            warning=True,
        )


def _hover_text(test: Test, adjusted_p: float) -> str:
    return f"{estimate_text(test)} ({interval_text(test)}), adjusted p {numbers.p_value(adjusted_p)}"
