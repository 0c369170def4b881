"""The sections of the page that come from the signals."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.superstatistics import figures
from somnarium.analyses.superstatistics.parameters import HYPER_PARAMETERS, SuperstatisticsParameters
from somnarium.framework.analysis import Result
from somnarium.framework.reporting.selectors import Selection
from somnarium.measuring.stage_models import common_unit, in_unit
from somnarium.methods.superstatistics.phases import SHORTEST_TREND
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.stages import SLEEP_STAGES

Analysed = Result[SuperstatisticsParameters]


def unit_among(recordings: pd.DataFrame) -> str:
    return common_unit(recordings["unit"].dropna().tolist())


def raw_signal(result: Analysed, choices: Choices) -> Iterator[Block]:
    curves, unit = (
        dict(list(result.tables["curves"].groupby("curve"))),
        unit_among(result.tables["recordings"]),
    )
    yield Text(
        "Each curve is computed for every epoch and channel, and then averaged over the epochs of a stage."
    )
    yield Figure(
        "Amplitude density",
        figures.amplitude_figure(curves["amplitude"], unit, log=False),
        "About each epoch's mean. A wider curve means larger waves.",
        half=True,
    )
    yield Figure(
        "Amplitude density, logarithmic axis",
        figures.amplitude_figure(curves["amplitude"], unit, log=True),
        "A Gaussian would be a parabola here. Straighter flanks are heavy tails.",
        half=True,
    )
    yield Figure(
        "Autocorrelation",
        figures.stage_curves(curves["autocorrelation"], "Lag (s)", "Correlation"),
        "Slow waves make it fall slowly, and a rhythm makes it swing.",
        half=True,
    )
    if "cross_correlation" in curves:
        montages = result.tables["recordings"]["channels"].dropna().str.split(", ")
        pairs = {" and ".join(names[:2]) for names in montages if len(names) > 1}
        yield Figure(
            f"Cross-correlation of {pairs.pop() if len(pairs) == 1 else 'the first two channels'}",
            figures.stage_curves(curves["cross_correlation"], "Lag (s)", "Correlation"),
            (
                "A peak at a positive lag means that the second channel follows the first. The order of the "
                "chosen channels sets the pair."
            ),
            half=True,
        )


def densities(result: Analysed, choices: Choices) -> Iterator[Block]:
    epochs, recordings = result.tables["epochs"], result.tables["recordings"]
    if (scored := epochs["stage"].isin(SLEEP_STAGES)).any():
        epochs = epochs[scored]
    recordings = recordings[recordings["recording"].isin(epochs["recording"].unique())]
    selection = Selection(result, choices)
    subject = selection.choose_one_or_all(recordings, "All pooled", "subject")
    yield subject
    scale = choices.select("scale", "Density axis", ["linear", "logarithmic"])
    yield scale
    if subject.value:
        recordings = selection.rows(recordings)
        epochs = epochs[epochs["recording"].isin(recordings["recording"])]
    yield Text(
        "Kernel densities over all epochs and channels, without the most extreme values. Where the curves "
        "of two stages part, that hyper-parameter tells them apart. The logarithmic axis shows the tails."
    )
    for name, measure in in_unit(HYPER_PARAMETERS, unit_among(recordings)).items():
        yield Figure(
            measure.title,
            figures.density_figure(epochs, name, measure, log=scale.value != "linear"),
            measure.meaning,
            half=True,
        )


def course(result: Analysed, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("epochs")
    yield selection.choose_channel("epochs")
    figure = figures.course_figure(
        selection.rows("epochs"),
        selection.rows("phase_trends") if "phase_trends" in result.tables else None,
        selection.rows("stages")["stage"].tolist(),
        in_unit(HYPER_PARAMETERS, unit_among(selection.rows("recordings"))),
        result.parameters.epoch_s,
        TimeAxis(selection.source.clock),
    )
    yield Figure(
        f"Hyper-parameters of {selection.recording}",
        figure,
        (
            "Each dot is one epoch, and each line the trend within one phase. Drag to zoom in, and "
            "double-click to see the extremes that lie outside the axes."
        ),
        recording=selection.recording,
    )


def trends(result: Analysed, choices: Choices) -> Iterator[Block]:
    table, measures = (
        result.tables["trends"],
        in_unit(HYPER_PARAMETERS, unit_among(result.tables["recordings"])),
    )
    views = {"phases": "phases, as in the paper"} | (
        {"subjects": "subjects"} if table["n_subjects"].max() > 1 else {}
    )
    over = choices.select("over", "Mean over", views)
    yield over
    prefix, count = ("subject_" if over.value == "subjects" else ""), f"n_{over.value}"
    cells = [
        numbers.plain(slope) + (f" ± {numbers.plain(se)}" if pd.notna(se) else "")
        for slope, se in zip(table[f"{prefix}slope"], table[f"{prefix}se"], strict=True)
    ]
    table = table.assign(
        cell=cells, part=(table["stage"].map(stage_title) + ", " + table["direction"]).str.removesuffix(", ")
    )
    yield Table(
        "Mean slope per epoch, with its standard error",
        table.pivot_table(
            index=["part", count], columns="parameter", values="cell", aggfunc="first", sort=False
        ).reset_index(),
        {"part": "Stage", count: over.value.capitalize()}
        | {name: m.title + (f" ({m.unit})" if m.unit else "") for name, m in measures.items()},
        (
            f"From phases of at least {SHORTEST_TREND} epochs. A phase is falling on the way from W to N3, "
            "rising on the way back, and else neither. Phases of one subject are not independent, so the "
            "error over subjects is the one to test with."
        ),
        dict.fromkeys(measures, str),
    )


def separability(result: Analysed, choices: Choices) -> Iterator[Block]:
    pairs = result.tables["separability"]
    yield Text(
        "Each epoch of each channel is a point in the space of standard deviation, kurtosis and skewness. "
        "The stronger its colour, the further apart a pair of stages lies."
    )
    error = pairs["gdv_se"].max()
    yield Figure(
        "Generalised discrimination value (GDV)",
        figures.separability_figure(pairs, "gdv"),
        "0 for stages that overlap fully, and more negative as they part."
        + (f" Pairs of points were sampled, with a standard error of at most {error:.1g}." if error else ""),
        half=True,
    )
    yield Figure(
        "Cluster separation index (CSI)",
        figures.separability_figure(pairs, "csi"),
        (
            "Higher where a point's nearest neighbour is of its own stage. It is also raised where one "
            "stage has far more epochs than the other."
        ),
        half=True,
    )
