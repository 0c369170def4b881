"""Figures with a dot for each epoch, event or recording."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.basics.arrays import Floats
from somnarium.pages.figures.hypnogram import TimeAxis, add_hypnogram
from somnarium.pages.figures.theme import SERIES_COLOURS, STAGE_COLOURS, literal, new_figure, stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES

# With more epochs than this, smaller dots keep them apart.
MANY_EPOCHS = 200


def epochs_under_hypnogram(
    epochs: pd.DataFrame, titles: Mapping[str, str], stages: Sequence[str], epoch_s: float, axis: TimeAxis
) -> tuple[go.Figure, dict[str, int]]:
    """Return a figure with a panel for each column of `epochs` that `titles` names, and the panels' rows.

    `stages` is the whole recording's scoring. Where it has no sleep stage, no hypnogram is drawn.
    """
    is_scored = not set(stages).isdisjoint(SLEEP_STAGES)
    rows = {name: row for row, name in enumerate(titles, 2 if is_scored else 1)}
    n_rows = max(rows.values())
    figure = new_figure(140 * n_rows + 60, rows=n_rows, cols=1, shared_xaxes=True, vertical_spacing=0.03)
    if is_scored:
        add_hypnogram(figure, stages, epoch_s, axis, row=1)
    size = 3.5 if len(epochs) > MANY_EPOCHS else 6
    for name, row in rows.items():
        for stage, own in epochs.groupby("stage"):
            dots = go.Scatter(
                x=axis.at((own["epoch"] + 0.5) * epoch_s),
                y=own[name].to_numpy(np.float32),
                customdata=own["epoch"].to_numpy(np.int32),
                mode="markers",
                marker={"color": STAGE_COLOURS[stage], "size": size, "opacity": 0.8},
                hovertemplate=f"Epoch %{{customdata}}, {stage_title(stage)}: %{{y:.3g}}<extra></extra>",
            )
            figure.add_trace(dots, row=row, col=1)
        figure.update_yaxes(title={"text": titles[name], "font_size": 12}, nticks=5, row=row, col=1)
    axis.apply(figure, len(stages) * epoch_s, bottom_row=n_rows)
    return figure.update_layout(margin_l=88), rows


def recordings_by_group(recordings: pd.DataFrame, column: str, title: str) -> go.Figure:
    """Return a figure with a strip of dots for each group, on an axis that starts at zero."""
    groups = recordings.groupby("group")
    figure = new_figure(100 + 60 * groups.ngroups)
    for position, (_, own) in enumerate(groups):
        dots = go.Scatter(
            x=own[column],
            y=position + jitter(len(own), 0.5),
            text=own["recording"].map(literal),
            mode="markers",
            marker={"color": SERIES_COLOURS[position % len(SERIES_COLOURS)], "size": 8, "opacity": 0.7},
            cliponaxis=False,
            hovertemplate="%{text}: %{x:.3g}<extra></extra>",
        )
        figure.add_trace(dots)
    unnamed = "No group" if groups.ngroups > 1 else "All nights"
    names = [literal(group) or unnamed for group in groups.groups]
    figure.update_yaxes(
        tickvals=list(range(len(names))), ticktext=names, range=[len(names) - 0.5, -0.5], fixedrange=True
    )
    return figure.update_xaxes(title_text=title, rangemode="tozero")


def jitter(count: int, width: float) -> Floats:
    """Return offsets that spread dots evenly over a width, and are the same at every drawing."""
    return np.asarray(width * ((0.5 + 0.618 * np.arange(count)) % 1 - 0.5))
