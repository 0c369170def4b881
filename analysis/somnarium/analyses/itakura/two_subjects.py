"""The sections on two subjects: their distances through a stage, their spectra, and one pair of epochs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.analyses.itakura import figures
from somnarium.analyses.itakura.groups import groups_of, subjects_in
from somnarium.analyses.itakura.pairs import reduced
from somnarium.analyses.itakura.wording import Compared
from somnarium.basics.arrays import Floats
from somnarium.basics.words import counted
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.reporting.selectors import Selection
from somnarium.methods.autoregression.distance import paired_distances
from somnarium.methods.autoregression.fits import standardised
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.theme import stage_title

PAPER_STAGES = ("N2", "R")


def subject_titles(result: Compared) -> dict[str, str]:
    groups = groups_of(result.tables["recordings"])
    return {subject: subject + (f" ({group})" if group else "") for subject, group in groups.items()}


def opening_stage(stages: pd.Series) -> str:
    """Return N2, on which the paper dwells, unless another stage has over twice as much to show."""
    counts = stages.value_counts()
    return "N2" if 2 * counts.get("N2", 0) >= counts.max() else str(counts.idxmax())


def draw(result: Compared, choices: Choices) -> Iterator[Block]:
    parameters, titles, epochs = result.parameters, subject_titles(result), result.tables["epochs"]
    first = choices.select("first", "First subject", titles, single_subjects=True)
    yield first
    others = {subject: title for subject, title in titles.items() if subject != first.value}
    second = choices.select("second", "Second subject", others, list(others)[-1], single_subjects=True)
    yield second
    both = [epochs[epochs["subject"] == chosen.value] for chosen in (first, second)]
    if (shared := both[0][both[0]["stage"].isin(both[1]["stage"].unique())]).empty:
        yield Text("These two subjects have no stage in common.")
        return
    selection = Selection(result, choices)
    yield selection.choose_stage(shared, opening_stage(shared["stage"]))
    both = [selection.rows(of_subject).iloc[: parameters.max_pairs] for of_subject in both]
    distances = paired_distances(*(reduced(own, parameters) for own in both))
    typical = int(np.argsort(distances)[len(distances) // 2])
    slider = choices.slider("pair", "Pair", 0, len(distances) - 1, 1, typical)
    yield slider
    pair, rate_hz = int(slider.value), float(result.tables["recordings"]["rate_hz"].iloc[0])
    yield Figure(
        _series_title(first.value, second.value, selection.stage, distances),
        figures.series_figure(distances, both[0], parameters.epoch_s, selection.stage, pair),
        "Each point compares one subject's k-th usable epoch of the stage with the other's. At 0 their "
        "spectra have the same shape. The dotted line is the pair that is shown below.",
    )
    models = {own["subject"].iloc[0]: own.iloc[: len(distances)] for own in both}
    yield Figure(
        "AR spectra of all the pairs",
        figures.spectra_figure(models, rate_hz),
        "Median and quartiles. Each epoch is scaled to a power of 1, since the distance ignores gain.",
        half=True,
    )
    yield Figure(
        f"AR spectra of pair {pair}, at a distance of {numbers.plain(float(distances[pair]))}",
        figures.spectra_figure({name: own.iloc[[pair]] for name, own in models.items()}, rate_hz),
        "All frequencies count alike in the distance, however little power they hold.",
        half=True,
    )
    for rank, own in enumerate(both):
        yield _epoch(result, own.iloc[pair], rank)


def paper_stages(result: Compared, _: Choices) -> Iterator[Block]:
    """Özbek et al. 2024, Figures 2–7, without a choice, so that the offline report has both stages."""
    parameters, epochs, means = result.parameters, result.tables["epochs"], result.tables["subject_distances"]
    group_of, titles = groups_of(result.tables["recordings"]), subject_titles(result)
    yield Text(
        "As in the paper, the distances through each stage are shown within each of two groups and between "
        "them. These subjects are the first by name, and stand for no group. A stage's figures share a scale."
    )
    for stage in PAPER_STAGES:
        if not (subjects := subjects_in(means[means["stage"] == stage], group_of)):
            yield Text(f"No two subjects have {stage_title(stage)} in common.")
            continue
        in_stage = (
            epochs[epochs["stage"] == stage].groupby("subject").head(parameters.max_pairs or len(epochs))
        )
        epochs_of = dict(list(in_stage.groupby("subject")))
        series = {
            pair: paired_distances(*(reduced(epochs_of[subject], parameters) for subject in pair))
            for pair in _example_pairs(group_of[subjects])
        }
        every = np.concatenate([[0], *series.values()])
        for (first, second), distances in series.items():
            figure = figures.series_figure(distances, epochs_of[first], parameters.epoch_s, stage)
            yield Figure(
                _series_title(titles[first], titles[second], stage, distances),
                figure.update_yaxes(range=[1.05 * every.min(), 1.05 * every.max()]).update_layout(height=220),
                single_subjects=True,
            )


def _example_pairs(group_of: pd.Series) -> list[tuple[str, str]]:
    """Two subjects of each of the first two groups, and then one of each."""
    groups = [members.index.tolist() for _, members in group_of.groupby(group_of, sort=False)][:2]
    within = [(members[0], members[1]) for members in groups if len(members) > 1]
    return within + ([(groups[0][0], groups[1][0])] if len(groups) > 1 else [])


def _series_title(first: str, second: str, stage: str, distances: Floats) -> str:
    return (
        f"{first} against {second} in {stage_title(stage)}: mean {numbers.plain(float(distances.mean()))} "
        f"over {counted(len(distances), 'pair')}"
    )


def _epoch(result: Compared, epoch: pd.Series, rank: int) -> Figure:
    recordings, source = result.tables["recordings"], result.sources[epoch["recording"]]
    setup = recordings[recordings["recording"] == source.name].iloc[0]
    parameters, number = result.parameters, int(epoch["epoch"])
    modelled = Epochs.given(
        Task(parameters, source, {}), [setup["channel"]], [number], float(setup["rate_hz"])
    )
    samples, track = modelled.data[0], None
    if parameters.estimator == "kalman":
        from somnarium.methods.autoregression.kalman import kalman_track  # numba takes a second to import.

        track = kalman_track(standardised(samples.T)[0], int(setup["order"]), parameters.noise_ratio)
    times_s = number * modelled.epoch_s + np.arange(len(samples)) / modelled.rate_hz
    return Figure(
        f"{source.name}, epoch {epoch['epoch']}",
        figures.epoch_figure(samples[:, 0], track, times_s, modelled.unit, rank, TimeAxis(source.clock)),
        f"{setup['channel']}, as it was modelled."
        + (" Below it, the Kalman filter's coefficients." if track is not None else ""),
        half=True,
        recording=source.name,
    )
