"""The result page of the distribution study."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from somnarium.analyses.distributions import figures, wording
from somnarium.analyses.distributions.explorer import explorer
from somnarium.analyses.distributions.parameters import COMPARED_MODELS, DistributionParameters, features_in
from somnarium.analyses.distributions.selection import ALL_STAGES
from somnarium.framework.analysis import Result
from somnarium.framework.comparisons.of_a_run import Compared
from somnarium.framework.comparisons.stage_section import StageView
from somnarium.framework.signals import read_signals
from somnarium.methods.mixtures.density import Marginal
from somnarium.methods.mixtures.models import MODELS
from somnarium.methods.mixtures.surrogates import MIN_FOR_P_VALUES
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Page, Section, Select, Table, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.links import opens_viewer
from somnarium.pages.figures.theme import stage_title, stages_among

Fitted = Result[DistributionParameters]


def build(result: Fitted) -> Page:
    units = result.tables["recordings"].query("n_fitted > 0")["unit"].unique()
    measures = features_in(units[0] if len(units) == 1 else "mixed units")
    stages = StageView(result.tables, "features", measures, result.parameters, log_axes=["scale"])
    compared = Compared(result.tables)
    sections = [
        *compared.sections(),
        Section("models", "Which model fits best", partial(_model_comparison, result)),
        Section("calibration", "Is it more than autocorrelation?", partial(_calibration, result)),
        stages.section("The four features by stage"),
        Section("epochs", "Epochs and their fitted densities", partial(_examples, result)),
        Section("night", "Through the night", partial(_night, result)),
        Section("explorer", "What the parameters do", explorer),
        Section("recordings", "What was analysed", partial(_recordings, result)),
    ]
    return Page(
        compared.finding(wording.finding(result)),
        sections,
        compared.methods(f"{wording.methods(result)} {stages.methods()}"),
    )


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
            * (len(channels) > 1)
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
    own = _of_recording(result, "surrogates", recording).dropna()
    return "".join(
        f"Against its {row.n_surrogates} surrogates, p is {numbers.p_value(row.p_tails)} for heavy tails and "
        f"{numbers.p_value(row.p_skew)} for skew."
        for row in own[own["epoch"] == epoch].itertuples()
    )


def _model_comparison(result: Fitted, choices: Choices) -> Iterator[Block]:
    selection, calibrated = result.tables["selection"], "surrogates" in result.tables
    yield Text(
        "The scale mixture adds heavy tails to the Gaussian, the skew Gaussian adds skew, and the "
        "skew-scale mixture both. BIC picks one of them for each epoch."
    )
    views = {"relative": "above each epoch's least", "absolute": "as it is"}
    yield (view := choices.select("bic", "Show BIC", views))
    yield Figure(
        "How often each model is selected",
        figures.selection_bars(selection),
        "Solid bars are the epochs."
        + " Hatched bars are their surrogates, which are Gaussian: any other choice there is BIC's mistake."
        * calibrated,
        half=True,
    )
    yield Figure(
        "BIC of each model",
        figures.bic_boxes(result.tables["fits"], relative=view.value == "relative"),
        (
            "Lower is better. Boxes span the middle half of the epochs, and whiskers the rest within 1.5 "
            "box heights."
        ),
        half=True,
    )
    columns = {"share": "Epochs", **({"surrogate_share": "Their surrogates"} if calibrated else {})}
    shares = pd.DataFrame(
        {"stage": stage, "of": title, "n_epochs": own["n_epochs"].iloc[0], **own.set_index("model")[column]}
        for stage, own in selection.groupby("stage", sort=False)
        for column, title in columns.items()
    )
    yield Table(
        "Share in which each model has the least BIC",
        _titled(shares),
        {"stage": "Stage", "n_epochs": "Epochs", "of": "Share of"}
        | {model: MODELS[model].title for model in COMPARED_MODELS},
        formats=dict.fromkeys(COMPARED_MODELS, numbers.percent),
    )
    yield _model_tests(result)


def _model_tests(result: Fitted) -> Table:
    of_shares = (
        result.tables["selection"].assign(first=COMPARED_MODELS[0]).rename(columns={"model": "second"})
    )
    tests = result.tables["bic_tests"].merge(
        of_shares, "left", ["stage", "first", "second"], suffixes=("", "_share")
    )
    p_values = {"p_holm": "p of BIC", "p_holm_share": "p of share"}
    if tests["p_subjects"].notna().any():
        p_values |= {"p_subjects": "p of BIC, over subjects", "p_subjects_share": "p of share, over subjects"}
        caution = "Those over subjects, signed-rank tests of their means, do not."
    else:
        caution = "With one subject, they say nothing of others."
    return Table(
        "The models in pairs",
        _titled(tests, "first", "second"),
        {
            "stage": "Stage",
            "first": "First",
            "second": "Second",
            "median_difference": "Median difference in BIC",
        }
        | p_values,
        "Below zero, the first model is the better. BIC is compared by Wilcoxon's signed-rank test and the "
        "shares by McNemar's, with Holm's adjustment within each stage. These are the paper's tests, and "
        f"take epochs as independent. {caution}",
        dict.fromkeys(p_values, numbers.p_value),
    )


def _titled(table: pd.DataFrame, *model_columns: str) -> pd.DataFrame:
    titles = {name: table[name].map(lambda model: MODELS[model].title) for name in model_columns}
    return table.assign(stage=table["stage"].map(stage_title), **titles)


def _calibration(result: Fitted, choices: Choices) -> Iterator[Block]:
    yield Text(
        "BIC takes the samples as independent. EEG samples are not, so it finds tails and skew even in "
        "Gaussian signals. A surrogate is a Gaussian copy of an epoch, with the same spectra and random "
        "phases. Only what an epoch shows beyond its surrogates is evidence."
    )
    if "calibration" not in result.tables:
        yield Text("This run has no surrogates. Run it again with one or more for each epoch.", warning=True)
        return
    table = _titled(result.tables["calibration"])
    has_p_values = table["share_significant"].notna().any()
    yield Table(
        "Epochs against their own surrogates",
        table.replace({"stage": {ALL_STAGES: "All"}, "trait": wording.TRAIT_NAMES}),
        {"stage": "Stage", "trait": "Evidence of", "n_epochs": "Epochs", "share_outdone": "Epoch shows more"}
        | {"p_holm": "p (Holm)", "over": "Averaged and tested over"}
        | ({"share_significant": "Epochs with p ≤ 0.05"} if has_p_values else {}),
        "Evidence is the gain in log-likelihood: of the scale mixture over the Gaussian for tails, and of "
        "the skew-scale mixture over the scale mixture for skew. A Gaussian epoch shows more than its "
        f"surrogate half of the time{', and has p ≤ 0.05 once in twenty' * bool(has_p_values)}. Artefacts "
        "count as evidence too, and a few large waves can give an epoch skew in either direction.",
        {"p_holm": numbers.p_value, "share_outdone": numbers.percent, "share_significant": numbers.percent},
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
