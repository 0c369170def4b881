"""The colours and the frame of every figure. plots.js adds what differs between light and dark."""

import html
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

# Lines and text that should have the page's own dark or light tone. plots.js swaps this very string.
INK = "#3d4654"
FAINT = "rgba(140, 150, 165, 0.4)"

STAGE_COLOURS = {
    "W": "#E69F00",
    "N1": "#56B4E9",
    "N2": "#1F78C1",
    "N3": "#7A5CC6",
    "N4": "#54409A",
    "R": "#D1495B",
    "MOVEMENT": "#8C96A5",
    "UNSCORED": "#8C96A5",
}
MODEL_LINES = {
    "skew_scale_mixture": {"color": "#D55E00", "dash": "solid"},
    "scale_mixture": {"color": "#2E86D1", "dash": "dash"},
    "skew_gaussian": {"color": "#009E73", "dash": "dot"},
    "gaussian": {"color": "#7C8594", "dash": "dashdot"},
    "cauchy": {"color": "#CC79A7", "dash": "longdash"},
}
# For groups, channels and whatever else has no colour of its own (Okabe and Ito).
SERIES_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7C8594")


def stage_title(stage: str) -> str:
    return {"R": "REM", "MOVEMENT": "Movement", "UNSCORED": "Unscored"}.get(stage, stage)


def stages_among(stages: Sequence[str]) -> list[str]:
    """Those that occur, in the order in which figures and tables show them."""
    present = set(stages)
    return [stage for stage in STAGE_COLOURS if stage in present]


def literal(text: str) -> str:
    """A user's text for a Plotly label, which would otherwise be read as HTML or as a template."""
    return html.escape(text, quote=False).replace("%{", "%&#123;")


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red}, {green}, {blue}, {opacity})"


def new_figure(height: int = 320, *, legend: bool = False, **subplots: Any) -> go.Figure:
    """An empty figure. `subplots` go to Plotly's `make_subplots`."""
    figure = go.Figure(layout={"template": {}})
    if subplots:
        make_subplots(figure=figure, **subplots)
        figure.update_annotations(font_size=12)
    return figure.update_layout(
        height=height,
        # Room for the usual labels. Where Plotly has to widen a margin, it draws the whole figure again.
        margin={"l": 72, "r": 30, "t": 48 if legend else 28, "b": 52},
        showlegend=legend,
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "top", "yref": "container"},
        hovermode="closest",
    )
