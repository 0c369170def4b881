"""The figures of sleep-summary."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.framework.inputs.sources import Source
from somnarium.methods.spectra.multitaper import CENTRES_HZ, EDGES_HZ
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.night import night_overview
from somnarium.pages.figures.summaries import log_axis
from somnarium.pages.figures.theme import STAGE_COLOURS, literal, new_figure, stage_title

_MOST_COLUMNS = 1000
_MARKED = {"arousal": "Arousal", "apnoea": "Apnoea", "hypopnoea": "Hypopnoea", "desaturation": "Desat."}


def stage_times(nights: pd.DataFrame) -> go.Figure:
    """A stacked bar for each night, whose name shows when it is pointed at."""
    nights, figure = nights.sort_values("total_sleep_min", kind="stable"), new_figure(340, legend=True)
    names = [literal(name) for name in nights["recording"]]
    for stage, column in {
        "N3": "n3_min",
        "N2": "n2_min",
        "N1": "n1_min",
        "R": "rem_min",
        "W": "wake_min",
    }.items():
        figure.add_bar(
            x=np.arange(1, len(nights) + 1),
            y=nights[column].to_numpy(float),
            name=stage_title(stage),
            marker={"color": STAGE_COLOURS[stage], "line_width": 0},
            hovertext=names,
            hovertemplate="%{hovertext}: %{y:.0f} min",
        )
    figure.update_xaxes(title_text="Night", dtick=max(1, len(nights) // 12)).update_yaxes(
        title_text="Time (min)"
    )
    return figure.update_layout(barmode="stack", bargap=0.15, legend_traceorder="normal")


def hypnogram(source: Source, cycles: pd.DataFrame, from_s: float, to_s: float) -> go.Figure:
    marks = {"Cycles": [(row.onset_s, row.duration_s - (to_s - from_s) / 300) for row in cycles.itertuples()]}
    for kind, title in _MARKED.items():
        marks[title] = [(event.onset_s, event.duration_s) for event in source.events if event.kind == kind]
    axis, marks = TimeAxis(source.clock), {name: spans for name, spans in marks.items() if spans}
    figure = night_overview(
        [("", scoring) for scoring in source.scorings[:1]], marks, None, axis, to_s - from_s
    )
    axis.apply(figure, to_s, from_s=from_s, bottom_row=1 + bool(marks))
    return _aligned(figure).update_layout(height=figure.layout.height - 55)


def spectrogram(
    source: Source, epochs: pd.DataFrame, epoch_s: float, unit: str, from_s: float, to_s: float
) -> go.Figure:
    """`epochs` has the column epoch, and one for each frequency."""
    numbers = epochs["epoch"].to_numpy()
    per_column = int(np.ptp(numbers)) // _MOST_COLUMNS + 1
    columns = (numbers - numbers[0]) // per_column
    density = epochs[CENTRES_HZ.astype(str)].groupby(columns).mean().reindex(range(columns[-1] + 1))
    decibels = 10 * np.log10(density.where(density > 0).to_numpy(np.float32).T)
    lowest, highest = np.nanpercentile(decibels, [2, 99])
    axis, figure = TimeAxis(source.clock), new_figure(180)
    heatmap = go.Heatmap(
        z=decibels,
        x=axis.at((numbers[0] + np.arange(len(density) + 1) * per_column) * epoch_s),
        y=EDGES_HZ,
        zmin=lowest,
        zmax=highest,
        colorscale="Viridis",
        colorbar={"thickness": 10, "outlinewidth": 0, "x": 1, "title": {"text": "dB", "side": "right"}},
        hovertemplate=f"%{{y:.1f}} Hz at %{{x}}: %{{z:.1f}} dB({literal(squared(unit))}/Hz)<extra></extra>",
    )
    figure.add_trace(heatmap).update_yaxes(title_text="Frequency (Hz)", showgrid=False)
    axis.apply(figure, to_s, from_s=from_s)
    return _aligned(figure)


def stage_spectra(spectra: pd.DataFrame, bands: pd.DataFrame) -> go.Figure:
    """Of one channel: its spectra on the left, and its relative band power on the right."""
    figure = new_figure(220, legend=True, rows=1, cols=2, horizontal_spacing=0.12)
    for stage, own in spectra.groupby("stage", sort=False):
        shared = {"name": stage_title(stage), "legendgroup": stage}
        line = go.Scatter(x=own["frequency_hz"], y=own["density"], line_color=STAGE_COLOURS[stage], **shared)
        figure.add_trace(line.update(mode="lines", line_width=1.6), row=1, col=1)
        shares = bands[bands["stage"] == stage]
        bars = go.Bar(
            x=shares["band"], y=100 * shares["relative"], marker_color=STAGE_COLOURS[stage], **shared
        )
        figure.add_trace(bars.update(showlegend=False), row=1, col=2)
    unit = literal(squared(spectra["unit"].iloc[0]))
    return figure.update_layout(
        xaxis_title="Frequency (Hz)",
        yaxis=log_axis(spectra["density"]) | {"title": f"{unit}/Hz"},
        xaxis2_title="Band",
        yaxis2_title="Relative power (%)",
    )


def squared(unit: str) -> str:
    return "µV²" if unit == "µV" else f"({unit})²"


def _aligned(figure: go.Figure) -> go.Figure:
    """Equal margins put the same moment at the same place in both plots of the night."""
    return figure.update_layout(margin={"l": 92, "r": 84, "t": 6})
