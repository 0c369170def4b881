"""A measure by stage: its epochs, each subject's mean, and a model's means and contrasts."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.pages.figures.summaries import box, log_axis, violin
from somnarium.pages.figures.theme import (
    INK,
    STAGE_COLOURS,
    literal,
    new_figure,
    stage_title,
    stages_among,
)


def stage_axis(figure: go.Figure, stages: Sequence[str]) -> None:
    """Stages at 0, 1, 2 and so on."""
    ticks = {"tickvals": list(range(len(stages))), "ticktext": [stage_title(stage) for stage in stages]}
    figure.update_xaxes(title_text="Stage", range=[-0.6, len(stages) - 0.4], fixedrange=True, **ticks)


def stage_violins(
    epochs: pd.DataFrame, subjects: pd.DataFrame, means: pd.DataFrame, differing: pd.DataFrame, *, log: bool
) -> go.Figure:
    """`epochs` and `subjects` have stage and value. Each row of `differing`, a contrast, gets a bracket."""
    figure, stages = new_figure(380), stages_among(epochs["stage"].unique())
    narrowing = min(1.0, (len(stages) + 1) / 5)
    for position, stage in enumerate(stages):
        values, colour = epochs.loc[epochs["stage"] == stage, "value"].to_numpy(), STAGE_COLOURS[stage]
        figure.add_trace(violin(values, position, colour, width=0.8 * narrowing, log=log))
        figure.add_trace(box(values, position, colour, width=0.07 * narrowing, log=log))
        own = subjects[subjects["stage"] == stage]
        figure.add_trace(_dots(own, position - 0.2 * narrowing, 0.08 * narrowing, INK))
    figure.add_trace(_intervals(means, means["stage"].map(stages.index) + 0.2 * narrowing, INK))
    stage_axis(figure, stages)

    spans = [
        (*sorted([stages.index(row.first), stages.index(row.second)]), row.p_adjusted)
        for row in differing.itertuples()
    ]
    tiers: list[set[int]] = []
    for left, right, p in sorted(spans, key=lambda span: (span[1] - span[0], span[0])):
        covered = set(range(left, right))
        if all(tier & covered for tier in tiers):
            tiers.append(set())
        level = next(level for level, tier in enumerate(tiers) if not tier & covered)
        tiers[level] |= covered
        bracket = go.Scatter(
            x=np.repeat([left + 0.04, right - 0.04], 2),
            y=level + np.array([0, 0.25, 0.25, 0]),
            yaxis="y2",
            mode="lines",
            line={"color": INK, "width": 0.8},
            hoverinfo="skip",
        )
        figure.add_trace(bracket)
        figure.add_annotation(x=(left + right) / 2, y=level + 0.5, yref="y2", text=_stars(p), showarrow=False)
    top = 1 - 0.05 * len(tiers)
    figure.update_layout(
        yaxis=_log_axis_around(epochs["value"].quantile([0.005, 0.995]), means) if log else {},
        yaxis_domain=[0, top],
    )
    if tiers:
        figure.update_layout(
            yaxis2={"domain": [top, 1], "range": [-0.1, len(tiers)], "visible": False, "fixedrange": True}
        )
    return figure


def stage_points(rows: pd.DataFrame, stages: Sequence[str], title: str, *, log: bool) -> go.Figure:
    """Return each row's value as a dot, and each stage's median. `rows` has stage, subject and value."""
    figure = new_figure(340)
    for position, stage in enumerate(stages):
        in_stage, colour = rows[rows["stage"] == stage], STAGE_COLOURS.get(stage, INK)
        figure.add_trace(_dots(in_stage, position, 0.15, colour).update(marker={"size": 7, "opacity": 0.75}))
        median = float(in_stage.groupby("subject")["value"].mean().median())
        figure.add_scatter(
            x=[position - 0.28, position + 0.28],
            y=[median, median],
            mode="lines",
            line={"color": INK, "width": 2},
            hovertemplate="Median: %{y:.3g}<extra></extra>",
        )
    stage_axis(figure, stages)
    if list(stages) == [""]:
        figure.update_xaxes(title_text="Whole recording")
    return figure.update_yaxes(log_axis(rows["value"]) if log else {}, title_text=literal(title))


def _log_axis_around(values: pd.Series, means: pd.DataFrame) -> dict[str, Any]:
    """With few subjects an interval can span many more decades than the values do."""
    return log_axis(np.concatenate([values, means["lower"], means["upper"]]))


def _stars(p: float) -> str:
    return "*" * (1 + (p < 0.01) + (p < 0.001))


def _dots(subjects: pd.DataFrame, position: float, spread: float, colour: str) -> go.Scatter:
    # Steps of the golden ratio scatter the dots evenly, and the same way each time.
    offsets = (0.5 + 0.618 * np.arange(len(subjects))) % 1 * 2 - 1
    return go.Scatter(
        x=(position + spread * offsets).astype(np.float32),
        y=subjects["value"].to_numpy(np.float32),
        text=[literal(subject) for subject in subjects["subject"]],
        mode="markers",
        marker={"color": colour, "size": 4, "opacity": 0.5},
        hovertemplate="%{text}: %{y:.3g}<extra></extra>",
        showlegend=False,
    )


def _intervals(means: pd.DataFrame, positions: pd.Series, colour: str) -> go.Scatter:
    above, below = means["upper"] - means["estimate"], means["estimate"] - means["lower"]
    return go.Scatter(
        x=positions.tolist(),
        y=means["estimate"].tolist(),
        error_y={"array": above.tolist(), "arrayminus": below.tolist(), "color": colour, "width": 3},
        mode="markers",
        marker={"color": colour, "size": 8, "symbol": "diamond"},
        hovertemplate="Mean: %{y:.3g}<extra></extra>",
    )
