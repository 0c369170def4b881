"""The figures of the staging page."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.analyses.staging.evaluation import compared
from somnarium.basics.arrays import Integers
from somnarium.methods.superstatistics.transitions import row_shares
from somnarium.pages.figures.hypnogram import TimeAxis, add_hypnogram
from somnarium.pages.figures.matrices import stage_matrix
from somnarium.pages.figures.theme import (
    FAINT,
    INK,
    SERIES_COLOURS,
    STAGE_COLOURS,
    literal,
    new_figure,
    stage_title,
)
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED


def night_figure(night: pd.DataFrame, epoch_s: float, axis: TimeAxis) -> go.Figure:
    """The probabilities, the predicted hypnogram, the scorer's if there is one, and the marked epochs."""
    scored = night["scored"].isin(SLEEP_STAGES).any()
    heights = [150, 130, 130, 66] if scored else [150, 130, 66]
    figure = new_figure(
        sum(heights) + 110,
        legend=True,
        rows=len(heights),
        cols=1,
        shared_xaxes=True,
        vertical_spacing=0.035,
        row_heights=heights,
    )
    staged = night["predicted"] != UNSCORED
    for rank, stage in enumerate(reversed(SLEEP_STAGES)):
        shares = night[f"p_{stage}"].where(staged, 0).to_numpy(np.float32)
        band = go.Scatter(
            x=axis.at(np.arange(len(night) + 1) * epoch_s),
            y=np.append(shares, shares[-1]),
            name=stage_title(stage),
            legendrank=rank,
            stackgroup="probability",
            mode="lines",
            line={"width": 0, "shape": "hv"},
            fillcolor=STAGE_COLOURS[stage],
            hovertemplate="%{x}: %{y:.2f}",
        )
        figure.add_trace(band, row=1, col=1)
    figure.update_yaxes(
        title_text="Probability", range=[0, 1], dtick=0.5, fixedrange=True, showgrid=False, row=1
    )
    add_hypnogram(figure, night["predicted"].tolist(), epoch_s, axis, row=2, title="Model")
    marks = {
        "Low confidence": (night[night["low_confidence"] & staged], SERIES_COLOURS[3]),
        "Not staged": (night[~staged], STAGE_COLOURS[UNSCORED]),
    }
    if scored:
        add_hypnogram(figure, night["scored"].tolist(), epoch_s, axis, row=3, title="Scorer")
        marks = {"Disagree": (compared(night).query("predicted != scored"), INK), **marks}
    for level, (title, (epochs, colour)) in enumerate(marks.items()):
        ticks = go.Scatter(
            x=axis.at((epochs["epoch"] + 0.5) * epoch_s),
            y=np.full(len(epochs), level, dtype=np.int8),
            customdata=epochs["epoch"].to_numpy(np.int32),
            mode="markers",
            marker={"symbol": "line-ns", "size": 9, "line": {"color": colour, "width": 1.2}},
            hovertemplate=f"{title}: epoch %{{customdata}}<extra></extra>",
            showlegend=False,
        )
        figure.add_trace(ticks, row=len(heights), col=1)
    figure.update_yaxes(
        tickvals=list(range(len(marks))),
        ticktext=list(marks),
        range=[len(marks) - 0.5, -0.5],
        fixedrange=True,
        showgrid=False,
        row=len(heights),
    )
    axis.apply(figure, len(night) * epoch_s, bottom_row=len(heights))
    return figure


def confusion_figure(confusion: Integers) -> go.Figure:
    return stage_matrix(
        row_shares(confusion), [[f"{n:,}" for n in row] for row in confusion], "Scorer", "Model"
    )


def calibration_figure(calibration: pd.DataFrame) -> go.Figure:
    diagonal = go.Scatter(
        x=[0, 1], y=[0, 1], mode="lines", line={"color": FAINT, "dash": "dash"}, hoverinfo="skip"
    )
    counts = calibration["n_epochs"]
    observed = go.Scatter(
        x=calibration["confidence"],
        y=calibration["accuracy"],
        customdata=counts,
        mode="lines+markers",
        line={"color": SERIES_COLOURS[0], "width": 1.5},
        marker={"size": 4 + 16 * np.sqrt(counts / counts.max()), "opacity": 1},
        cliponaxis=False,
        hovertemplate="%{customdata:,} epochs: %{y:.0%} agreed<extra></extra>",
    )
    return (
        new_figure(320)
        .add_traces([diagonal, observed])
        .update_xaxes(title_text="Probability of the predicted stage", range=[0.2, 1.02])
        .update_yaxes(title_text="Share agreed by the scorer", range=[0, 1.02])
    )


def shift_figure(shifts: pd.DataFrame, advised_s: float) -> go.Figure:
    curve = go.Scatter(
        x=shifts["shift_s"] / 60,
        y=shifts["kappa"],
        mode="lines",
        line_color=SERIES_COLOURS[0],
        hovertemplate="%{x} min: κ %{y:.2f}<extra></extra>",
    )
    figure = (
        new_figure(240)
        .add_trace(curve)
        .add_vline(advised_s / 60, line={"color": INK, "width": 1, "dash": "dot"})
    )
    return figure.update_xaxes(title_text="Scoring moved later by (min)").update_yaxes(title_text="Cohen's κ")


def evidence_figure(factors: pd.DataFrame) -> go.Figure:
    """`factors` has a titled row for each term, and a column for each stage."""
    shares = factors.to_numpy(float)
    return stage_matrix(
        shares, [[f"{share:.3f}" for share in row] for row in shares], "", "Stage", factors.index
    )


def feature_set_figure(nights: pd.DataFrame, measure: str, title: str) -> go.Figure:
    """One row for each set of features, in the order of `nights`: a dot for each night and a bar at their
    mean.
    """
    sets = nights.groupby("features", sort=False)[measure]
    figure = new_figure(90 + 32 * sets.ngroups)
    dots = go.Scatter(
        x=nights[measure],
        y=nights["features"],
        text=nights["recording"].map(literal),
        mode="markers",
        marker={"color": SERIES_COLOURS[0], "size": 7, "opacity": 0.5},
        hovertemplate="%{text}: %{x:.2f}<extra></extra>",
    )
    means = go.Scatter(
        x=sets.mean(),
        y=sets.mean().index,
        mode="markers",
        marker={"symbol": "line-ns", "size": 16, "line": {"color": INK, "width": 2.5}},
        hovertemplate="Mean: %{x:.2f}<extra></extra>",
    )
    return figure.add_traces([dots, means]).update_xaxes(title_text=title).update_yaxes(autorange="reversed")
