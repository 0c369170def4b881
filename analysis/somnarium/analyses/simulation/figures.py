"""The figures of the simulation's page."""

from itertools import product

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.basics.words import counted
from somnarium.methods.mixtures.density import sample
from somnarium.pages.figures.summaries import log_axis
from somnarium.pages.figures.theme import INK, SERIES_COLOURS, new_figure


def by_window(table: pd.DataFrame, column: str, title: str) -> go.Figure:
    figure = new_figure(320, legend=True)
    for rank, (n_channels, own) in enumerate(table.groupby("n_channels")):
        line = go.Scatter(
            x=own["window_s"].tolist(),
            y=own[column].tolist(),
            mode="lines+markers",
            name=counted(n_channels, "channel"),
            line={"color": SERIES_COLOURS[rank], "width": 1.5},
            marker_symbol=rank,
            hovertemplate="%{x} s: %{y:.3g}",
        )
        if "se_percent" in own:
            line.update(error_y={"array": own["se_percent"].tolist(), "thickness": 1, "width": 0})
        figure.add_trace(line)
    figure.update_xaxes(title_text="Window (s)", type="log", tickvals=[1, 2, 5, 10, 20, 50, 100])
    return figure.update_yaxes(title_text=title, **log_axis(table[column]))


def example_signals() -> go.Figure:
    """The paper's examples have four channels. One of them alone has ν′ = ν − 3 and the scale Ψ / ν′."""
    settings, rate_hz = list(product((5, 8, 13), (10, 20, 40))), 100
    titles = [f"ν = {dof}, Ψ = {scale}" for dof, scale in settings]
    figure = new_figure(480, rows=3, cols=3, shared_xaxes="all", shared_yaxes="all", subplot_titles=titles)
    for number, (dof, scale) in enumerate(settings):
        own = {"location": np.zeros(1), "skew": np.zeros(1), "scale": np.eye(1) * scale / (dof - 3)}
        x = sample(5 * rate_hz, dof=dof - 3, seed=number, **own)[:, 0].astype(np.float32)
        line = go.Scatter(y=x, dx=1 / rate_hz, mode="lines", line={"color": INK, "width": 0.7}, hoverinfo="y")
        figure.add_trace(line, row=number // 3 + 1, col=number % 3 + 1)
    figure.update_xaxes(title_text="Time (s)", row=3).update_yaxes(title_text="Amplitude", col=1)
    figure.update_yaxes(range=[-25, 25])
    return figure
