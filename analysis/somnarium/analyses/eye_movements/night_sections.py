"""The sections that follow one night through time, and what the viewer shows beside its traces."""

from collections.abc import Iterator
from typing import cast

import pandas as pd

from somnarium.analyses.eye_movements import figures
from somnarium.analyses.eye_movements.depth import night_table
from somnarium.analyses.eye_movements.figures import GROUPING_TITLES
from somnarium.analyses.eye_movements.wording import EyeResult
from somnarium.basics.words import counted
from somnarium.framework.inputs.night import REASONS
from somnarium.framework.reporting.selectors import Selection
from somnarium.framework.signals import read_signals
from somnarium.methods.eye_movements.detection import BLINK_S, KINDS, SACCADE_RISE_S, SLOW_RISE_S
from somnarium.methods.eye_movements.model import STAGES, Grouping, classes_of
from somnarium.pages.blocks import Block, Choices, Figure, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.probabilities import stage_probabilities
from somnarium.pages.figures.theme import stage_title


def beside_traces(result: EyeResult, recording: str, at_s: float) -> Iterator[Block]:
    epoch_s, hypnogram = result.parameters.epoch_s, result.rows_of("hypnogram", recording)
    epoch = int(at_s // epoch_s)
    if not hypnogram.loc[hypnogram["epoch"] == epoch, "left_out"].eq("").any():
        yield Text("This epoch was not searched for eye movements.")
        return
    movements = result.rows_of("movements", recording)
    sizes = movements.loc[movements["epoch"] == epoch, "kind"].value_counts()
    yield Text(f"Eye movements here: {', '.join(f'{kind} {sizes.get(kind, 0)}' for kind in KINDS)}.")
    if "gaussians" in result.tables:
        means = _seconds(result, recording).iloc[epoch * epoch_s : (epoch + 1) * epoch_s].mean()
        names = classes_of("wake_nrem_rem")
        yield Figure("Sleep depth", stage_probabilities([means[f"wake_nrem_rem:{n}"] for n in names], names))


def _seconds(result: EyeResult, recording: str) -> pd.DataFrame:
    return result.tables[night_table(result.tables["recordings"]["recording"].tolist().index(recording))]


def _scored_stages(hypnogram: pd.DataFrame) -> list[str]:
    return hypnogram["scored"].tolist() if hypnogram["scored"].isin(STAGES).any() else []


def signal_units(result: EyeResult) -> tuple[str, str]:
    """Of the movements' peaks, and of delta."""
    return ("scaled", "relative") if result.tables["recordings"]["relative_amplitude"].any() else ("µV", "µV")


def eog_section(result: EyeResult, choices: Choices) -> Iterator[Block]:
    yield Text(
        "The paper does not describe its detector, so this one is a reconstruction. Look through a few "
        "epochs before you rely on its counts."
    )
    selection = Selection(result, choices)
    yield selection.choose_recording("recordings")
    hypnogram, movements = (selection.rows(t) for t in ("hypnogram", "movements"))
    variety = movements.groupby("epoch")["kind"].agg(["nunique", "size"]).sort_values(["nunique", "size"])
    default = variety.index[-1] if len(variety) else hypnogram["left_out"].eq("").argmax()
    slider = choices.slider("epoch", "Epoch", 0, len(hypnogram) - 1, 1, int(default))
    yield slider
    epoch, epoch_s = hypnogram.iloc[int(slider.value)], result.parameters.epoch_s
    if epoch["left_out"]:
        yield Text(f"Epoch {epoch['epoch']} was left out: {REASONS[epoch['left_out']]}.")
        return
    setup, source = (
        selection.rows("recordings").iloc[0],
        selection.source,
    )
    channels, start_s = list(filter(None, setup[["eog", "second_eog"]])), int(epoch["epoch"]) * epoch_s
    samples = read_signals(source.open(), result.parameters, channels, start_s, start_s + epoch_s)
    onsets_s = movements["onset_s"]
    own = movements[(onsets_s + movements["duration_s"] > start_s) & (onsets_s < start_s + epoch_s)]
    yield Figure(
        f"Epoch {epoch['epoch']} ({stage_title(epoch['scored'])}), with {counted(len(own), 'movement')}",
        figures.eog_figure(samples, channels, setup["unit"], start_s, own, TimeAxis(source.clock)),
        f"A blink returns within {BLINK_S:g} s, a saccade rises within {SACCADE_RISE_S:g} s and stays, and a "
        f"slow movement takes over {SLOW_RISE_S:g} s to rise. The kinds are shapes: in REM sleep, a quick "
        "movement there and back counts as a blink.",
        recording=selection.recording,
    )


def signals_section(result: EyeResult, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("recordings")
    options = {"mapped": "Smoothed and mapped", "peaks": "Largest amplitude each second"}
    form = choices.select("form", "Movements", options)
    yield form
    seconds, peaks = _seconds(result, selection.recording), form.value == "peaks"
    span = choices.span(len(seconds), 60)
    yield span
    yield Figure(
        f"Signals of {selection.recording}",
        figures.signals_figure(
            seconds,
            _scored_stages(selection.rows("hypnogram")),
            result.parameters.epoch_s,
            span,
            TimeAxis(selection.source.clock),
            units=signal_units(result),
            peaks=peaks,
        ),
        (
            "Each peak is a movement of that kind, before any smoothing."
            if peaks
            else f"A kind's activity is 0 with no such movement within {result.parameters.smoothing_s // 2} "
            "s, and nears 1 with a few large ones."
        )
        + (" Delta is the EEG's peak to peak in 0.5–3 Hz." if seconds["delta"].notna().any() else "")
        + " A break in a line is an epoch that was left out.",
        recording=selection.recording,
    )


def depth_section(result: EyeResult, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording("recordings")
    grouping = choices.select("grouping", "Classes", GROUPING_TITLES, "wake_nrem_rem")
    yield grouping
    seconds, hypnogram = _seconds(result, selection.recording), selection.rows("hypnogram")
    span = choices.span(len(seconds), 60)
    yield span
    hypnograms = {"Scorer": _scored_stages(hypnogram)}
    if grouping.value == "stages":
        hypnograms["Model"] = hypnogram["predicted"].tolist()
    flattered = not selection.rows("agreement")["held_out"].all()
    yield Figure(
        f"Sleep depth of {selection.recording}",
        figures.depth_figure(
            seconds,
            cast(Grouping, grouping.value),
            {title: stages for title, stages in hypnograms.items() if stages},
            result.parameters.epoch_s,
            span,
            TimeAxis(selection.source.clock),
        ),
        "The height of a colour is the probability of its class in that second. The model takes its signals "
        "for independent, and so is surer than it should be."
        + (" It was trained on this subject." if flattered else ""),
        recording=selection.recording,
    )
