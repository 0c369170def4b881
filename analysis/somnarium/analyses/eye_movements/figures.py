"""The figures of the eye-movements page."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.basics.arrays import Floats
from somnarium.methods.eye_movements.detection import KINDS
from somnarium.methods.eye_movements.model import Grouping
from somnarium.methods.eye_movements.signals import SIGNALS
from somnarium.methods.eye_movements.views import RATE_HZ
from somnarium.pages.blocks import Span
from somnarium.pages.figures.hypnogram import TimeAxis, add_hypnogram
from somnarium.pages.figures.summaries import box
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

MOVEMENT_TITLES = {
    "blink": "Blink",
    "saccade": "Saccade",
    "slow": "Slow eye movement",
    "other": "Other eye movement",
}
GROUPING_TITLES = {
    "stages": "All stages apart",
    "wake_nrem_rem": "W, NREM and REM",
    "nrem_or_not": "W or REM, and NREM",
}
SIGNAL_TITLES = {signal: signal.capitalize() for signal in SIGNALS}
_COLOURS = dict(zip(SIGNALS, (SERIES_COLOURS[k] for k in (1, 2, 0, 3, 6)), strict=True))
_SYMBOLS = dict(zip(KINDS, ("triangle-down", "diamond", "square", "circle"), strict=True))
_CLASS_COLOURS = {**STAGE_COLOURS, "NREM": STAGE_COLOURS["N2"], "W_or_R": STAGE_COLOURS["W"]}
_FROM_THE_BOTTOM = ("N4", "N3", "N2", "NREM", "N1", "R", "W", "W_or_R")
_MOST_POINTS = 1200


def class_title(name: str) -> str:
    return "W or REM" if name == "W_or_R" else stage_title(name)


def eog_figure(
    samples: Floats,
    channels: Sequence[str],
    unit: str,
    start_s: float,
    movements: pd.DataFrame,
    axis: TimeAxis,
) -> go.Figure:
    """Each movement is a band over the channels, with its kind's symbol on top."""
    figure, end_s = new_figure(340, legend=True), start_s + len(samples) / RATE_HZ
    for kind, own in movements.groupby("kind"):
        edges = axis.at(np.column_stack([own["onset_s"], own["onset_s"] + own["duration_s"]]))
        shared = {"yaxis": "y", "legendgroup": kind, "legendrank": KINDS.index(kind)}
        bands = go.Scatter(
            x=edges[:, [0, 0, 1, 1, 1]].ravel(),
            y=np.tile([0, 1, 1, 0, np.nan], len(own)),
            mode="none",
            fill="toself",
            fillcolor=translucent(_COLOURS[kind], 0.22),
            hoverinfo="skip",
            showlegend=False,
            **shared,
        )
        symbols = go.Scatter(
            x=edges.mean(axis=1),
            y=np.full(len(own), 0.97),
            customdata=own[["amplitude", "duration_s"]].to_numpy(),
            name=SIGNAL_TITLES[kind],
            mode="markers",
            marker={"color": _COLOURS[kind], "symbol": _SYMBOLS[kind], "size": 9},
            hovertemplate=f"%{{customdata[0]:.3~g}} {literal(unit)}, %{{customdata[1]:.2f}} s",
            **shared,
        )
        figure.add_traces([bands, symbols])
    for name, values, colour in zip(channels, samples.T, (INK, SERIES_COLOURS[4]), strict=False):
        trace = go.Scatter(
            x=axis.at(start_s + np.arange(len(values)) / RATE_HZ),
            y=(values - np.median(values)).astype(np.float32),
            yaxis="y2",
            name=literal(name),
            mode="lines",
            line={"color": colour, "width": 1},
            hovertemplate="%{y:.3~g}",
        )
        figure.add_trace(trace)
    axis.apply(figure, end_s, from_s=start_s)
    return figure.update_layout(
        yaxis={"range": [0, 1], "visible": False, "fixedrange": True},
        yaxis2={
            "overlaying": "y",
            "title_text": f"EOG ({literal(unit)})",
            "showgrid": False,
            "tickmode": "auto",
        },
    )


def signals_figure(
    seconds: pd.DataFrame,
    stages: Sequence[str],
    epoch_s: int,
    span: Span,
    axis: TimeAxis,
    *,
    units: tuple[str, str],
    peaks: bool,
) -> go.Figure:
    """The five signals under the hypnogram, if there are `stages`. `units` are the peaks' and delta's."""
    signals = [signal for signal in SIGNALS if seconds[signal].notna().any()]
    heights = [85] * len(signals)
    figure = _rows([120, *heights] if stages else heights, legend=False)
    if stages:
        add_hypnogram(figure, stages, epoch_s, axis, row=1, title="Scorer")
    for row, signal in enumerate(signals, 2 if stages else 1):
        raw = peaks and signal in KINDS
        times_s, values = _thinned(seconds[f"{signal}_peak" if raw else signal], span, largest=raw)
        line = go.Scatter(
            x=axis.at(times_s),
            y=values,
            mode="lines",
            line={"color": _COLOURS[signal], "width": 1.2, "shape": "hv"},
            hovertemplate=f"{SIGNAL_TITLES[signal]} at %{{x}}: %{{y:.3~g}}<extra></extra>",
        )
        unit = units[0] if raw else units[1] if signal == "delta" else ""
        scale = {"rangemode": "tozero"} if unit else {"range": [-0.05, 1.05], "dtick": 0.5}
        title = SIGNAL_TITLES[signal] + (f"<br>({unit})" if unit else "")
        figure.add_trace(line, row=row, col=1).update_yaxes(
            title_text=title, fixedrange=True, row=row, **scale
        )
    axis.apply(figure, span.to_s, from_s=span.from_s, bottom_row=len(signals) + bool(stages))
    return figure


def depth_figure(
    seconds: pd.DataFrame,
    grouping: Grouping,
    hypnograms: dict[str, list[str]],
    epoch_s: int,
    span: Span,
    axis: TimeAxis,
) -> go.Figure:
    """The stacked probabilities of a grouping's classes, under each of the hypnograms."""
    figure, bottom = _rows([120] * len(hypnograms) + [190], legend=True), len(hypnograms) + 1
    for row, (title, stages) in enumerate(hypnograms.items(), 1):
        add_hypnogram(figure, stages, epoch_s, axis, row=row, title=title)
    for name in _FROM_THE_BOTTOM:
        if (column := f"{grouping}:{name}") in seconds and seconds[column].any():
            times_s, values = _thinned(seconds[column], span, largest=False)
            band = go.Scatter(
                x=axis.at(times_s),
                y=np.nan_to_num(values),
                name=class_title(name),
                stackgroup="depth",
                mode="lines",
                line={"width": 0, "shape": "hv"},
                fillcolor=_CLASS_COLOURS[name],
                hovertemplate="%{y:.2f} at %{x}",
            )
            figure.add_trace(band, row=bottom, col=1)
    figure.update_yaxes(title_text="Probability", range=[0, 1], dtick=0.5, fixedrange=True, row=bottom)
    axis.apply(figure, span.to_s, from_s=span.from_s, bottom_row=bottom)
    return figure


def by_stage_figure(quantiles: pd.DataFrame, delta_unit: str) -> go.Figure:
    signals, stages = quantiles["signal"].unique().tolist(), stages_among(quantiles["stage"].unique())
    signals.sort(key=SIGNALS.index)
    titles = [SIGNAL_TITLES[signal] + (f" ({delta_unit})" if signal == "delta" else "") for signal in signals]
    figure = new_figure(300, rows=1, cols=len(signals), subplot_titles=titles, horizontal_spacing=0.05)
    for own in quantiles.itertuples():
        drawn = box(np.asarray(own.quantiles), stages.index(own.stage), STAGE_COLOURS[own.stage], width=0.6)
        figure.add_trace(drawn, row=1, col=signals.index(own.signal) + 1)
    for column, signal in enumerate(signals, 1):
        scale = {"rangemode": "tozero"} if signal == "delta" else {"range": [-0.03, 1.03], "dtick": 0.5}
        figure.update_yaxes(fixedrange=True, col=column, **scale)
    ticks = {"tickvals": list(range(len(stages))), "ticktext": [stage_title(stage) for stage in stages]}
    figure.update_xaxes(range=[-0.6, len(stages) - 0.4], fixedrange=True, tickfont_size=11, **ticks)
    return figure.update_yaxes(title_text="Activity", col=1)


def density_figure(nights: pd.DataFrame) -> go.Figure:
    """One dot for each night, by group."""
    groups, figure = nights.groupby(nights["group"].replace("", "No group")), new_figure(280)
    for position, (_, own) in enumerate(groups):
        dots = go.Scatter(
            x=position + (np.linspace(-0.15, 0.15, len(own)) if len(own) > 1 else np.zeros(1)),
            y=own["per_min"],
            text=[literal(name) for name in own["recording"]],
            mode="markers",
            marker={"color": SERIES_COLOURS[position % len(SERIES_COLOURS)], "size": 9, "opacity": 0.8},
            cliponaxis=False,
            hovertemplate="%{text}: %{y:.3g}<extra></extra>",
        )
        figure.add_trace(dots)
    ticks = {"tickvals": list(range(len(groups))), "ticktext": [literal(name) for name, _ in groups]}
    figure.update_xaxes(title_text="Group", range=[-0.7, len(groups) - 0.3], fixedrange=True, **ticks)
    return figure.update_yaxes(title_text="Rapid movements a minute", rangemode="tozero")


def _rows(heights: list[int], *, legend: bool) -> go.Figure:
    height = sum(heights) + 16 * len(heights) + 70
    layout = {"row_heights": heights, "vertical_spacing": 20 / height, "shared_xaxes": True}
    return new_figure(height, legend=legend, rows=len(heights), cols=1, **layout)


def _thinned(values: pd.Series, span: Span, *, largest: bool) -> tuple[Floats, Floats]:
    """The span as steps of whole seconds, each the mean or the largest of its values, and the last's end."""
    own = values.iloc[math.floor(span.from_s) : math.ceil(span.to_s)]
    step = math.ceil(len(own) / _MOST_POINTS)
    steps = own.groupby(np.arange(len(own)) // step).agg("max" if largest else "mean").to_numpy(np.float32)
    return own.index[0] + step * np.arange(len(steps) + 1.0), np.append(steps, steps[-1])
