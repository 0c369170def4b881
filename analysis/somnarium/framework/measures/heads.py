"""A row of heads as a block of a page, with what a reader must know of its places."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from somnarium.basics.words import listed
from somnarium.framework.measures.places import FROM_THE_FILE
from somnarium.framework.measures.table import LAYOUT, PLACE
from somnarium.methods.maps.projection import angles_deg
from somnarium.pages.blocks import Block, Figure, Text
from somnarium.pages.figures.scalp import has_surface, scalp_maps
from somnarium.pages.figures.theme import stage_title, stages_among

FEWEST_MAPPED = 2
_SAME_PLACE_DEG = 1.0


def head_blocks(
    title: str, caption: str, rows: pd.DataFrame, unit: str, *, log: bool, about_zero: bool
) -> Iterator[Block]:
    """One head for each stage.

    `rows` has stage, channel, PLACE (NaN where there is none), n_subjects, value, text and is_marked.
    """
    placed = rows.dropna(subset=PLACE[0]).rename(columns={PLACE[0]: "x", PLACE[1]: "y"})
    stages = dict.fromkeys([*stages_among(placed["stage"].unique()), *placed["stage"].unique()])
    heads = {stage_title(stage): _one_at_a_place(placed[placed["stage"] == stage]) for stage in stages}
    figure = scalp_maps(heads, unit, log=log, about_zero=about_zero)
    yield Figure(title, figure, f"{caption} {_how_drawn(heads)}")
    drawn = pd.concat(heads.values())
    if len(absent := rows.loc[rows[PLACE[0]].isna(), "channel"].unique()):
        yield Text(f"Not drawn, being bipolar or of unknown position: {listed(absent, most=6)}.")
    if len(hidden := placed.loc[~placed.index.isin(drawn.index), "channel"].unique()):
        yield Text(
            f"Not drawn, since another channel has the same place: {listed(hidden, most=6)}.", warning=True
        )
    if any(channels["n_subjects"].nunique() > 1 for channels in heads.values()):
        yield Text(
            f"The channels have from {drawn['n_subjects'].min()} to {drawn['n_subjects'].max()} subjects, "
            "which alone can make a pattern.",
            warning=True,
        )


def _one_at_a_place(channels: pd.DataFrame) -> pd.DataFrame:
    """Of two references at one electrode, the channel that more subjects have."""
    channels = channels.sort_values("n_subjects", ascending=False, kind="stable")
    points = channels[["x", "y"]].to_numpy(float)
    return channels[~np.tril(angles_deg(points, points) < _SAME_PLACE_DEG, -1).any(axis=1)]


def _how_drawn(heads: Mapping[str, pd.DataFrame]) -> str:
    layouts = {name for channels in heads.values() for own in channels[LAYOUT] for name in own.split(", ")}
    sources = ["as recorded" if name == FROM_THE_FILE else f"standard {name}" for name in sorted(layouts)]
    positions = f"Positions are {listed(sources)}"
    with_surface = [has_surface(channels) for channels in heads.values()]
    if all(with_surface):
        return f"{positions}, and colours between them are interpolated."
    where = "where" if any(with_surface) else "since"
    return f"{positions}, shown as dots {where} they do not cover the head."
