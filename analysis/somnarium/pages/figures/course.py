"""A measure from period to period of the night."""

import pandas as pd
import plotly.graph_objects as go

from somnarium.pages.figures.summaries import log_axis
from somnarium.pages.figures.theme import FAINT, SERIES_COLOURS, literal, new_figure


def by_period(rows: pd.DataFrame, x_title: str, y_title: str, *, log: bool) -> go.Figure:
    """`rows` has recording, subject, period and value. A missing period breaks its line."""
    figure, periods = new_figure(260), list(range(1, rows["period"].max() + 1))
    nights = rows.pivot(index="period", columns="recording", values="value")
    if nights.shape[1] > 1:
        # All nights are one trace, with an empty period between them.
        lines = nights.reindex([*periods, 0]).melt(ignore_index=False)
        figure.add_scatter(
            x=[*periods, None] * nights.shape[1],
            y=lines["value"].to_numpy("float32"),
            mode="lines+markers",
            line={"color": FAINT, "width": 1},
            marker_size=3,
            hoverinfo="skip",
        )
    medians = rows.groupby(["period", "subject"])["value"].mean().groupby("period").median()
    figure.add_scatter(
        x=periods,
        y=medians.reindex(periods).to_numpy(),
        mode="lines+markers",
        line={"color": SERIES_COLOURS[0], "width": 2.5},
        hovertemplate="%{x}: %{y:.3g}<extra></extra>",
    )
    figure.update_xaxes(title_text=x_title, dtick=1, range=[0.5, len(periods) + 0.5])
    return figure.update_yaxes(log_axis(rows["value"]) if log else {}, title_text=literal(y_title))
