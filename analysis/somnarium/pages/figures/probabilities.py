"""The probability of each stage at one moment."""

from collections.abc import Sequence

import plotly.graph_objects as go

from somnarium.pages.figures.theme import INK, STAGE_COLOURS, new_figure, stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES


def stage_probabilities(probabilities: Sequence[float], stages: Sequence[str] = SLEEP_STAGES) -> go.Figure:
    bars = go.Bar(
        x=[stage_title(stage) for stage in stages],
        y=list(probabilities),
        marker_color=[STAGE_COLOURS.get(stage, STAGE_COLOURS["N2"]) for stage in stages],
        texttemplate="%{y:.2f}",
        textposition="outside",
        textfont_color=INK,
        cliponaxis=False,
        hoverinfo="skip",
    )
    figure = new_figure(150).add_trace(bars).update_xaxes(fixedrange=True)
    return figure.update_yaxes(title_text="Probability", range=[0, 1], dtick=0.5, fixedrange=True)
