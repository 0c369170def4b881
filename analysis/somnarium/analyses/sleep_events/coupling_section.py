"""The section on the coupling of spindles to slow waves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.analyses.sleep_events import figures
from somnarium.analyses.sleep_events.measures import KIND_OF_BAND
from somnarium.analyses.sleep_events.wording import Found
from somnarium.framework.reporting.selectors import Selection
from somnarium.methods.waves.rules import FEWEST_COUPLED
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table
from somnarium.pages.figures.theme import (
    FAINT,
    INK,
    SERIES_COLOURS,
    new_figure,
    stage_title,
    translucent,
)

_BANDS = {band: band.capitalize() for band in KIND_OF_BAND}
_BIN_DEG = 20
_HEADINGS = {
    "phase_deg": "Phase (°)",
    "strength": "Strength",
    "chance_strength": "By chance",
    "p_holm": "Adjusted p",
    "share": "On a wave",
    "chance_share": "By chance",
}
_FORMATS = {
    "phase_deg": lambda degrees: f"{degrees:z.0f}".replace("-", "−"),
    "p_holm": numbers.p_value,
    **dict.fromkeys(("strength", "chance_strength"), numbers.two_places),
    **dict.fromkeys(("share", "chance_share"), numbers.percent),
}


def draw(result: Found, choices: Choices) -> Iterator[Block]:
    """Yield one channel's phases and power around the trough, and the tables of coupling."""
    selection, tests = Selection(result, choices), result.tables["coupling_tests"]
    yield selection.choose_recording("coupling")
    yield selection.choose_channel("coupling")
    band = choices.select("band", "Spindles", _BANDS)
    yield band
    cells, kind = selection.rows("coupling"), KIND_OF_BAND[band.value]
    events, power = (
        rows[rows["kind"] == kind] for rows in map(selection.detail, ("events", "_trough_power"))
    )
    of_band = cells[cells["band"] == band.value].set_index("stage")
    stage = selection.choose_stage(cells, default=of_band["n_coupled"].idxmax())
    yield stage
    if len(phases_deg := events.loc[events["stage"] == stage.value, "phase_deg"].dropna()):
        yield Figure(
            f"Slow-wave phase at the spindles' peaks in {stage_title(stage.value)}",
            _polar_histogram(phases_deg, of_band.loc[stage.value, "phase_deg"]),
            f"Spindles in each {_BIN_DEG}° of the wave, which runs anticlockwise. The line is their mean.",
            half=True,
        )
    if len(power):
        figure = figures.averages_by_stage(power, "trough", "Power (× the night's mean)")
        caption = "Wavelet power, averaged over slow waves. The legend gives their numbers."
        yield Figure("Spindle power around the trough", figure, caption, half=True)
    yield _table(
        f"Coupling in {selection.channel}",
        cells,
        {"n_spindles": "Spindles", "n_coupled": "Coupled"},
        "Strength runs from 0, for no preferred phase, to 1. Chance is that of shifted spindles. A phase "
        f"needs {FEWEST_COUPLED} coupled spindles.",
    )
    if tests["n_subjects"].gt(1).any():
        caption = "Means over subjects, in each night's main channel. The test is of strength against chance."
        yield _table("Coupling across subjects", tests, {"n_subjects": "Subjects"}, caption)


def _table(title: str, rows: pd.DataFrame, counts: dict[str, str], caption: str) -> Table:
    titled = rows.assign(band=rows["band"].map(_BANDS), stage=rows["stage"].map(stage_title))
    return Table(title, titled, {"band": "Band", "stage": "Stage"} | counts | _HEADINGS, caption, _FORMATS)


def _polar_histogram(phases_deg: pd.Series, mean_deg: float) -> go.Figure:
    counts, edges = np.histogram(phases_deg, np.arange(-180, 181, _BIN_DEG))
    figure = new_figure(280).add_barpolar(
        r=counts.tolist(),
        theta=(edges[:-1] + _BIN_DEG / 2).tolist(),
        width=_BIN_DEG,
        marker={"color": translucent(SERIES_COLOURS[0], 0.6), "line_color": SERIES_COLOURS[0]},
        hovertemplate="%{r} spindles<extra></extra>",
    )
    if pd.notna(mean_deg):
        line = {"color": INK, "width": 2.5}
        figure.add_scatterpolar(
            r=[0, int(counts.max())], theta=[mean_deg] * 2, mode="lines", line=line, hoverinfo="skip"
        )
    axis = {"gridcolor": FAINT, "linecolor": FAINT}
    names = ["0° peak", "90° falling", "±180° trough", "−90° rising"]
    return figure.update_layout(
        margin={"l": 90, "r": 90, "t": 30, "b": 30},
        polar={
            "bgcolor": "rgba(0, 0, 0, 0)",
            "angularaxis": axis | {"tickvals": [0, 90, 180, 270], "ticktext": names},
            "radialaxis": axis | {"nticks": 4, "angle": 135, "tickangle": 135, "showline": False},
        },
    )
