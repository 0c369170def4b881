"""The figures of the superstatistics page."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.basics.arrays import Floats, Integers
from somnarium.framework.measures.table import Measure
from somnarium.methods.superstatistics.densities import grid_for, kernel_density
from somnarium.methods.superstatistics.transitions import row_shares
from somnarium.pages.figures.dots import MANY_EPOCHS, epochs_under_hypnogram
from somnarium.pages.figures.hypnogram import TimeAxis, add_hypnogram
from somnarium.pages.figures.matrices import stage_matrix
from somnarium.pages.figures.theme import (
    INK,
    SERIES_COLOURS,
    STAGE_COLOURS,
    literal,
    new_figure,
    stage_title,
    stages_among,
    translucent,
)
from somnarium.reading.scorings.stages import SLEEP_STAGES


def stage_curves(curves: pd.DataFrame, x_title: str, y_title: str) -> go.Figure:
    """A line of `value` against `x` for each stage."""
    figure = new_figure(290, legend=True)
    for stage in stages_among(curves["stage"].unique()):
        own = curves[curves["stage"] == stage]
        line = go.Scatter(
            x=own["x"].to_numpy(np.float32),
            y=own["value"].to_numpy(np.float32),
            name=stage_title(stage),
            mode="lines",
            line={"color": STAGE_COLOURS[stage], "width": 1.7},
            hovertemplate="%{x:.3g}: %{y:.3g}",
        )
        figure.add_trace(line)
    return figure.update_layout(xaxis_title=x_title, yaxis_title=y_title)


def amplitude_figure(densities: pd.DataFrame, unit: str, *, log: bool) -> go.Figure:
    """The linear axis shows the bulk, and the logarithmic one five decades of the tails."""
    floor = densities["value"].max() * (1e-5 if log else 1e-2)
    reach = densities.loc[densities["value"] > floor, "x"].abs().max()
    figure = stage_curves(densities[densities["x"].abs() <= reach], f"Amplitude ({literal(unit)})", "Density")
    return (
        figure.update_yaxes(type="log", dtick=1, range=np.log10(floor) + np.array([0, 5.2]))
        if log
        else figure
    )


def density_figure(epochs: pd.DataFrame, name: str, measure: Measure, *, log: bool) -> go.Figure:
    grid = grid_for(epochs[name].to_numpy(), trimmed=0.002 if log else 0.02, size=240)
    curves = pd.concat(
        pd.DataFrame({"stage": stage, "x": grid, "value": kernel_density(own.to_numpy(), grid)})
        for stage, own in epochs.groupby("stage")[name]
    )
    figure = stage_curves(curves, measure.axis_title(), "Density")
    top = np.log10(curves["value"].max()) + 0.2
    return figure.update_yaxes(type="log", dtick=1, range=[top - 4, top]) if log else figure


def course_figure(
    epochs: pd.DataFrame,
    lines: pd.DataFrame | None,
    stages: Sequence[str],
    measures: Mapping[str, Measure],
    epoch_s: float,
    axis: TimeAxis,
) -> go.Figure:
    """One channel's hyper-parameters under the hypnogram, with each phase's line."""
    titles = {name: measure.axis_title("<br>") for name, measure in measures.items()}
    figure, rows = epochs_under_hypnogram(epochs, titles, stages, epoch_s, axis)
    trimmed = 0.01 if len(epochs) > MANY_EPOCHS else 0.0
    for name, row in rows.items():
        if lines is not None:
            figure.add_trace(_trend_lines(lines[lines["parameter"] == name], epoch_s, axis), row=row, col=1)
        span = grid_for(epochs[name].to_numpy(), trimmed=trimmed, size=2)
        figure.update_yaxes(range=span.tolist(), row=row, col=1)
    return figure


def _trend_lines(lines: pd.DataFrame, epoch_s: float, axis: TimeAxis) -> go.Scatter:
    first, steps = lines["first_epoch"] + 0.5, lines["n_epochs"] - 1
    ends = [lines["start"], lines["start"] + lines["slope"] * steps, np.full(len(lines), np.nan)]
    return go.Scatter(
        x=axis.at(np.column_stack([first, first + steps, first + steps]).ravel() * epoch_s),
        y=np.column_stack(ends).ravel().astype(np.float32),
        mode="lines",
        line={"color": INK, "width": 1.4},
        hoverinfo="skip",
    )


def transition_figure(counts: Integers) -> go.Figure:
    shares = row_shares(counts)
    texts = [
        ["0" if not share else "< 0.001" if share < 0.001 else f"{share:.3f}" for share in row]
        for row in shares
    ]
    return stage_matrix(shares, texts, "From", "To")


def separability_figure(pairs: pd.DataFrame, column: str) -> go.Figure:
    values: Floats = np.full((len(SLEEP_STAGES),) * 2, np.nan)
    for pair in pairs.itertuples():
        first, second = SLEEP_STAGES.index(pair.first), SLEEP_STAGES.index(pair.second)
        values[first, second] = values[second, first] = getattr(pair, column)
    apart = (-values if column == "gdv" else values).clip(0)
    texts = [[f"{value:.3f}".replace("-", "−") for value in row] for row in values]
    return stage_matrix(apart / (np.nan_to_num(apart).max() or 1), texts, "Stage", "Stage")


def hypnogram_stack(nights: Mapping[str, Sequence[str]], epoch_s: float) -> go.Figure:
    figure, axis = (
        new_figure(
            125 * len(nights) + 60, rows=len(nights), cols=1, shared_xaxes=True, vertical_spacing=0.05
        ),
        TimeAxis(None),
    )
    for row, (title, stages) in enumerate(nights.items(), 1):
        add_hypnogram(figure, stages, epoch_s, axis, row=row, title=title)
    axis.apply(figure, max(map(len, nights.values())) * epoch_s, bottom_row=len(nights))
    return figure


def phase_length_figure(lengths: pd.DataFrame, epoch_s: float) -> go.Figure:
    stages = stages_among(lengths["stage"].unique())
    figure = new_figure(
        270,
        rows=1,
        cols=len(stages),
        shared_yaxes=True,
        subplot_titles=[stage_title(s) for s in stages],
        horizontal_spacing=0.025,
    )
    for column, stage in enumerate(stages, 1):
        own = lengths[(lengths["stage"] == stage) & (lengths[["real", "upper"]].max(axis=1) > 0)]
        minutes, colour = own["n_epochs"] * epoch_s / 60, STAGE_COLOURS[stage]
        band = {"mode": "lines", "line_width": 0, "hoverinfo": "skip"}
        traces = [
            go.Scatter(x=minutes, y=own["lower"], **band),
            go.Scatter(
                x=minutes,
                y=own["upper"],
                fill="tonexty",
                fillcolor=translucent(STAGE_COLOURS["UNSCORED"], 0.3),
                **band,
            ),
            go.Scatter(
                x=minutes,
                y=own["simulated"],
                name="Simulated",
                mode="lines",
                line={"color": INK, "width": 1, "dash": "dash"},
            ),
            go.Scatter(
                x=minutes, y=own["real"], name="Real", mode="lines", line={"color": colour, "width": 2.2}
            ),
        ]
        figure.add_traces(traces, rows=1, cols=column)
    figure.update_xaxes(type="log", dtick=1, title_text="Length (min)")
    return figure.update_yaxes(range=[0, 1.02], tickformat=".0%").update_layout(
        yaxis_title="Phases at least this long"
    )


def distance_figure(distances: pd.DataFrame, rng: np.random.Generator) -> go.Figure:
    """A strip of dots for each group."""
    groups = distances.groupby("group")
    figure = new_figure(100 + 60 * groups.ngroups)
    for level, (_, own) in enumerate(groups):
        dots = go.Scatter(
            x=own["distance"],
            y=level + rng.uniform(-0.25, 0.25, len(own)),
            text=own["recording"].map(literal),
            mode="markers",
            marker={"color": SERIES_COLOURS[level % len(SERIES_COLOURS)], "size": 7, "opacity": 0.65},
            hovertemplate="%{text}: %{x:.3f}<extra></extra>",
        )
        figure.add_trace(dots)
    titles = [
        literal(group) or ("No group" if groups.ngroups > 1 else "All nights") for group in groups.groups
    ]
    figure.update_yaxes(
        tickvals=list(range(len(titles))), ticktext=titles, range=[len(titles) - 0.5, -0.5], fixedrange=True
    )
    return figure.update_xaxes(title_text="Distance from the reference", rangemode="tozero")
