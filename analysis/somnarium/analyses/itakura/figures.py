"""The figures of the Itakura page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.analyses.itakura.night import filters_and_lags
from somnarium.basics.arrays import Floats
from somnarium.methods.autoregression.fits import spectra
from somnarium.pages import numbers
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.links import opens_viewer
from somnarium.pages.figures.matrices import stage_matrix
from somnarium.pages.figures.stages import stage_axis
from somnarium.pages.figures.summaries import box
from somnarium.pages.figures.theme import (
    FAINT,
    INK,
    SERIES_COLOURS,
    STAGE_COLOURS,
    literal,
    new_figure,
    stage_title,
    stages_among,
)
from somnarium.reading.scorings.stages import SLEEP_STAGES

_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x")
_MOST_NAMES = 30
_DISTANCE = "Itakura distance"


def series_figure(
    distances: Floats, epochs: pd.DataFrame, epoch_s: int, stage: str, chosen: int | None = None
) -> go.Figure:
    """`epochs` are the first subject's, to which a click leads."""
    own = epochs.iloc[: len(distances)]
    series = go.Scatter(
        y=distances.astype(np.float32),
        mode="lines+markers",
        line={"color": STAGE_COLOURS[stage], "width": 1},
        marker={"size": 5 if len(distances) < 150 else 3},
        meta=opens_viewer(own["recording"], own["epoch"] * epoch_s),
        hovertemplate="Pair %{x}: %{y:.3g}<extra></extra>",
    )
    figure = new_figure(280).add_trace(series)
    if chosen is not None:
        figure.add_vline(chosen, line={"color": INK, "width": 1, "dash": "dot"})
    figure.update_xaxes(
        title_text="Pair of epochs, in order through the night", dtick=1 if len(own) < 12 else None
    )
    return figure.update_yaxes(title_text=_DISTANCE, rangemode="tozero")


def spectra_figure(models: Mapping[str, pd.DataFrame], rate_hz: float) -> go.Figure:
    """For two sets of rows of `epochs`: one line, or the median and the quartiles of several."""
    figure, frequencies_hz = new_figure(300, legend=True), np.linspace(0, rate_hz / 2, 257)
    densities = {
        name: spectra(*filters_and_lags(own), frequencies_hz, rate_hz) for name, own in models.items()
    }
    for (subject, own), colour, dash in zip(
        densities.items(), SERIES_COLOURS, ("solid", "dash"), strict=False
    ):
        lower, median, upper = np.quantile(10 * np.log10(own), [0.25, 0.5, 0.75], axis=0).astype(np.float32)
        if len(own) > 1:
            band = go.Scatter(
                x=np.concatenate([frequencies_hz, frequencies_hz[::-1]]),
                y=np.concatenate([lower, upper[::-1]]),
                mode="none",
                fill="toself",
                fillcolor=colour,
                opacity=0.2,
                hoverinfo="skip",
                showlegend=False,
            )
            figure.add_trace(band)
        line = {"color": colour, "dash": dash, "width": 1.8}
        hover = "%{x:.1f} Hz: %{y:.1f} dB"
        figure.add_scatter(
            x=frequencies_hz, y=median, name=literal(subject), mode="lines", line=line, hovertemplate=hover
        )
    return figure.update_xaxes(title_text="Frequency (Hz)").update_yaxes(title_text="Relative power (dB/Hz)")


def epoch_figure(
    samples: Floats, track: Floats | None, times_s: Floats, unit: str, rank: int, axis: TimeAxis
) -> go.Figure:
    """An epoch in its subject's colour, over the Kalman filter's coefficients if there is a `track`."""
    rows = 1 if track is None else 2
    figure = new_figure(70 + 130 * rows, rows=rows, cols=1, shared_xaxes=True, vertical_spacing=0.08)
    times, line = axis.at(times_s), {"color": SERIES_COLOURS[rank], "width": 0.8}
    figure.add_scatter(
        x=times,
        y=samples.astype(np.float32),
        mode="lines",
        line=line,
        hovertemplate="%{y:.3~g}<extra></extra>",
    )
    figure.update_yaxes(title_text=f"EEG<br>({literal(unit)})", row=1)
    if track is not None:
        step = len(track) // 300 + 1
        for lag, values in enumerate(track[::step].T.astype(np.float32), 1):
            line = {"color": INK, "width": 1}
            figure.add_scatter(
                x=times[::step], y=values, name=f"a{lag}", mode="lines", line=line, row=2, col=1
            )
        settled = track[len(track) // 10 :]  # The first steps swing far wider than the rest.
        figure.update_yaxes(
            title_text="Coefficients", range=[settled.min() - 0.2, settled.max() + 0.2], row=2
        )
    axis.apply(figure, times_s[-1], from_s=times_s[0], bottom_row=rows)
    return figure


def matrix_figure(matrix: pd.DataFrame, groups: pd.Series) -> go.Figure:
    """Both are ordered by group, and lines part the groups."""
    names, n = [literal(subject) for subject in matrix.index], len(matrix)
    values = np.where(np.eye(n, dtype=bool), np.nan, matrix).astype(np.float32)
    cells = go.Heatmap(
        z=values,
        x=names,
        y=names,
        colorscale="Viridis",
        zmin=min(0, float(np.nanmin(values))),
        zmax=float(np.nanmax(values)),
        colorbar={"title_text": "Distance", "thickness": 12, "outlinewidth": 0},
        hoverongaps=False,
        hovertemplate="%{y} and %{x}: %{z:.3g}<extra></extra>",
    )
    figure, first = new_figure(420).add_trace(cells), 0
    for group, size in groups.groupby(groups, sort=False).size().items() if groups.any() else ():
        label = {"text": literal(group or "No group"), "showarrow": False, "yanchor": "bottom"}
        figure.add_annotation(x=first + (size - 1) / 2, y=1, yref="paper", **label)
        if first:
            line = {"color": "#ffffff", "width": 3}
            figure.add_vline(first - 0.5, line=line).add_hline(first - 0.5, line=line)
        first += size
    bare = {"type": "category", "showgrid": False, "showline": False, "ticks": "", "title_text": "Subject"}
    bare |= {"showticklabels": n <= _MOST_NAMES, "tickfont_size": 11 if n <= 16 else 9, "dtick": 1}
    return figure.update_xaxes(tickangle=-90, **bare).update_yaxes(autorange="reversed", **bare)


def embedding_figure(points: pd.DataFrame, group_of: pd.Series) -> go.Figure:
    figure = new_figure(420, legend=bool(group_of.any()))
    for group, own in points.groupby(points["subject"].map(group_of), sort=False):
        dots = go.Scatter(
            x=own["x"],
            y=own["y"],
            text=[literal(subject) for subject in own["subject"]],
            name=literal(group or "No group"),
            mode="markers+text" if len(points) <= 12 else "markers",
            textposition="top center",
            textfont_size=10,
            marker=_marker(group, group_of),
            cliponaxis=False,
            hovertemplate="%{text}",
        )
        figure.add_trace(dots)
    return figure.update_xaxes(title_text="First axis").update_yaxes(
        title_text="Second axis", scaleanchor="x"
    )


def within_between_figure(means: pd.DataFrame) -> go.Figure:
    """`means` has a row for each two subjects and stage, with the groups that they are of in `kind`."""
    figure, stages = new_figure(340, legend=True), stages_among(means["stage"].unique())
    kinds = means.sort_values("rank").groupby(["rank", "kind"], sort=False)
    width = 0.8 / len(kinds)
    for place, ((rank, kind), own) in enumerate(kinds):
        colour = (
            SERIES_COLOURS[rank % (len(SERIES_COLOURS) - 1)] if own["within"].all() else SERIES_COLOURS[-1]
        )
        for index, (stage, values) in enumerate(own.groupby("stage")["distance"]):
            position = stages.index(stage) + (place - (len(kinds) - 1) / 2) * width
            legend: dict[str, Any] = {
                "name": literal(kind),
                "legendgroup": str(place),
                "showlegend": not index,
            }
            figure.add_trace(box(values.to_numpy(), position, colour, width=0.8 * width, **legend))
    stage_axis(figure, stages)
    return figure.update_yaxes(title_text=f"Mean {_DISTANCE}", rangemode="tozero")


def stages_figure(stages: pd.DataFrame) -> go.Figure:
    """`stages` has first_stage, second_stage and distance, once for each two."""
    values = np.full((len(SLEEP_STAGES), len(SLEEP_STAGES)), np.nan)
    for own in stages.itertuples():
        row, column = SLEEP_STAGES.index(own.first_stage), SLEEP_STAGES.index(own.second_stage)
        values[row, column] = values[column, row] = own.distance
    texts = [[numbers.plain(float(value)) for value in row] for row in values]
    present = ~np.isnan(values).all(axis=0)
    titles = [stage_title(stage) for stage, shown in zip(SLEEP_STAGES, present, strict=True) if shown]
    figure = stage_matrix(
        (values / (np.nanmax(np.abs(values)) or 1))[present][:, present],
        np.array(texts)[present][:, present].tolist(),
        "Stage",
        "Stage",
        titles,
    )
    return figure.update_traces(x=titles)


def to_groups_figure(distances: pd.DataFrame, group_of: pd.Series) -> go.Figure:
    """`distances` has stage, group and distance for one subject and each other. Large marks are the means."""
    figure, stages = new_figure(320, legend=True), stages_among(distances["stage"].unique())
    groups = distances.groupby("group")
    for place, (group, own) in enumerate(groups):
        offset, marker = (place - (len(groups) - 1) / 2) * 0.6 / len(groups), _marker(group, group_of)
        members = go.Scatter(
            x=own["stage"].map(stages.index) + offset - 0.06,
            y=own["distance"],
            text=[literal(name) for name in own["other"]],
            mode="markers",
            marker={**marker, "size": 5, "opacity": 0.45},
            hovertemplate="%{text}: %{y:.3g}<extra></extra>",
            showlegend=False,
        )
        means = own.groupby("stage")["distance"].mean()
        figure.add_trace(members).add_scatter(
            x=means.index.map(stages.index) + offset + 0.04,
            y=means.to_numpy(),
            name=literal(group),
            mode="markers",
            marker={**marker, "size": 11},
            hovertemplate="Mean: %{y:.3g}",
        )
    stage_axis(figure, stages)
    return figure.update_yaxes(title_text=f"Mean {_DISTANCE}", rangemode="tozero")


def aic_figure(curve: pd.DataFrame, marked: Sequence[tuple[int, str]]) -> go.Figure:
    line = go.Scatter(
        x=curve["order"],
        y=curve["aic"],
        mode="lines+markers",
        line={"color": SERIES_COLOURS[0]},
        cliponaxis=False,
        hovertemplate="Order %{x}: %{y:,.1f}<extra></extra>",
    )
    figure = new_figure(280).add_trace(line)
    for order, text in marked:
        figure.add_vline(order, line={"color": FAINT, "dash": "dash"})
        figure.add_annotation(x=order, y=1, yref="paper", yanchor="bottom", text=text, showarrow=False)
    figure.update_xaxes(title_text="AR order", tickformat="d")
    return figure.update_yaxes(title_text="AIC above its least", rangemode="tozero")


def _marker(group: str, group_of: pd.Series) -> dict[str, object]:
    """A group keeps its colour and symbol through the page."""
    rank = group_of.unique().tolist().index(group) % (len(SERIES_COLOURS) - 1)
    return {"color": SERIES_COLOURS[rank if group else -1], "symbol": _SYMBOLS[rank], "size": 9}
