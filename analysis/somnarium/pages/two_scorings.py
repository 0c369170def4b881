"""Two scorings of one night, side by side."""

from collections.abc import Iterator

import numpy as np

from somnarium.basics.words import counted
from somnarium.methods.staging.agreement import agreement
from somnarium.methods.superstatistics.transitions import pair_counts, row_shares, stage_codes
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Figure, Text
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.matrices import stage_matrix
from somnarium.pages.figures.night import night_overview
from somnarium.pages.figures.theme import literal
from somnarium.reading.scorings.alignment import on_one_grid
from somnarium.reading.scorings.scoring import Scoring


def compared_scorings(
    recording: str, first: tuple[str, Scoring], second: tuple[str, Scoring], axis: TimeAxis
) -> Iterator[Block]:
    """Each scoring is placed, and comes with its name."""
    pair = on_one_grid([first[1], second[1]])
    onset_s, epoch_s = pair[0].onset_s, pair[0].epoch_s
    a, b = (stage_codes(scoring.stages) for scoring in pair)
    confusion = pair_counts(a, b)
    if not confusion.any():
        yield Text("No epoch has a sleep stage in both scorings, so they cannot be compared.", warning=True)
        return
    found = agreement(confusion)
    kappa = (
        "Cohen's κ is not defined, because both give one stage throughout."
        if np.isnan(found["kappa"])
        else f"Cohen's κ is {found['kappa']:.3f}.".replace("-", "−")
    )
    yield Text(
        f"They agree on {numbers.percent(found['accuracy'])} of the "
        f"{counted(int(confusion.sum()), 'epoch')} of {epoch_s:g} s that both have staged. {kappa} N4 counts "
        "as N3, and movement and unscored epochs are left out."
    )
    differ = [
        (onset_s + epoch * epoch_s, epoch_s) for epoch in np.flatnonzero((a != b) & (a >= 0) & (b >= 0))
    ]
    night = night_overview([first, second], {"Disagree": differ} if differ else {}, None, axis, 0)
    yield Figure("Through the night", night, "Drag across the figure to zoom.", recording=recording)
    texts = [[f"{n:,}" for n in row] for row in confusion]
    yield Figure(
        "Confusion matrix",
        stage_matrix(row_shares(confusion), texts, _title(first[0]), _title(second[0])),
        "Numbers of epochs, shaded by their share of the row. The diagonal is agreement.",
        half=True,
    )


def _title(name: str) -> str:
    """An axis has room for the end of a name, which tells two versions apart."""
    return literal(name if len(name) <= 30 else f"…{name[-29:]}")
