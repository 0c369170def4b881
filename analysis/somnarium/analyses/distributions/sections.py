"""The sections on single epochs and recordings, and what the viewer shows beside its traces."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.distributions import figures
from somnarium.analyses.distributions.explorer import explorer
from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.framework.analysis import Result
from somnarium.framework.reporting.sections import ResultSection
from somnarium.framework.reporting.selectors import Selection
from somnarium.framework.signals import read_signals
from somnarium.methods.mixtures.density import Marginal
from somnarium.methods.mixtures.surrogates import MIN_FOR_P_VALUES
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.links import opens_viewer
from somnarium.pages.figures.theme import stage_title, stages_among

Fitted = Result[DistributionParameters]


def _examples(result: Fitted, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("features")
    source, setup = selection.source, selection.detail("setup").iloc[0]
    channels = list(setup["channels"])
    channel = choices.select("channel", "Channel", channels)
    yield channel
    yield Text(
        "Each figure is one epoch: its waveform, its amplitude histogram under the four fitted densities, "
        "the same on a logarithmic axis for the tails, and a Q-Q plot, in which a model that fits follows "
        "the diagonal. An epoch of median tail weight is shown first."
        + (
            " The models are fitted to all channels together, and drawn as this one's marginal."
            if len(channels) > 1
            else ""
        )
    )
    features, curves = selection.rows("features"), selection.detail("marginals")
    opened, axis, epoch_s = source.open(), TimeAxis(source.clock), result.parameters.epoch_s
    for stage in stages_among(features["stage"].unique()):
        of_stage = features[features["stage"] == stage].set_index("epoch")
        options = {str(epoch): f"{epoch} at {axis.text(epoch * epoch_s)}" for epoch in of_stage.index}
        typical = of_stage["tail_weight"].sort_values(kind="stable").index[len(of_stage) // 2]
        chosen = choices.select(f"epoch-{stage}", f"{stage_title(stage)} epoch", options, str(typical))
        yield chosen
        epoch = int(chosen.value)
        samples = read_signals(
            opened, result.parameters, [channel.value], epoch * epoch_s, (epoch + 1) * epoch_s
        )[:, 0]
        fitted = _fitted(curves, epoch, channels.index(channel.value))
        shape = ", ".join(
            f"{name.replace('_', ' ')} {numbers.plain(of_stage.loc[epoch, name])}"
            for name in ("tail_weight", "skew")
            if pd.notna(of_stage.loc[epoch, name])
        )
        figure = figures.epoch_figure(samples, epoch_s, stage, setup["unit"], fitted)
        figure.update_traces(meta=opens_viewer(selection.recording, epoch * epoch_s))
        yield Figure(f"{stage_title(stage)}: {shape}", figure, _own_p_values(result, selection, epoch))


def _fitted(curves: pd.DataFrame, epoch: int, channel: int) -> dict[str, Marginal]:
    rows = curves[(curves["epoch"] == epoch) & (curves["channel"] == channel)]
    return {row["model"]: Marginal(*row[list(Marginal._fields)]) for _, row in rows.iterrows()}


def beside_traces(result: Fitted, recording: str, at_s: float) -> Iterator[Block]:
    epoch_s, curves = result.parameters.epoch_s, result.detail("marginals", recording)
    epoch = int(at_s // epoch_s)
    if curves.empty or not (fitted := _fitted(curves, epoch, 0)):
        yield Text("This epoch was not fitted.")
        return
    setup = result.detail("setup", recording).iloc[0]
    channel, opened = setup["channels"][0], result.sources[recording].open()
    samples = read_signals(opened, result.parameters, [channel], epoch * epoch_s, (epoch + 1) * epoch_s)
    yield Figure(
        f"Fitted densities of {channel}", figures.density_figure(samples[:, 0], setup["unit"], fitted)
    )


def _own_p_values(result: Fitted, selection: Selection, epoch: int) -> str:
    if result.parameters.surrogates < MIN_FOR_P_VALUES or "surrogates" not in result.tables:
        return ""
    ranked = selection.rows("surrogates").dropna(subset="p_tails")
    return "".join(
        f"Against its copies, p is {numbers.p_value(row.p_tails)} for heavy tails and "
        f"{numbers.p_value(row.p_skew)} for skew."
        for row in ranked[ranked["epoch"] == epoch].itertuples()
    )


def _night(result: Fitted, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("features")
    stages, unit = selection.rows("epochs")["stage"].tolist(), selection.rows("recordings")["unit"].iloc[0]
    axis = TimeAxis(selection.source.clock)
    yield Figure(
        f"Features of {selection.recording}",
        figures.night_figure(selection.rows("features"), stages, result.parameters.epoch_s, axis, unit),
        "Each dot is one epoch, in the colour of its stage. Drag across the figure to zoom.",
        recording=selection.recording,
    )


def _recordings(result: Fitted, choices: Choices) -> Iterator[Block]:
    headings = {
        "recording": "Recording",
        "subject": "Subject",
        "channels": "Channels",
        "rank": "Independent",
        "rate_hz": "Rate (Hz)",
        "unit": "Unit",
        "n_epochs": "Epochs",
        "n_fitted": "Fitted",
    }
    yield Table(
        "Recordings",
        result.tables["recordings"],
        headings,
        "The table of epochs gives the reason for each one that was left out.",
        {"rate_hz": "{:g}".format},
    )
    if len(dropped := result.tables.get("dropped", pd.DataFrame())):
        yield Table("Dropped subjects", dropped, {"subject": "Subject", "reason": "Has"})


SECTIONS = (
    ResultSection("epochs", "Epochs and their fitted densities", _examples),
    ResultSection("night", "Through the night", _night),
    ResultSection("explorer", "What the parameters do", lambda _, choices: explorer(choices), closing=True),
    ResultSection("recordings", "What was analysed", _recordings, closing=True),
)
