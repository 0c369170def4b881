"""The result page of the distribution study."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from somnarium.analyses.distributions import evidence_sections, figures, wording
from somnarium.analyses.distributions.explorer import explorer
from somnarium.analyses.distributions.parameters import DistributionParameters, features_in, followed_measures
from somnarium.basics.words import counted
from somnarium.framework.analysis import Result
from somnarium.framework.measures.course import COURSE, COURSE_METHODS, course_sections
from somnarium.framework.measures.key_numbers import typical
from somnarium.framework.measures.table import MEASURES
from somnarium.framework.signals import read_signals
from somnarium.measuring.comparisons import Compared
from somnarium.measuring.map_section import map_sections
from somnarium.measuring.stage_section import StageView
from somnarium.methods.mixtures.density import Marginal
from somnarium.methods.mixtures.surrogates import MIN_FOR_P_VALUES
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, KeyNumber, Page, Section, Select, Table, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.links import opens_viewer
from somnarium.pages.figures.theme import stage_title, stages_among

Fitted = Result[DistributionParameters]
_MAP_CAUTIONS = {
    "tail_weight_alone": "These are not set against surrogates, and slow activity alone can change them."
}


def build(result: Fitted) -> Page:
    units = result.tables["recordings"].query("n_fitted > 0")["unit"].unique()
    measures = features_in(units[0] if len(units) == 1 else "mixed units")
    stages = StageView(result.tables, "features", measures, result.parameters, log_axes=["scale"])
    compared = Compared(result.tables)
    has_channels = MEASURES in result.tables and "channel_skew" in set(result.tables[MEASURES]["measure"])
    by_stage, by_design = [stages.section("The four features by stage")], compared.sections()
    sections = [
        *(by_stage + by_design if compared.leads_with_stages else by_design + by_stage),
        Section("models", "Which model fits best", partial(evidence_sections.model_comparison, result)),
        Section(
            "calibration", "Is it more than autocorrelation?", partial(evidence_sections.calibration, result)
        ),
    ]
    if "redraws" in result.tables:
        sections.append(Section("redraws", "Other draws", partial(evidence_sections.redraws, result)))
    if has_channels:
        sections.append(Section("channels", "Each channel's skew", partial(_channel_skews, result)))
    sections += [
        *map_sections(result.tables, result.parameters, ["tail_weight_alone"], _MAP_CAUTIONS),
        Section("epochs", "Epochs and their fitted densities", partial(_examples, result)),
        Section("night", "Through the night", partial(_night, result)),
        *course_sections(result.tables, followed_measures()),
        Section("explorer", "What the parameters do", explorer),
        Section("recordings", "What was analysed", partial(_recordings, result)),
    ]
    methods = f"{wording.methods(result)} {stages.methods()}"
    if len(result.tables.get(COURSE, ())):
        methods += f" {COURSE_METHODS}"
    return Page(
        compared.finding(wording.finding(result)),
        sections,
        compared.methods(methods),
        list(_key_numbers(result)),
        wording.reservations(result),
    )


def _key_numbers(result: Fitted) -> Iterator[KeyNumber]:
    fitted = result.tables["recordings"].query("n_fitted > 0")
    yield KeyNumber("Epochs fitted", f"{fitted['n_fitted'].sum():,}", f"in {counted(len(fitted), 'night')}")
    for stage in ("W", "N2", "N3", "R"):
        yield from typical(result.tables, "tail_weight", stage)


def _choose_recording(result: Fitted, choices: Choices) -> Select:
    return choices.select("recording", "Recording", list(result.tables["features"]["recording"].unique()))


def _of_recording(result: Fitted, table: str, recording: str) -> pd.DataFrame:
    frame = result.tables[table]
    return frame[frame["recording"] == recording]


def _examples(result: Fitted, choices: Choices) -> Iterator[Block]:
    yield (recording := _choose_recording(result, choices))
    source, setup = result.sources[recording.value], result.detail("setup", recording.value).iloc[0]
    channels = list(setup["channels"])
    yield (channel := choices.select("channel", "Channel", channels))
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
    features, curves = (
        _of_recording(result, "features", recording.value),
        result.detail("marginals", recording.value),
    )
    opened, axis, epoch_s = source.open(), TimeAxis(source.clock), result.parameters.epoch_s
    for stage in stages_among(features["stage"].unique()):
        own = features[features["stage"] == stage].set_index("epoch")
        options = {str(epoch): f"{epoch} at {axis.text(epoch * epoch_s)}" for epoch in own.index}
        typical = own["tail_weight"].sort_values(kind="stable").index[len(own) // 2]
        yield (
            chosen := choices.select(f"epoch-{stage}", f"{stage_title(stage)} epoch", options, str(typical))
        )
        epoch = int(chosen.value)
        samples = read_signals(
            opened, result.parameters, [channel.value], epoch * epoch_s, (epoch + 1) * epoch_s
        )[:, 0]
        fitted = _fitted(curves, epoch, channels.index(channel.value))
        shape = ", ".join(
            f"{name.replace('_', ' ')} {numbers.plain(own.loc[epoch, name])}"
            for name in ("tail_weight", "skew")
            if pd.notna(own.loc[epoch, name])
        )
        figure = figures.epoch_figure(samples, epoch_s, stage, setup["unit"], fitted)
        figure.update_traces(meta=opens_viewer(recording.value, epoch * epoch_s))
        yield Figure(f"{stage_title(stage)}: {shape}", figure, _own_p_values(result, recording.value, epoch))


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


def _own_p_values(result: Fitted, recording: str, epoch: int) -> str:
    if result.parameters.surrogates < MIN_FOR_P_VALUES or "surrogates" not in result.tables:
        return ""
    own = _of_recording(result, "surrogates", recording).dropna(subset="p_tails")
    return "".join(
        f"Against its copies, p is {numbers.p_value(row.p_tails)} for heavy tails and "
        f"{numbers.p_value(row.p_skew)} for skew."
        for row in own[own["epoch"] == epoch].itertuples()
    )


def _channel_skews(result: Fitted, choices: Choices) -> Iterator[Block]:
    rows = result.tables[MEASURES].query("measure == 'channel_skew'")
    subjects = rows.groupby(["channel", "stage", "subject"], sort=False)["value"].mean()
    means = subjects.groupby(["channel", "stage"], sort=False).mean().unstack(sort=False)
    yield Table(
        "Mean over subjects",
        means.reset_index(),
        {"channel": "Channel"} | {stage: stage_title(stage) for stage in stages_among(means.columns)},
        "The skew of each channel's own distribution under the joint fit. Any montage has it, and a "
        "question can compare it.",
    )


def _night(result: Fitted, choices: Choices) -> Iterator[Block]:
    yield (recording := _choose_recording(result, choices))
    features, epochs, setup = (
        _of_recording(result, name, recording.value) for name in ("features", "epochs", "recordings")
    )
    axis = TimeAxis(result.sources[recording.value].clock)
    yield Figure(
        f"Features of {recording.value}",
        figures.night_figure(
            features, epochs["stage"].tolist(), result.parameters.epoch_s, axis, setup["unit"].iloc[0]
        ),
        "Each dot is one epoch, in the colour of its stage. Drag across the figure to zoom.",
        recording=recording.value,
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
