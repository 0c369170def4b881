"""One recording: its traces over the map of time by band, and the regions side by side."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.analyses.seizures.overview import ENVELOPE_S, Columns, index_of, tail_weights
from somnarium.analyses.seizures.setup import Setup
from somnarium.analyses.seizures.wording import SCORE_TITLES, SeizureResult
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Curve, Job
from somnarium.framework.reporting.selectors import Selection
from somnarium.methods.seizures.marks import Stretch, stretches_of, touched
from somnarium.pages.blocks import Block, Choices, Figure, Span, Table, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.theme import INK, SERIES_COLOURS, literal, new_figure, translucent
from somnarium.reading.recordings.filters import Filters
from somnarium.reading.recordings.traces import traces_of

_COLUMNS, _MOST_TRACES, _SHORTEST_S = 900, 32, 30
_SAMPLES_UP_TO_S = 1800  # Longer stretches are drawn from the envelope, without reading the recording.
_SEIZURE, _CANDIDATE, _FLAGGED = SERIES_COLOURS[1], SERIES_COLOURS[0], SERIES_COLOURS[-1]
_STRIP_ROWS = ["candidate", "flagged"]
_TRACE_PX, _BAND_PX, _STRIP_PX, _AXIS_PX = 14, 18, 30, 90


def timeline(result: SeizureResult, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("recordings")
    span = choices.span(float(selection.rows("recordings")["end_s"].item()), _SHORTEST_S)
    yield span
    if (rows := selection.detail("_map")).empty:
        yield Text("Nothing could be computed for this recording.", warning=True)
        return
    drawing, window_s = _Drawing(result, selection.recording, span), result.parameters.window_s
    caption = (
        "Brighter is further from Gaussian: 1/ν, scaled from 0 to 1 over all bands of the whole recording. "
        f"A window stands at its end, so the map and the flags trail the EEG by up to {window_s} s. "
        "Candidates are moved back by half of that. A column shows its highest window. Marked seizures are "
        "shaded, and dotted on the map. Each trace keeps its peaks, up to two rows away."
    )
    if (n_channels := len(drawing.setup.regions[0].channels)) > _MOST_TRACES:
        caption += f" Of the {n_channels} channels that were fitted, {_MOST_TRACES} are drawn."
    figure = drawing.whole(rows[rows["region"] == "all"])
    yield Figure("EEG and the index over all channels", figure, caption, recording=selection.recording)
    if regions := drawing.setup.regions[1:]:
        rows = rows[rows["region"] != "all"]
        top = float(np.nan_to_num(np.array(list(tail_weights(rows).values()))).max()) or 1.0
        yield Text(
            "Each region is fitted on its own. As they differ in D, these maps show 1/ν′ on one scale."
        )
        for region in regions:
            title, own = region.name.capitalize(), rows[rows["region"] == region.name]
            caption = f"{', '.join(region.channels)}. D = {region.rank}."
            yield Figure(title, drawing.region(own, top), caption, half=True, recording=selection.recording)


def beside_traces(result: SeizureResult, recording: str, at_s: float) -> Iterator[Block]:
    """The window whose middle is nearest to this moment, among those that hold it."""
    rows, window_s = result.detail("_map", recording), result.parameters.window_s
    if not rows.empty:
        rows = rows[(rows["region"] == "all") & rows["end_s"].between(at_s, at_s + window_s)]
    if rows.empty:
        yield Text("No window holds this moment.")
        return
    row = rows.iloc[[(rows["end_s"] - window_s / 2 - at_s).abs().argmin()]]
    values, axis = tail_weights(row), TimeAxis(result.sources[recording].clock)
    weights, end_s = np.concatenate(list(values.values())), float(row["end_s"].iloc[0])
    index = index_of(weights, _setup(result, recording).regions[0].rank)
    frame = pd.DataFrame({"band": list(values), "index": index, "tail_weight": weights})
    caption = f"{axis.text(end_s - window_s)} to {axis.text(end_s)}."
    if row["flagged"].iloc[0]:
        caption += " This window is flagged."
    yield Table("Seizure index", frame, {"band": "Band", "index": "1/ν", "tail_weight": "1/ν′"}, caption)


def beneath_traces(result: SeizureResult, recording: str) -> Curve | None:
    """The score by which this recording's candidates were found, with each window at its middle."""
    from somnarium.analyses.seizures.scores import scored_windows  # It loads numba.

    parameters, candidates = result.parameters, result.tables["candidates"]
    if not (band := next(iter(candidates.loc[candidates["recording"] == recording, "band"]), None)):
        return None
    if parameters.candidate_score == "joined":
        job = Job(parameters, result.sources, detail=result.detail)
        rows = scored_windows(job, recording, result.detail("index", recording))
        values = rows["joined"].to_numpy(float)
    else:
        rows = result.detail("_map", recording).query("region == 'all'")
        values = tail_weights(rows)[band]
    title, times_s = f"{SCORE_TITLES[parameters.candidate_score]} ({band})", rows["end_s"].to_numpy(float)
    has_value = np.isfinite(values)
    return Curve(
        title, times_s[has_value] - parameters.window_s / 2, values[has_value], parameters.candidate_threshold
    )


def _setup(result: SeizureResult, recording: str) -> Setup:
    return Setup.model_validate_json(result.tables["_setups"].set_index("recording").loc[recording, "json"])


def _named_rows(names: list[str]) -> dict[str, Any]:
    ticks = {"tickvals": list(range(len(names))), "ticktext": list(map(literal, names))}
    return ticks | {"range": [-0.5, len(names) - 0.5], "showgrid": False}


class _Drawing:
    """The figures of one stretch. Their size does not depend on its length."""

    def __init__(self, result: SeizureResult, recording: str, span: Span) -> None:
        self._result, self._source, self._span = result, result.sources[recording], span
        self.setup, self._axis = _setup(result, recording), TimeAxis(self._source.clock)
        self._seizures = self._in_view(stretches_of(self._source.events, "seizure"))

    def whole(self, rows: pd.DataFrame) -> go.Figure:
        region, columns = self.setup.regions[0], self._columns(_COLUMNS, self._result.parameters.step_s)
        shown = np.unique(np.linspace(0, len(region.channels) - 1, _MOST_TRACES).round().astype(int)).tolist()
        heights = [_TRACE_PX * max(16, len(shown) + 3), _BAND_PX * max(3, len(self.setup.bands)), _STRIP_PX]
        figure = new_figure(
            sum(heights) + _AXIS_PX,
            rows=3,
            cols=1,
            row_heights=heights,
            vertical_spacing=8 / sum(heights),
            shared_xaxes=True,
        )
        self._add_traces(figure, {number: region.channels[number] for number in shown})
        values = {band: index_of(own, region.rank) for band, own in tail_weights(rows).items()}
        image, every = self._image(rows, values, columns), pd.Series(np.concatenate(list(values.values())))
        scaled = (image - every.min()) / ((every.max() - every.min()) or 1)
        bottom, top = figure.layout.yaxis2.domain
        heatmap = self._heatmap(scaled, columns, 1).update(
            customdata=image,
            hovertemplate="%{y} at %{x}: 1/ν = %{customdata:.3g}<extra></extra>",
            colorbar={"y": bottom, "yanchor": "bottom", "len": top - bottom, "tickvals": [0, 0.5, 1]},
        )
        figure.add_trace(heatmap, row=2, col=1).add_trace(self._strip(rows, columns), row=3, col=1)
        figure.update_yaxes(_named_rows(list(values)), row=2).update_yaxes(_named_rows(_STRIP_ROWS), row=3)
        shade = {"fillcolor": translucent(_SEIZURE, 0.16), "line_width": 0, "layer": "below"}
        return self._finished(figure, [*self._boxes("y", shade), *self._outlines("y2")], bottom_row=3)

    def region(self, rows: pd.DataFrame, top: float) -> go.Figure:
        values, columns = tail_weights(rows), self._columns(_COLUMNS // 2, self._result.parameters.step_s)
        heatmap = self._heatmap(self._image(rows, values, columns), columns, top)
        heatmap.update(hovertemplate="%{y} at %{x}: 1/ν′ = %{z:.3g}<extra></extra>", colorbar_title="1/ν′")
        figure = new_figure(_BAND_PX * max(3, len(values)) + _AXIS_PX).add_trace(heatmap)
        figure.update_yaxes(_named_rows(list(values))).update_xaxes(nticks=5)
        return self._finished(figure, self._outlines("y"))

    def _columns(self, most: int, multiple_s: float) -> Columns:
        return Columns.over(self._span.from_s, self._span.to_s, most, multiple_s)

    def _grid(self, columns: Columns, per_column: int = 1) -> dict[str, Any]:
        step_s = columns.width_s / per_column
        return {"x0": float(self._axis.at(columns.from_s + step_s / 2)), "dx": 1000 * step_s}

    def _image(self, rows: pd.DataFrame, values: Mapping[str, Floats], columns: Columns) -> Floats:
        return np.array([columns.highest(rows["end_s"] - 0.5, own) for own in values.values()], np.float32)

    def _heatmap(self, image: Floats, columns: Columns, top: float) -> go.Heatmap:
        style = {"zmin": 0, "zmax": top, "colorscale": "Viridis", "colorbar": {"thickness": 10, "ypad": 0}}
        return go.Heatmap(z=image, hoverongaps=False, **self._grid(columns), **style)

    def _strip(self, rows: pd.DataFrame, columns: Columns) -> go.Heatmap:
        found = self._result.tables["candidates"].loc[lambda frame: frame["recording"] == self._source.name]
        stretches = self._in_view(
            list(zip(found["onset_s"], found["onset_s"] + found["duration_s"], strict=True))
        )
        starts_s = columns.from_s + columns.width_s * np.arange(columns.count)
        candidate = touched(stretches, starts_s, starts_s + columns.width_s)
        flagged = columns.highest(rows["end_s"] - 0.5, rows["flagged"]) > 0
        image = np.array([np.where(candidate, 1, np.nan), np.where(flagged, 0, np.nan)], np.float32)
        return self._heatmap(image, columns, 1).update(
            colorscale=[[0, _FLAGGED], [1, _CANDIDATE]], showscale=False, hoverinfo="x+y", ygap=3
        )

    def _add_traces(self, figure: go.Figure, channels: Mapping[int, str]) -> None:
        columns, extremes = self._extremes(channels)
        frame = pd.DataFrame(extremes).T
        frame -= frame.median()
        spacing = float(f"{np.nan_to_num(2 * frame.abs().quantile(0.9).median()):.1g}") or 1.0
        style = {"mode": "lines", "line": {"color": INK, "width": 0.6}, "hoverinfo": "none"}
        for level in frame:
            y = ((frame[level] / spacing).clip(-2, 2) - level).to_numpy(np.float32)
            figure.add_trace(go.Scatter(y=y, **self._grid(columns, 2), **style), row=1, col=1)
        unit = "µV" if self.setup.in_microvolts else "stored units"
        ticks = {"tickvals": [-level for level in frame], "ticktext": list(map(literal, channels.values()))}
        title, limits = f"EEG, {spacing:g} {unit} between rows", [-len(channels) - 1.1, 2.1]
        figure.update_yaxes(title_text=title, range=limits, showgrid=False, tickfont_size=10, row=1, **ticks)

    def _extremes(self, channels: Mapping[int, str]) -> tuple[Columns, Floats]:
        """For each channel, the lowest and the highest sample of each column in turn."""
        if self._span.to_s - self._span.from_s > _SAMPLES_UP_TO_S:
            columns, rows = (
                self._columns(_COLUMNS, ENVELOPE_S),
                self._result.detail("_envelope", self._source.name),
            )
            found = [rows[["start_s", f"low {number}", f"high {number}"]].to_numpy().T for number in channels]
        else:
            recording = self._source.open()
            slowest_hz = min(
                c.rate_hz for recipe in recording.recipes(list(channels.values())) for c in recipe
            )
            columns, found = self._columns(_COLUMNS, 1 / slowest_hz), []
            to_s = columns.from_s + columns.count * columns.width_s
            traces = traces_of(
                recording, list(channels.values()), columns.from_s, to_s, columns.count, Filters()
            )
            for name in channels.values():
                pieces = [np.empty((3, 0))]
                for piece in traces[name].pieces:
                    low, high = (
                        piece.values.reshape(-1, 2).T if piece.reduced else (piece.values, piece.values)
                    )
                    pieces.append(np.array([piece.start_s + piece.step_s * np.arange(len(low)), low, high]))
                found.append(np.hstack(pieces))
        pairs = [[-columns.highest(times, -low), columns.highest(times, high)] for times, low, high in found]
        return columns, np.array(pairs).transpose(0, 2, 1).reshape(len(channels), -1)

    def _in_view(self, stretches: list[Stretch]) -> list[Stretch]:
        return [(a, b) for a, b in stretches if a <= self._span.to_s and self._span.from_s <= b]

    def _boxes(self, axis: str, style: Mapping[str, Any]) -> list[dict[str, Any]]:
        edges = [self._axis.at(seizure).tolist() for seizure in self._seizures]
        place = {"type": "rect", "y0": 0, "y1": 1, "yref": f"{axis} domain"}
        return [{"x0": start, "x1": stop, **place, **style} for start, stop in edges]

    def _outlines(self, axis: str) -> list[dict[str, Any]]:
        return self._boxes(axis, {"line": {"color": "white", "dash": "dot", "width": 1.5}})

    def _finished(
        self, figure: go.Figure, shapes: list[dict[str, Any]], bottom_row: int | None = None
    ) -> go.Figure:
        self._axis.apply(figure, self._span.to_s, from_s=self._span.from_s, bottom_row=bottom_row)
        return figure.update_yaxes(fixedrange=True).update_layout(shapes=shapes)
