"""Sliders that show what each parameter does to the density and the waveform of one channel."""

import math
from collections.abc import Iterator

import numpy as np
import plotly.graph_objects as go

from somnarium.analyses.distributions.figures import waveform_over_panels
from somnarium.methods.mixtures.density import log_density, sample
from somnarium.pages.blocks import Block, Choices, Figure, Text
from somnarium.pages.figures.theme import MODEL_LINES

_REACH_UV, _RATE_HZ, _SECONDS, _USUAL_SCALE = 120, 100, 10, 150


def explorer(choices: Choices) -> Iterator[Block]:
    yield Text(
        "μ moves the distribution, and Σ widens it. A small ν adds rare, large waves, and λ sends most of "
        "them to one side. With a large ν and λ = 0 it is a Gaussian."
    )
    location = choices.slider("location", "Location μ (µV)", -50, 50, 5, 0)
    yield location
    dof = choices.slider("dof", "Degrees of freedom ν", 1, 50, 0.5, 5)
    yield dof
    scale = choices.slider("scale", "Scale Σ (µV²)", 25, 900, 25, _USUAL_SCALE)
    yield scale
    skew = choices.slider("skew", "Skew λ", -5, 5, 0.25, -0.5)
    yield skew
    figure = waveform_over_panels(2)
    wave = sample(
        _RATE_HZ * _SECONDS, location=location.value, scale=scale.value, dof=dof.value, skew=skew.value
    )
    line = {**MODEL_LINES["skew_scale_mixture"], "width": 0.8}
    trace = go.Scatter(y=wave[:, 0].astype(np.float32), dx=1 / _RATE_HZ, mode="lines", line=line)
    figure.add_trace(trace.update(showlegend=False, hoverinfo="skip"), row=1, col=1)
    values = np.linspace(-_REACH_UV, _REACH_UV, 481)
    curves = {
        ("skew_scale_mixture", "These settings"): log_density(
            values, location=location.value, scale=scale.value, dof=dof.value, skew=skew.value
        ),
        ("gaussian", f"A Gaussian with μ = 0 and Σ = {_USUAL_SCALE}"): log_density(
            values, location=0, scale=_USUAL_SCALE, dof=math.inf, skew=0
        ),
    }
    for column in (1, 2):
        for (model, name), logs in curves.items():
            curve = go.Scatter(
                x=values.astype(np.float32), y=np.exp(logs.clip(-30)), mode="lines", line=MODEL_LINES[model]
            )
            curve.update(name=name, legendgroup=model, showlegend=column == 1, hoverinfo="skip")
            figure.add_trace(curve, row=2, col=column)
        figure.update_xaxes(title_text="Amplitude (µV)", row=2, col=column)
    figure.update_layout(
        xaxis_title="Time (s)",
        yaxis={"title": "Amplitude<br>(µV)", "range": [-_REACH_UV, _REACH_UV]},
        yaxis2_title="Density",
        yaxis3={"title": "Density, log axis", "type": "log", "range": [-6, -0.7], "dtick": 1},
    )
    yield Figure(
        "A simulated waveform and its density",
        figure,
        (
            "The model draws every sample on its own, so its waveform has the amplitudes of EEG and none of "
            "its rhythms."
        ),
    )
