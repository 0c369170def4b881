"""The hypnogram, and the time axis that whatever is drawn under it shares."""

import datetime as dt
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from somnarium.basics.arrays import Floats
from somnarium.pages.figures.theme import INK, STAGE_COLOURS, stage_title
from somnarium.reading.scorings.clocks import seconds_of_day

_FROM_THE_TOP = ("W", "R", "N1", "N2", "N3", "N4")


class TimeAxis:
    """Clock time where the recording's start is known, and else hours and minutes since it."""

    def __init__(self, clock: dt.time | None) -> None:
        # A day is added, since Plotly reads a number under 10,000 as a year.
        self._origin_s = 86_400 + (seconds_of_day(clock) if clock else 0.0)
        self._title = "Clock time" if clock else "Time since the start"

    def at(self, seconds: ArrayLike) -> Floats:
        """Plotly's dates are milliseconds. The real date is never sent: it can identify a patient."""
        return 1000 * (np.asarray(seconds, dtype=float) + self._origin_s)

    def text(self, seconds: float) -> str:
        return f"{dt.datetime(2000, 1, 1) + dt.timedelta(seconds=self._origin_s + seconds):%H:%M:%S}"

    def apply(
        self, figure: go.Figure, end_s: float, *, from_s: float = 0.0, bottom_row: int | None = None
    ) -> None:
        formats = [
            {"dtickrange": [None, 59_999], "value": "%H:%M:%S"},
            {"dtickrange": [60_000, None], "value": "%H:%M"},
        ]
        limits = [str(np.datetime64(round(edge), "ms")) for edge in self.at([from_s, end_s])]
        figure.update_xaxes(type="date", tickformatstops=formats, hoverformat="%H:%M:%S", range=limits)
        figure.update_xaxes(title_text=self._title, row=bottom_row)
        figure.update_layout(meta={"origin_s": self._origin_s})  # The page turns a click into seconds.


def add_hypnogram(
    figure: go.Figure,
    stages: Sequence[str],
    epoch_s: float,
    axis: TimeAxis,
    *,
    row: int | None = None,
    onset_s: float = 0.0,
    title: str = "Stage",
) -> None:
    """W, REM, N1, N2, N3 from the top, with a bar of its stage's colour on each phase and REM's thickest."""
    levels = list(_FROM_THE_TOP if "N4" in stages else _FROM_THE_TOP[:-1])
    phases, position = [], 0
    for stage, run in groupby(stages):
        first, position = position, position + len(list(run))
        phases.append((stage, *axis.at([onset_s + first * epoch_s, onset_s + position * epoch_s]).tolist()))
    place = {"row": row, "col": row and 1}
    outline = go.Scatter(
        x=np.array([time for _, *edges in phases for time in edges]),
        y=np.repeat([levels.index(stage) if stage in levels else np.nan for stage, *_ in phases], 2),
        mode="lines",
        line={"color": INK, "width": 0.8},
        hoverinfo="skip",
        showlegend=False,
    )
    figure.add_trace(outline, **place)
    for level, stage in enumerate(levels):
        times = np.array([time for own, *edges in phases if own == stage for time in (*edges, edges[1])])
        bars = go.Scatter(
            x=times,
            y=np.tile([level, level, np.nan], len(times) // 3),
            mode="lines",
            line={"color": STAGE_COLOURS[stage], "width": 8 if stage == "R" else 4},
            hovertemplate=f"{stage_title(stage)} at %{{x}}<extra></extra>",
            showlegend=False,
        )
        figure.add_trace(bars, **place)
    ticks = {"tickvals": list(range(len(levels))), "ticktext": [stage_title(stage) for stage in levels]}
    figure.update_yaxes(title_text=title, range=[len(levels) - 0.5, -0.5], fixedrange=True, **ticks, **place)
