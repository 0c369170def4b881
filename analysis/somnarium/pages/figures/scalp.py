"""Heads seen from above, side by side, with a value at each channel."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.basics.arrays import Floats
from somnarium.methods.maps.surface import covers_the_head, surface_through
from somnarium.pages import numbers
from somnarium.pages.figures.theme import INK, literal, new_figure

# These lie on the colours of the map, which are the same in light and dark.
_DARK, _LIGHT = "#14181f", "#ffffff"
_FALLING_TO_RISING = ["#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b"]
_MOST_LABELLED = 12


def has_surface(channels: pd.DataFrame) -> bool:
    return covers_the_head(channels[["x", "y"]].to_numpy(float))


def scalp_maps(heads: Mapping[str, pd.DataFrame], unit: str, *, log: bool, about_zero: bool) -> go.Figure:
    """By each head's title, its channels: `channel`, `x`, `y`, `value`, `text` and `is_marked`.

    With `log` the values are logarithms, and the colour bar gives their exponentials. Heads `about_zero`
    share a scale that is white there. Others have one each, or a stage's level would hide its pattern.
    """
    titles = [literal(title) for title in heads]
    height = 420 if len(heads) < 3 else 340
    figure = new_figure(height, cols=len(heads), subplot_titles=titles, horizontal_spacing=0.02)
    every = pd.concat(heads.values())
    reach = max(1.2, 1.08 * float(np.hypot(every["x"], every["y"]).max()))
    for column, channels in enumerate(heads.values(), 1):
        limits = _limits(every["value"] if about_zero else channels["value"], about_zero)
        suffix = "" if column == 1 else str(column)
        axis = f"coloraxis{suffix}"
        figure.add_traces([*_colours(channels, axis), _outline(), *_dots(channels, axis)], 1, column)
        hidden = {"visible": False, "range": [-reach, reach], "constrain": "domain", "fixedrange": True}
        figure.update_xaxes(hidden, col=column)
        figure.update_yaxes(hidden | {"scaleanchor": f"x{suffix}"}, col=column)
        left, right = figure.layout[f"xaxis{suffix}"].domain
        bar = _bar(limits, unit, log) | {"x": (left + right) / 2, "len": min(0.85 * (right - left), 0.3)}
        scale = _FALLING_TO_RISING if about_zero else "Viridis"
        figure.layout[axis] = {
            "cmin": limits[0],
            "cmax": limits[1],
            "colorscale": scale,
            "colorbar": bar,
        }
    return figure.update_layout(margin={"l": 8, "r": 8, "t": 28, "b": 76})


def _limits(values: pd.Series, about_zero: bool) -> tuple[float, float]:
    lowest, highest = float(values.min()), float(values.max())
    if about_zero:
        largest = max(-lowest, highest) or 1.0
        return -largest, largest
    margin = 0 if highest > lowest else abs(highest) / 10 or 1.0
    return lowest - margin, highest + margin


def _bar(limits: tuple[float, float], unit: str, log: bool) -> dict[str, Any]:
    ticks = np.linspace(*limits, 3)
    return {
        "orientation": "h",
        "y": 0,
        "yanchor": "top",
        "thickness": 10,
        "outlinewidth": 0,
        "tickangle": 0,
        "tickvals": ticks.tolist(),
        "ticktext": [numbers.plain(float(tick)) for tick in (np.exp(ticks) if log else ticks)],
        "title": {"text": literal(unit), "side": "bottom", "font": {"size": 12}},
    }


def _colours(channels: pd.DataFrame, axis: str) -> list[go.Heatmap | go.Scatter]:
    if not has_surface(channels):
        return []
    surface = surface_through(channels[["x", "y"]].to_numpy(float), channels["value"].to_numpy(float))
    image = go.Heatmap(
        x=surface.xs, y=surface.ys, z=surface.values.astype(np.float32), coloraxis=axis, hoverinfo="skip"
    )
    return [image, _line(surface.border[:, 0], surface.border[:, 1], "#8C96A5", 3)]


def _outline() -> go.Scatter:
    """The head, its nose and its ears."""
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 61))
    ear = 0.99 + 0.08 * np.cos(half := np.linspace(-np.pi / 2, np.pi / 2, 11)) + 0.16j * np.sin(half)
    gap = [complex(np.nan, np.nan)]
    path = np.concatenate([turn, gap, [-0.12 + 0.993j, 1.14j, 0.12 + 0.993j], gap, ear, gap, -ear])
    return _line(path.real, path.imag, INK, 1.5)


def _line(x: Floats, y: Floats, colour: str, width: float) -> go.Scatter:
    return go.Scatter(x=x, y=y, mode="lines", line={"color": colour, "width": width}, hoverinfo="skip")


def _dots(channels: pd.DataFrame, axis: str) -> list[go.Scatter]:
    is_dense = len(channels) > 40
    if has_surface(channels):
        size = 2 if is_dense else 4
        marker: dict[str, Any] = {"color": _DARK, "line": {"color": _LIGHT, "width": 0.5}}
    else:
        size = 8 if is_dense else 17
        marker = {"color": channels["value"].tolist(), "coloraxis": axis, "line": {"color": INK, "width": 1}}
    dots = go.Scatter(
        x=channels["x"].tolist(),
        y=channels["y"].tolist(),
        mode="markers+text" if len(channels) <= _MOST_LABELLED else "markers",
        marker=marker | {"size": size},
        text=[literal(name.removeprefix("EEG ")) for name in channels["channel"]],
        textposition="bottom center",
        textfont={"size": 10},
        hovertext=[literal(f"{name}: {text}") for name, text in channels[["channel", "text"]].to_numpy()],
        hoverinfo="text",
    )
    marked = channels[channels["is_marked"]]
    if marked.empty:
        return [dots]
    star = {
        "symbol": "star",
        "size": 8 if is_dense else 12,
        "color": _LIGHT,
        "line": {"color": _DARK, "width": 1},
    }
    return [
        dots,
        go.Scatter(
            x=marked["x"].tolist(), y=marked["y"].tolist(), mode="markers", marker=star, hoverinfo="skip"
        ),
    ]
