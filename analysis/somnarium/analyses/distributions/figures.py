"""The figures of the distribution study."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import integrate, special

from somnarium.analyses.distributions.parameters import COMPARED_MODELS, FEATURES
from somnarium.basics.arrays import Floats
from somnarium.measuring.stage_models import in_unit
from somnarium.methods.mixtures.density import Marginal
from somnarium.methods.mixtures.models import MODELS
from somnarium.pages.figures.dots import epochs_under_hypnogram
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.stages import stage_axis
from somnarium.pages.figures.summaries import box
from somnarium.pages.figures.theme import (
    FAINT,
    MODEL_LINES,
    STAGE_COLOURS,
    literal,
    new_figure,
    stages_among,
)


def waveform_over_panels(n_panels: int) -> go.Figure:
    """Side by side with the waveform, the panels would have no room for their axes on a narrow page."""
    return new_figure(
        400,
        legend=True,
        rows=2,
        cols=n_panels,
        specs=[[{"colspan": n_panels}, *[None] * (n_panels - 1)], [{}] * n_panels],
        row_heights=[0.38, 0.62],
        horizontal_spacing=0.12,
        vertical_spacing=0.2,
    ).update_layout(margin_l=88)


def epoch_figure(
    samples: Floats, epoch_s: float, stage: str, unit: str, curves: Mapping[str, Marginal]
) -> go.Figure:
    """One channel's waveform, its histogram under the fitted densities on two axes, and its Q-Q plot."""
    figure = waveform_over_panels(3)
    wave = go.Scatter(
        y=samples.astype(np.float32), x0=0, dx=epoch_s / len(samples), mode="lines", showlegend=False
    )
    wave.update(
        line={"color": STAGE_COLOURS[stage], "width": 0.8},
        hovertemplate="%{x:.2f} s: %{y:.3g}<extra></extra>",
    )
    figure.add_trace(wave, row=1, col=1)
    _add_densities(figure, samples, curves, literal(unit), row=2, columns=(1, 2))
    _add_quantiles(figure, samples, curves, literal(unit))
    return figure.update_layout(
        xaxis={"title": "Time in the epoch (s)", "range": [0, epoch_s]},
        yaxis_title=f"Amplitude<br>({literal(unit)})",
        yaxis2_title="Density",
    )


def density_figure(samples: Floats, unit: str, curves: Mapping[str, Marginal]) -> go.Figure:
    figure = new_figure(280, legend=True, rows=1, cols=1)
    _add_densities(figure, samples, curves, literal(unit), row=1, columns=(1,))
    figure.update_layout(legend={"tracegroupgap": 0, "font_size": 11})
    return figure


def _add_densities(
    figure: go.Figure,
    samples: Floats,
    curves: Mapping[str, Marginal],
    unit: str,
    row: int,
    columns: tuple[int, ...],
) -> None:
    """The last column has a logarithmic axis."""
    heights, edges = _histogram(samples)
    values = np.linspace(edges[0], edges[-1], 240)
    densities = {model: curve.density(values) for model, curve in curves.items()}
    for column in columns:
        bars = go.Bar(
            x=(edges[:-1] + edges[1:]) / 2,
            y=heights,
            width=edges[1] - edges[0],
            marker={"color": FAINT, "line_width": 0},
        )
        figure.add_trace(bars.update(showlegend=False, hoverinfo="skip"), row=row, col=column)
        for rank, model in reversed(list(enumerate(COMPARED_MODELS))):
            line = go.Scatter(
                x=values.astype(np.float32),
                y=densities[model].astype(np.float32),
                mode="lines",
                line={**MODEL_LINES[model], "width": 1.7},
            )
            line.update(
                name=MODELS[model].title,
                legendgroup=model,
                legendrank=rank,
                showlegend=column == columns[0],
                hoverinfo="name",
            )
            figure.add_trace(line, row=row, col=column)
        figure.update_xaxes(title_text=f"Amplitude ({unit})", row=row, col=column)
    floor, top = np.log10(heights[heights > 0].min()) - 0.7, np.log10(heights.max()) + 0.3
    figure.update_yaxes(
        title_text="Density, log axis", type="log", range=[floor, top], dtick=1, row=row, col=columns[-1]
    )


def _add_quantiles(figure: go.Figure, samples: Floats, curves: Mapping[str, Marginal], unit: str) -> None:
    """Ranks evenly spaced on the Gaussian scale, so that a few points reach into both tails."""
    n = len(samples)
    ranks = np.unique((n * special.ndtr(np.linspace(-1, 1, 81) * special.ndtri(0.5 / n))).astype(int))
    observed, limits = np.sort(samples)[ranks], [samples.min(), samples.max()]
    diagonal = go.Scatter(x=limits, y=limits, mode="lines", line={"color": FAINT, "width": 5})
    figure.add_trace(diagonal.update(showlegend=False, hoverinfo="skip"), row=2, col=3)
    for model in reversed(COMPARED_MODELS):
        expected = quantiles(curves[model], (ranks + 0.5) / n)
        line = go.Scatter(x=expected.astype(np.float32), y=observed.astype(np.float32), mode="lines")
        line.update(line={**MODEL_LINES[model], "width": 1.7}, name=MODELS[model].title, hoverinfo="name")
        figure.add_trace(line.update(legendgroup=model, showlegend=False), row=2, col=3)
    span = limits + 0.1 * np.ptp(samples) * np.array([-1, 1])
    figure.update_xaxes(title_text=f"Model quantile ({unit})", range=span, row=2, col=3)
    figure.update_yaxes(title_text="Observed quantile", range=span, row=2, col=3)


def quantiles(curve: Marginal, probabilities: Floats) -> Floats:
    """By integrating the density on a grid that is fine at the centre and reaches far into the tails."""
    steps = np.linspace(-14, 14, 1401)
    values = curve.location + np.sqrt(curve.variance) * np.sinh(steps)
    cumulative = integrate.cumulative_trapezoid(curve.density(values) * np.cosh(steps), initial=0)
    found: Floats = np.interp(probabilities, cumulative / cumulative[-1], values)
    return found


def _histogram(samples: Floats) -> tuple[Floats, Floats]:
    """Bins of a whole number of quantisation steps, since any other width draws a comb."""
    levels = np.unique(samples)
    step, span = np.diff(levels).min(initial=np.inf), levels[-1] - levels[0]
    if not step < np.inf:
        return np.histogram(samples, 1, density=True)
    width = step * np.ceil(span / 60 / step)
    return np.histogram(samples, levels[0] - step / 2 + width * np.arange(span // width + 3), density=True)


def bic_boxes(fits: pd.DataFrame, *, relative: bool) -> go.Figure:
    least = fits.groupby(["recording", "epoch"])["bic"].transform("min")
    fits = fits.assign(shown=fits["bic"] - least if relative else fits["bic"])
    figure, stages = new_figure(340, legend=True), stages_among(fits["stage"].unique())
    for (stage, model), group in fits.groupby(["stage", "model"]):
        rank = COMPARED_MODELS.index(model)
        position, colour = stages.index(stage) + (rank - 1.5) * 0.2, MODEL_LINES[model]["color"]
        legend = {
            "name": MODELS[model].title,
            "legendgroup": model,
            "legendrank": rank,
            "showlegend": stage == stages[0],
        }
        figure.add_trace(box(group["shown"].to_numpy(), position, colour, width=0.16, **legend))
    stage_axis(figure, stages)
    return figure.update_yaxes(
        title_text="BIC above the epoch's least" if relative else "BIC", exponentformat="SI"
    )


def selection_bars(selection: pd.DataFrame) -> go.Figure:
    """For each stage, the models' shares of the epochs stacked, and beside them those of the surrogates."""
    figure, stages = new_figure(340, legend=True), stages_among(selection["stage"].unique())
    columns = ["share", "surrogate_share"] if selection["surrogate_share"].notna().any() else ["share"]
    for model in COMPARED_MODELS:
        own = selection[selection["model"] == model]
        for side, column in enumerate(columns):
            bars = go.Bar(
                x=(own["stage"].map(stages.index) + 0.38 * (side - (len(columns) - 1) / 2)).tolist(),
                y=own[column].tolist(),
                width=0.34,
                marker={
                    "color": MODEL_LINES[model]["color"],
                    "pattern_shape": "/" if side else "",
                    "line_width": 0,
                },
                name=MODELS[model].title,
                legendgroup=model,
                showlegend=not side,
                hovertemplate=f"%{{y:.1%}} of the {'surrogates' if side else 'epochs'}",
            )
            figure.add_trace(bars)
    stage_axis(figure, stages)
    figure.update_yaxes(title_text="Share with the least BIC", tickformat=".0%", range=[0, 1])
    return figure.update_layout(barmode="stack", legend_traceorder="normal")


def night_figure(
    features: pd.DataFrame, stages: list[str], epoch_s: float, axis: TimeAxis, unit: str
) -> go.Figure:
    titles = {name: measure.axis_title("<br>") for name, measure in in_unit(FEATURES, unit).items()}
    figure, rows = epochs_under_hypnogram(features, titles, stages, epoch_s, axis)
    return figure.update_yaxes(type="log", row=rows["scale"], col=1)
