"""The sections of the page that need only the scorings."""

from collections.abc import Iterator

import numpy as np

from somnarium.analyses.superstatistics import figures
from somnarium.analyses.superstatistics.hypnograms import matrix_of
from somnarium.analyses.superstatistics.signal_sections import Analysed
from somnarium.framework.reporting.selectors import Selection
from somnarium.methods.superstatistics.markov import simulate_hypnogram
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table
from somnarium.pages.figures.theme import stage_title

_FURTHEST = 10


def transitions(result: Analysed, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    recording = selection.choose_one_or_all("phases", "All pooled")
    yield recording
    table = selection.rows("night_transitions" if recording.value else "transitions")
    captions = {
        "epoch": (
            "The chance of each stage in the next epoch. Each row adds up to 1, and the diagonal is how "
            "firmly a stage holds."
        ),
        "phase": (
            "Where sleep goes when it leaves a stage. Nothing is counted across a gap, or an unscored or "
            "movement epoch."
        ),
    }
    for level, caption in captions.items():
        yield Figure(
            f"From {level} to {level}", figures.transition_figure(matrix_of(table, level)), caption, half=True
        )


def markov(result: Analysed, choices: Choices) -> Iterator[Block]:
    tables, epoch_s = result.tables, result.parameters.epoch_s
    yield Figure(
        "Real and simulated phase lengths",
        figures.phase_length_figure(tables["phase_lengths"], epoch_s),
        (
            f"The coloured line is real. The dashed line is the mean of {result.parameters.simulations} "
            "simulated studies, and the band holds 95% of them."
        ),
    )
    minutes = {
        "real_median_epochs": "Median, real (min)",
        "simulated_median_epochs": "Median, simulated (min)",
    }
    yield Table(
        "Do phases last as a Markov chain's would?",
        tables["markov"].assign(stage=tables["markov"]["stage"].map(stage_title)),
        {
            "stage": "Stage",
            "n_phases": "Phases",
            **minutes,
            "largest_gap": "Largest gap",
            "p_holm": "p (Holm)",
        },
        (
            "The largest gap between the two lines is ranked among the simulated studies', whose number "
            "sets the least possible p. These studies keep each night's own transition counts, so a small p "
            "does not come from nights that differ: sleep has a longer memory, or changes through the night."
        ),
        {
            **dict.fromkeys(minutes, lambda epochs: f"{epochs * epoch_s / 60:.1f}"),
            "largest_gap": numbers.percent,
            "p_holm": numbers.p_value,
        },
    )
    yield from _simulated_nights(result, choices)


def _simulated_nights(result: Analysed, choices: Choices) -> Iterator[Block]:
    tables, epoch_s = result.tables, result.parameters.epoch_s
    selection = Selection(result, choices)
    yield selection.choose_recording("phases")
    draw = choices.slider("draw", "Draw", 1, 100, 1, 1)
    yield draw
    phases = selection.rows("phases")
    first, last = phases.iloc[0], phases.iloc[-1]
    real = selection.rows("stages")["stage"].tolist()[
        first["first_epoch"] : last["first_epoch"] + last["n_epochs"]
    ]
    counts, rng = (
        matrix_of(tables["transitions"], "epoch"),
        np.random.default_rng([result.parameters.seed, int(draw.value)]),
    )
    simulated = {f"Simulated {k}": simulate_hypnogram(counts, real[0], len(real), rng) for k in (1, 2)}
    yield Figure(
        f"{selection.recording} beside two simulated nights",
        figures.hypnogram_stack({"Real": real, **simulated}, epoch_s),
        (
            "A simulated night draws each epoch's stage from the pooled matrix, and remembers only the "
            "epoch before. It knows nothing of cycles or of the time of night."
        ),
    )


def distances(result: Analysed, choices: Choices) -> Iterator[Block]:
    table, group = result.tables["distances"], result.parameters.reference_group
    yield Figure(
        f"Each night's distance from {f'the group {group}' if group else 'the other subjects'}",
        figures.distance_figure(table, np.random.default_rng(0)),
        (
            "Each dot is a night. At 0 its epoch-to-epoch matrix is the reference's, and at 1 they share no "
            "transition. A night's own subject is never in its reference. Short nights lie further away by "
            "chance."
        ),
    )
    yield Table(
        "The nights that lie furthest away",
        table.head(_FURTHEST),
        {
            "recording": "Recording",
            "subject": "Subject",
            **({"group": "Group"} if table["group"].ne("").any() else {}),
            "distance": "Distance",
            "n_transitions": "Transitions",
        },
        "This describes a night, and is no validated measure of sleep quality.",
    )
