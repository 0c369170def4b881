"""Draw a dot for each epoch's value, under the hypnogram."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.pages.figures.hypnogram import TimeAxis, add_hypnogram
from somnarium.pages.figures.theme import STAGE_COLOURS, new_figure, stage_title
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
