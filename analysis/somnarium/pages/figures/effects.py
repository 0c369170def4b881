"""The answer to a question across nights: its estimates as a forest, and the subjects' own points."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.pages.figures.summaries import log_axis
from somnarium.pages.figures.theme import FAINT, INK, SERIES_COLOURS, literal, new_figure, translucent

_ROW_PX = 22
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x")


def forest(rows: pd.DataFrame, axis_title: str) -> go.Figure:
    """`rows` has label, centre, margin, text and is_significant, from the top down."""
    figure, y = new_figure(100 + _ROW_PX * len(rows)), np.arange(len(rows))
    for is_significant, colour, symbol in ((False, INK, "circle-open"), (True, SERIES_COLOURS[1], "circle")):
        chosen = (rows["is_significant"] == is_significant).to_numpy()
        own = rows[chosen]
        figure.add_scatter(
            x=own["centre"].tolist(),
            y=y[chosen].tolist(),
            error_x={"array": own["margin"].tolist(), "color": colour, "thickness": 1.4, "width": 0},
            text=[literal(f"{label}: {text}") for label, text in zip(own["label"], own["text"], strict=True)],
            mode="markers",
            marker={"color": colour, "size": 8, "symbol": symbol},
            hovertemplate="%{text}<extra></extra>",
        )
    # An interval of very few subjects would squeeze all the others into a line.
    reach = 1.08 * min((rows["centre"].abs() + rows["margin"]).max(), rows["centre"].abs().max() + 3)
    rows_axis = {"tickvals": y.tolist(), "range": [len(rows) - 0.4, -0.6], "ticks": "", "showline": False}
    figure.add_scatter(
        x=[0, 0],
        y=[-1, len(rows)],
        yaxis="y2",
        mode="lines",
        line={"color": INK, "width": 1},
        hoverinfo="skip",
    )
    return figure.update_layout(
        xaxis={"title": literal(axis_title), "range": [-reach, reach]},
        yaxis=rows_axis | {"ticktext": list(map(literal, rows["label"])), "fixedrange": True},
        yaxis2=rows_axis
        | {"ticktext": list(map(literal, rows["text"])), "overlaying": "y", "side": "right"}
        | {"showgrid": False, "fixedrange": True},
        margin={"t": 8},
    )


def points_by_level(
    points: pd.DataFrame, means: pd.DataFrame, titles: tuple[str, str], *, log: bool
) -> go.Figure:
    """Both have level and series. Each series has its levels side by side, and a subject's points are joined.

    `points` also has subject and value, and `means` has mean, lower and upper. `titles` are the axes'.
    """
    series, levels = list(dict.fromkeys(means["series"])), list(dict.fromkeys(means["level"]))
    figure = new_figure(360, legend=len(series) > 1)
    scatter = dict(zip(points["subject"].unique(), _offsets(points["subject"].nunique()), strict=True))
    ticks: dict[float, str] = {}
    for rank, name in enumerate(series):
        places = {level: rank * (len(levels) + 0.4) + place for place, level in enumerate(levels)}
        ticks |= {place: literal(level) for level, place in places.items()}
        own, centres = points[points["series"] == name], means[means["series"] == name]
        own = own.assign(x=own["level"].map(places) + 0.1 * own["subject"].map(scatter))
        is_paired = bool((own.groupby("subject")["level"].nunique() > 1).any())
        if is_paired:
            figure.add_trace(_joining_lines(own))
        by_level = len(series) == 1 and not is_paired
        colours = [_colour(levels.index(level) if by_level else rank) for level in own["level"]]
        figure.add_trace(_dots(own, colours, rank).update(name=literal(name), showlegend=len(series) > 1))
        figure.add_scatter(
            x=(centres["level"].map(places) + 0.22).tolist(),
            y=centres["mean"].tolist(),
            error_y={
                "array": (centres["upper"] - centres["mean"]).tolist(),
                "arrayminus": (centres["mean"] - centres["lower"]).tolist(),
                "color": INK,
                "width": 4,
            },
            mode="lines+markers" if is_paired else "markers",
            line={"color": INK, "width": 2},
            marker={"color": INK, "size": 10, "symbol": "diamond"},
            hovertemplate="Mean: %{y:.3g}<extra></extra>",
            showlegend=False,
        )
    figure.update_xaxes(tickvals=list(ticks), ticktext=list(ticks.values()), range=[-0.6, max(ticks) + 0.7])
    return _titled(figure, titles, points["value"], log)


def points_by_number(
    points: pd.DataFrame, means: pd.DataFrame, titles: tuple[str, str], *, log: bool
) -> go.Figure:
    """Both have x and series, and each series of `means` is a line with its band."""
    series = list(dict.fromkeys(means["series"]))
    figure = new_figure(360, legend=len(series) > 1)
    if len(loose := points[~points["series"].isin(series)]):
        figure.add_trace(_dots(loose, INK, 0))
    for rank, name in enumerate(series):
        line, colour = means[means["series"] == name], _colour(rank)
        figure.add_scatter(
            x=[*line["x"], *line["x"][::-1]],
            y=[*line["upper"], *line["lower"][::-1]],
            mode="none",
            fill="toself",
            fillcolor=translucent(colour, 0.15),
            hoverinfo="skip",
            showlegend=False,
        )
        figure.add_scatter(
            x=line["x"].tolist(),
            y=line["mean"].tolist(),
            name=literal(name),
            mode="lines",
            line={"color": colour},
            hoverinfo="skip",
        )
        figure.add_trace(_dots(points[points["series"] == name], colour, rank))
    return _titled(figure, titles, points["value"], log)


def _colour(rank: int) -> str:
    return SERIES_COLOURS[rank % len(SERIES_COLOURS)]


def _offsets(count: int) -> list[float]:
    """From −1 to 1. Steps of the golden ratio scatter them evenly, and the same way each time."""
    return [(0.5 + 0.618 * step) % 1 * 2 - 1 for step in range(count)]


def _dots(points: pd.DataFrame, colour: str | Sequence[str], rank: int) -> go.Scatter:
    return go.Scatter(
        x=points["x"].to_numpy(np.float32),
        y=points["value"].to_numpy(np.float32),
        text=list(map(literal, points["recording"])),
        mode="markers",
        marker={
            "color": colour,
            "size": 7 if len(points) < 200 else 4,
            "opacity": 0.75,
            "symbol": _SYMBOLS[rank % len(_SYMBOLS)],
        },
        hovertemplate="%{text}: %{y:.3g}<extra></extra>",
        showlegend=False,
    )


def _joining_lines(points: pd.DataFrame) -> go.Scatter:
    """One trace, with a break after each subject. Several nights of one level are joined at their mean."""
    knots = points.groupby(["subject", "x"], as_index=False)["value"].mean()
    breaks = np.flatnonzero(knots["subject"].ne(knots["subject"].shift(-1))) + 1
    x, y = (np.insert(knots[name].to_numpy(np.float32), breaks, np.nan) for name in ("x", "value"))
    return go.Scatter(
        x=x, y=y, mode="lines", line={"color": FAINT, "width": 1}, hoverinfo="skip", showlegend=False
    )


def _titled(figure: go.Figure, titles: tuple[str, str], values: pd.Series, log: bool) -> go.Figure:
    figure.update_xaxes(title_text=literal(titles[0])).update_yaxes(title_text=literal(titles[1]))
    return figure.update_yaxes(log_axis(values)) if log else figure
