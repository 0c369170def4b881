"""The figures of sleep-events."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.analyses.sleep_events.measures import KIND_TITLES
from somnarium.basics.arrays import Floats
from somnarium.framework.inputs.sources import Source
from somnarium.methods.waves.relations import COUNTS
from somnarium.pages.figures.hypnogram import TimeAxis, add_hypnogram
from somnarium.pages.figures.links import opens_viewer
from somnarium.pages.figures.stages import stage_axis
from somnarium.pages.figures.theme import (
    FAINT,
    INK,
    STAGE_COLOURS,
    literal,
    new_figure,
    stage_title,
    stages_among,
)

FEATURE_TITLES = {"tail_weight": "Tail weight (1/ν)", "skew": "Skew (λ)"}
MOST_POINTS, FEWEST_AVERAGED = 1000, 10


def through_the_night(source: Source, events: pd.DataFrame, unit: str, end_s: float) -> go.Figure:
    """Each event at its time and amplitude, under the hypnogram."""
    top, axis = 1 if source.scoring else 0, TimeAxis(source.clock)
    figure = new_figure(300 + 130 * top, rows=2 + top, cols=1, shared_xaxes=True, vertical_spacing=0.05)
    if scoring := source.scoring:
        add_hypnogram(figure, scoring.stages, scoring.epoch_s, axis, row=1, onset_s=scoring.onset_s)
    for row, (kind, title) in enumerate(KIND_TITLES.items(), 1 + top):
        shown = events[events["kind"] == kind]
        for stage, own in shown.iloc[:: len(shown) // MOST_POINTS + 1].groupby("stage", observed=True):
            points = go.Scatter(
                x=axis.at(own["onset_s"]),
                y=own["amplitude"].to_numpy(np.float32),
                mode="markers",
                marker={"color": STAGE_COLOURS[stage], "size": 4, "opacity": 0.7},
                meta=opens_viewer(source.name, own["onset_s"]),
                hovertemplate=f"{title} in {stage_title(stage)} at %{{x}}: %{{y:.3g}}<extra></extra>",
            )
            figure.add_trace(points, row=row, col=1)
        if shown.empty:  # Plotly draws no axes for a row without a trace.
            figure.add_trace(go.Scatter(x=[], y=[]), row=row, col=1)
            figure.update_yaxes(showticklabels=False, showgrid=False, row=row, col=1)
            middle = {"x": 0.5, "y": 0.5, "xref": "x domain", "yref": "y domain", "showarrow": False}
            figure.add_annotation(text="None to show", row=row, col=1, exclude_empty_subplots=False, **middle)
        figure.update_yaxes(title_text=f"{title}s<br>({literal(unit)})", rangemode="tozero", row=row, col=1)
    axis.apply(figure, end_s, bottom_row=2 + top)
    return figure


def averages_by_stage(waves: pd.DataFrame, anchor: str, y_title: str) -> go.Figure:
    figure = new_figure(280, legend=True)
    for stage in stages_among(waves["stage"].tolist()):
        own = waves[waves["stage"] == stage]
        name = f"{stage_title(stage)} ({own['n_events'].iloc[0]:,})"
        line = {"color": STAGE_COLOURS[stage], "width": 1.6}
        # The mean of a few is mostly background, and would hide the others.
        visible = (
            True if own["n_events"].iloc[0] >= min(FEWEST_AVERAGED, waves["n_events"].max()) else "legendonly"
        )
        figure.add_scatter(
            x=own["time_s"], y=own["mean"], name=name, mode="lines", line=line, visible=visible
        )
    return figure.update_layout(xaxis_title=f"Time from the {anchor} (s)", yaxis_title=literal(y_title))


def correlations(subjects: pd.DataFrame, tests: pd.DataFrame) -> go.Figure:
    """Of one feature and one kind: each subject's correlation by stage, beside the mean."""
    figure, stages = new_figure(250), stages_among(tests["stage"].tolist())
    figure.add_shape(type="line", xref="paper", x0=0, x1=1, y0=0, y1=0, line={"color": FAINT})
    figure.add_scatter(
        x=subjects["stage"].map(stages.index).to_numpy() - 0.1 + _jitter(len(subjects), 0.16),
        y=subjects["rho"].to_numpy(np.float32),
        text=[literal(subject) for subject in subjects["subject"]],
        mode="markers",
        marker={"color": subjects["stage"].map(STAGE_COLOURS).tolist(), "size": 6, "opacity": 0.8},
        hovertemplate="%{text}: %{y:.2f}<extra></extra>",
    )
    tested = tests.dropna(subset="p")
    above, below = tested["upper"] - tested["rho"], tested["rho"] - tested["lower"]
    figure.add_scatter(
        x=[stages.index(stage) + 0.12 for stage in tested["stage"]],
        y=tested["rho"].tolist(),
        error_y={"array": above.tolist(), "arrayminus": below.tolist(), "color": INK, "width": 4},
        mode="markers",
        marker={"color": INK, "size": 8, "symbol": "diamond"},
        hovertemplate="Mean: %{y:.2f}<extra></extra>",
    )
    if tests["chance_rho"].notna().any():
        figure.add_scatter(
            x=[stages.index(stage) + 0.24 for stage in tests["stage"]],
            y=tests["chance_rho"].tolist(),
            mode="markers",
            marker={"color": INK, "size": 8, "symbol": "circle-open"},
            hovertemplate="By chance: %{y:.2f}<extra></extra>",
        )
    stage_axis(figure, stages)
    return figure.update_yaxes(title_text="Spearman's ρ", range=[-1, 1])


def epoch_scatter(epochs: pd.DataFrame, recording: str, feature: str, kind: str, epoch_s: float) -> go.Figure:
    """One night's epochs of one stage, with the median at each count that five or more of them have."""
    figure, counts = new_figure(250), epochs[COUNTS[kind]]
    figure.add_scatter(
        x=(counts.to_numpy() + _jitter(len(epochs), 0.5)).astype(np.float32),
        y=epochs[feature].to_numpy(np.float32),
        customdata=epochs["epoch"].to_numpy(),
        mode="markers",
        marker={"color": STAGE_COLOURS[epochs["stage"].iloc[0]], "size": 5, "opacity": 0.55},
        meta=opens_viewer(recording, epochs["epoch"] * epoch_s),
        hovertemplate="Epoch %{customdata}: %{y:.3g}<extra></extra>",
    )
    medians = epochs[feature].groupby(counts).agg(["median", "size"]).query("size >= 5")["median"]
    figure.add_scatter(x=medians.index, y=medians, mode="lines+markers", line_color=INK, hoverinfo="skip")
    figure.update_xaxes(title_text=f"{KIND_TITLES[kind]}s in the epoch", dtick=1 + int(counts.max()) // 12)
    return figure.update_yaxes(title_text=FEATURE_TITLES[feature])


def _jitter(count: int, width: float) -> Floats:
    return np.asarray(width * ((0.5 + 0.618 * np.arange(count)) % 1 - 0.5))
