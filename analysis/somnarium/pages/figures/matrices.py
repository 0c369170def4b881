"""A matrix of stages by stages, as coloured cells that also print their value."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from somnarium.basics.arrays import Floats
from somnarium.pages.figures.theme import INK, SERIES_COLOURS, new_figure, stage_title, translucent
from somnarium.reading.scorings.stages import SLEEP_STAGES

STAGE_TITLES = [stage_title(stage) for stage in SLEEP_STAGES]


def stage_matrix(
    shades: Floats,
    texts: Sequence[Sequence[str]],
    row_title: str,
    column_title: str,
    rows: Sequence[str] = STAGE_TITLES,
) -> go.Figure:
    """`shades` run from 0 to 1, and a NaN cell stays blank. Translucent colours suit light and dark pages."""
    cells = go.Heatmap(
        z=np.nan_to_num(shades).round(4).tolist(),
        x=STAGE_TITLES,
        y=list(rows),
        text=np.where(np.isnan(shades), "", texts).tolist(),
        texttemplate="%{text}",
        textfont={"color": INK, "size": 12},
        colorscale=[[0, translucent(SERIES_COLOURS[0], 0.03)], [1, translucent(SERIES_COLOURS[0], 0.55)]],
        zmin=0,
        zmax=1,
        xgap=2,
        ygap=2,
        showscale=False,
        hoverinfo="skip",
    )
    bare = {"type": "category", "showgrid": False, "showline": False, "ticks": "", "fixedrange": True}
    return (
        new_figure(90 + 46 * len(rows))
        .add_trace(cells)
        .update_xaxes(title_text=column_title, **bare)
        .update_yaxes(title_text=row_title, autorange="reversed", ticklabelstandoff=6, **bare)
    )
