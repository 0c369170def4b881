"""A night at a glance: its hypnograms over its spectrogram, with events and bad epochs between them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from somnarium.pages.figures.hypnogram import TimeAxis, add_hypnogram
from somnarium.pages.figures.theme import SERIES_COLOURS, literal, new_figure
from somnarium.reading.recordings.overview import Spectrogram
from somnarium.reading.scorings.scoring import Scoring

Spans = Sequence[tuple[float, float]]
_MOST_NAMED = 50


def night_overview(
    scorings: Sequence[tuple[str, Scoring]],
    marks: Mapping[str, Spans],
    spectrogram: Spectrogram | None,
    axis: TimeAxis,
    end_s: float,
) -> go.Figure:
    """`marks` gives the (onset, duration) of each thing to show, by the name of its line."""
    heights, titles = [135] * len(scorings), [literal(name) for name, _ in scorings]
    if marks:
        heights.append(16 * len(marks) + 16)
        titles.append("")
    if spectrogram:
        heights.append(190)
        titles.append(f"Spectrogram of {literal(spectrogram.channel)}")
    rows, height = len(heights), sum(heights) + 26 * len(heights) + 60
    layout: dict[str, Any] = {
        "row_heights": heights,
        "vertical_spacing": 30 / height,
        "subplot_titles": titles,
    }
    figure = new_figure(height, rows=rows, cols=1, shared_xaxes=True, **layout)
    for row, (_, scoring) in enumerate(scorings, 1):
        add_hypnogram(figure, scoring.stages, scoring.epoch_s, axis, row=row, onset_s=scoring.onset_s)
    for level, (name, spans) in enumerate(marks.items()):
        onsets, durations = np.transpose(spans)
        bars = go.Scatter(
            # At least a pixel wide, or an arousal would vanish in a night.
            x=axis.at(np.column_stack([onsets, *[onsets + np.maximum(durations, end_s / 900)] * 2]).ravel()),
            y=np.tile([level, level, np.nan], len(spans)).astype(np.float32),
            mode="lines",
            line={"color": SERIES_COLOURS[level % len(SERIES_COLOURS)], "width": 9},
            hovertemplate=f"{literal(name)} at %{{x}}<extra></extra>",
        )
        if len(spans) <= _MOST_NAMED:  # The pointer finds only a bar's ends, which may be far from it.
            texts = [f"{axis.text(onset)} to {axis.text(onset + length)}" for onset, length in spans]
            bars.update(text=np.repeat(texts, 3), hovertemplate=f"{literal(name)}: %{{text}}<extra></extra>")
        figure.add_trace(bars, row=len(scorings) + 1, col=1)
    if marks:
        ticks = {"tickvals": list(range(len(marks))), "ticktext": list(map(literal, marks))}
        figure.update_yaxes(
            range=[len(marks) - 0.3, -0.7], fixedrange=True, row=len(scorings) + 1, col=1, **ticks
        )
    if spectrogram:
        image = spectrogram.image()
        heatmap = go.Heatmap(
            z=image,
            x=axis.at(np.arange(image.shape[1] + 1) * spectrogram.column_s),
            y=(np.arange(image.shape[0] + 1) + 0.5) * spectrogram.step_hz,
            colorscale="Viridis",
            showscale=False,
            hovertemplate="%{y:.1f} Hz at %{x}<extra></extra>",
        )
        figure.add_trace(heatmap, row=rows, col=1)
        figure.update_yaxes(title_text="Frequency (Hz)", showgrid=False, row=rows, col=1)
    axis.apply(figure, max([end_s, *(scoring.end_s for _, scoring in scorings)]), bottom_row=rows)
    return figure
