"""`somnarium.compare`, whose answer shows itself in a notebook."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd
from plotly.graph_objects import Figure

from somnarium.framework.reporting.notebook import figures_in, show, summary_html, summary_text
from somnarium.pages.drawing import draw
from somnarium.questions import answer
from somnarium.questions.sections import estimates_table, section_of


class Comparison(answer.Answer):
    @cached_property
    def figures(self) -> dict[str, Figure]:
        """By title: the nights of the leading measure, and all estimates with their intervals."""
        return figures_in(draw(section_of(self, effect)) for effect in self.estimates["effect"].unique())

    def __repr__(self) -> str:
        return summary_text(self.finding, self.remarks.assign(recording=""), {})

    def _ipython_display_(self) -> None:
        show(self._repr_html_(), repr(self), self.figures)

    def _repr_html_(self) -> str:
        table = estimates_table(self.estimates) if len(self.estimates) else None
        notes, contents = self.remarks.assign(recording=""), {"figures": list(self.figures)}
        return summary_html("A question across nights", self.finding, notes, contents, table=table)


def compare(
    measures: pd.DataFrame,
    effect: str,
    covariates: Sequence[str] = (),
    *,
    primary: Sequence[str] = (),
    declared_scales: bool = False,
) -> Comparison:
    """Estimate an effect in each measure, stage and channel, from one row for each night.

    `measures` has subject, measure, value and the columns named. `effect` is a column of levels, a column
    of numbers, or two joined by *. docs/questions.md describes the options and the answer.
    """
    found = answer.compare(measures, effect, covariates, primary=primary, declared_scales=declared_scales)
    return Comparison(found.estimates, found.means, found.remarks, found.data)
