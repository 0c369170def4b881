"""Boxes and violins drawn from summaries, so that a page's size does not grow with its epochs."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from scipy import ndimage

from somnarium.basics.arrays import Floats
from somnarium.pages.figures.theme import translucent


def log_axis(values: ArrayLike) -> dict[str, Any]:
    """A logarithmic axis for these values, with a handful of ticks that are written out in full.

    >>> [log_axis([1, top, np.inf])["dtick"] for top in (3, 100, 1e4, 1e12)]
    [None, 'D2', 1, 2]
    """
    values = np.asarray(values, dtype=float)
    logs = np.log10(values[np.isfinite(values) & (values > 0)])
    decades = np.ptp(logs) if len(logs) else 0
    step = math.ceil(decades / 7) if decades > 3 else "D2" if decades > 0.8 else None
    return {"type": "log", "dtick": step, "tickformat": ",~g", "minorloglabels": "complete"}


def box(
    values: Floats, position: float, colour: str, *, width: float, log: bool = False, **trace: Any
) -> go.Box:
    """Quartiles and median, with whiskers to the last values within 1.5 box heights on the axis."""
    lower, median, upper = np.quantile(values, [0.25, 0.5, 0.75])
    scaled, bottom, top = (np.log(value) if log else value for value in (values, lower, upper))
    inside = values[np.abs(scaled - (bottom + top) / 2) <= 2 * (top - bottom)]
    return go.Box(
        x=[position],
        q1=[lower],
        median=[median],
        q3=[upper],
        lowerfence=[inside.min(initial=lower)],
        upperfence=[inside.max(initial=upper)],
        width=width,
        line={"color": colour, "width": 1.3},
        fillcolor=translucent(colour, 0.35),
        hoverinfo="y",
        yhoverformat=".4~g",
        **trace,
    )


def violin(
    values: Floats, position: float, colour: str, *, width: float = 0.8, log: bool = False
) -> go.Scatter:
    """A Gaussian kernel density between the 0.5th and 99.5th percentiles, taken in the logarithm if `log`."""
    scaled = np.log(values) if log else values
    lowest, lower, upper, highest = np.quantile(scaled, [0.005, 0.25, 0.75, 0.995])
    counts, edges = (
        np.histogram(scaled, 120, (lowest, highest))
        if highest - lowest > 1e-9 * abs(lowest)
        else (np.ones(1), np.full(2, lowest))
    )
    bandwidth = 0.9 * (min(scaled.std(), (upper - lower) / 1.34) or scaled.std()) * len(scaled) ** -0.2
    sigma = max(1.0, min(60.0, bandwidth / ((edges[1] - edges[0]) or 1)))
    density = ndimage.gaussian_filter1d(counts.astype(float), sigma, mode="constant")
    half, centres = density / (density.max() or 1) * width / 2, (edges[:-1] + edges[1:]) / 2
    heights = np.concatenate([centres, centres[::-1], centres[:1]])
    return go.Scatter(
        x=(position + np.concatenate([half, -half[::-1], half[:1]])).astype(np.float32),
        y=(np.exp(heights) if log else heights).astype(np.float32),
        mode="lines",
        fill="toself",
        line={"color": colour, "width": 1},
        fillcolor=translucent(colour, 0.25),
        hoverinfo="skip",
        showlegend=False,
    )
