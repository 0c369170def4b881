"""The study's figures (Furui et al. 2021, Figs. 7 and 8)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.analyses.seizures.parameters import BROADBAND
from somnarium.pages.figures.theme import FAINT, INK, SERIES_COLOURS, literal, new_figure
from somnarium.pages.numbers import p_value, plain

_DASHES = ("solid", "dash")
_PANELS_IN_A_ROW = 3


def roc_figure(curves: pd.DataFrame, bands: Sequence[str]) -> go.Figure:
    figure = new_figure(400, legend=True)
    for band, own in curves.groupby("band", sort=False):
        name = "broadband RMS" if band == BROADBAND else literal(band)
        figure.add_trace(
            go.Scatter(x=own["false"], y=own["true"], mode="lines", name=name, line=_line(band, bands))
        )
    figure.add_shape(type="line", x0=0, y0=0, x1=1, y1=1, line={"color": FAINT, "width": 1}, layer="below")
    figure.update_xaxes(title_text="False positive rate", range=[-0.01, 1.01])
    return figure.update_yaxes(title_text="True positive rate", range=[-0.01, 1.01]).update_layout(
        margin_t=56
    )


def area_figure(areas: pd.DataFrame, patients: pd.DataFrame, bands: Sequence[str]) -> go.Figure:
    """A bar for the pooled area with its interval, and a point for each patient."""
    figure, shown = new_figure(400), areas["band"].tolist()
    errors = {
        "array": areas["upper"] - areas["auc"],
        "arrayminus": areas["auc"] - areas["lower"],
        "color": INK,
    }
    bars = go.Bar(
        x=np.arange(len(shown)),
        y=areas["auc"],
        width=0.7,
        marker={"color": [_line(band, bands)["color"] for band in shown], "opacity": 0.45},
        error_y=errors,
        hovertemplate="Pooled: %{y:.3f}<extra></extra>",
    )
    numbers, names = pd.factorize(patients["subject"], sort=True)
    points = go.Scatter(
        x=patients["band"].map(shown.index).to_numpy(float)
        + 0.55 * ((numbers + 0.5) / max(1, len(names)) - 0.5),
        y=patients["auc"],
        text=[literal(subject) for subject in patients["subject"]],
        mode="markers",
        cliponaxis=False,
        marker={"color": INK, "size": 5, "opacity": 0.7},
        hovertemplate="%{text}: %{y:.3f}<extra></extra>",
    )
    figure.add_traces([bars, points]).add_hline(0.5, line={"color": FAINT, "dash": "dot", "width": 1.5})
    labels = ["broadband<br>RMS" if band == BROADBAND else literal(band) for band in shown]
    figure.update_xaxes(title_text="Band", tickvals=list(range(len(shown))), ticktext=labels)
    return figure.update_yaxes(title_text="AUC", range=[0, 1.03])


def density_figure(densities: pd.DataFrame, effects: pd.DataFrame) -> go.Figure:
    columns = min(len(effects), _PANELS_IN_A_ROW)
    rows = -(-len(effects) // columns)
    titles = [
        literal(
            row.band if pd.isna(row.p_holm) else f"{row.band}: g = {plain(row.hedges_g)}, {_p(row.p_holm)}"
        )
        for row in effects.itertuples()
    ]
    layout = {"rows": rows, "cols": columns, "subplot_titles": titles, "vertical_spacing": 0.4 / rows}
    figure = new_figure(60 + 220 * rows, legend=True, **layout)
    for number, band in enumerate(effects["band"]):
        place = {"row": number // columns + 1, "col": number % columns + 1}
        for inside, own in densities[densities["band"] == band].groupby("seizure"):
            name = "Seizure" if inside else "Non-seizure"
            style = {"color": SERIES_COLOURS[int(inside)], "dash": _DASHES[not inside]}
            curve = go.Scatter(x=own["index"], y=own["density"], mode="lines", line=style, name=name)
            figure.add_trace(curve.update(showlegend=not number, legendgroup=name), **place)
    figure.update_xaxes(title_text="1/ν").update_yaxes(rangemode="tozero")
    return figure.update_yaxes(title_text="Density", col=1).update_layout(margin_t=56)


def _p(p: float) -> str:
    return f"p {p_value(p)}" if p_value(p).startswith("<") else f"p = {p_value(p)}"


def _line(band: str, bands: Sequence[str]) -> dict[str, str]:
    """A band keeps its colour whichever others are shown."""
    if band == BROADBAND:
        return {"color": INK, "dash": "dot"}
    turn, number = divmod(bands.index(band), len(SERIES_COLOURS))
    return {"color": SERIES_COLOURS[number], "dash": _DASHES[turn]}
