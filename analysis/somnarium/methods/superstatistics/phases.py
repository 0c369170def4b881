"""Phases, the longest runs of one stage, and the trend of the hyper-parameters within them."""

from collections.abc import Sequence
from itertools import groupby, pairwise

import pandas as pd

from somnarium.methods.superstatistics.hyperparameters import HYPER_PARAMETERS
from somnarium.reading.scorings.stages import SLEEP_STAGES

SHORTEST_TREND = 3
DIRECTIONS = ("", "falling", "rising", "neither")
_ON_THE_WAY = ("R", "N1", "N2")
_WAYS = {("W", "N3"): "falling", ("N3", "W"): "rising"}


def phases_of(stages: Sequence[str]) -> pd.DataFrame:
    """stage, direction, first_epoch and n_epochs. What is no sleep stage ends a phase, and is none itself.

    REM, N1 and N2 are `falling` between W and the next N3, `rising` between N3 and the next W, and else
    `neither`. Nothing is known of the way across an epoch without a stage.

    >>> phases_of(["W", "N2", "N2", "N3", "R", "W", "N1", "W"])["direction"].tolist()
    ['', 'falling', '', 'rising', '', 'neither', '']
    """
    runs = [(stage, len(list(run))) for stage, run in groupby(stages)]
    landmarks = [stage for stage, _ in runs if stage not in _ON_THE_WAY]
    ways = pairwise(["", *landmarks, ""])
    way, first_epoch, phases = next(ways), 0, []
    for stage, n_epochs in runs:
        if stage in _ON_THE_WAY:
            direction = _WAYS.get(way, "neither")
        else:
            direction, way = "", next(ways)
        if stage in SLEEP_STAGES:
            phases.append((stage, direction, first_epoch, n_epochs))
        first_epoch += n_epochs
    return pd.DataFrame(phases, columns=["stage", "direction", "first_epoch", "n_epochs"])


def phase_lines(epochs: pd.DataFrame, phases: pd.DataFrame) -> pd.DataFrame:
    """The least-squares line of each hyper-parameter in each phase and channel.

    Both frames have a `recording` column. `slope` is per epoch, and `start` the line's value in the
    phase's first epoch. A phase needs SHORTEST_TREND epochs that have values.
    """
    rows = pd.merge_asof(
        epochs.drop(columns="stage").sort_values("epoch"),
        phases.sort_values("first_epoch"),
        left_on="epoch",
        right_on="first_epoch",
        by="recording",
    )
    rows = rows.assign(time=rows["epoch"] - rows["first_epoch"]).query("time < n_epochs")
    rows = rows.astype({"first_epoch": int, "n_epochs": int}).set_index([*phases.columns, "channel"])
    keys, names = list(rows.index.names), list(HYPER_PARAMETERS)
    rows = rows[rows.groupby(keys)["time"].transform("size") >= SHORTEST_TREND]
    means = rows.groupby(keys)[["time", *names]].mean()
    time = rows["time"] - rows.groupby(keys)["time"].transform("mean")
    slopes = rows[names].mul(time, axis=0).groupby(keys).sum().div((time**2).groupby(keys).sum(), axis=0)
    starts = means[names] - slopes.mul(means["time"], axis=0)
    lines = {name: pd.DataFrame({"slope": slopes[name], "start": starts[name]}) for name in names}
    return pd.concat(lines, names=["parameter"]).reset_index()[[*keys, "parameter", "slope", "start"]]


def mean_slopes(lines: pd.DataFrame) -> pd.DataFrame:
    """By stage, direction and hyper-parameter, from `phase_lines` with a `subject` column.

    `slope` and `se` are over phases, as in the paper, but a phase counts once however many channels it
    has. `subject_slope` and `subject_se` are over the subjects' own means.
    """
    keys = ["stage", "direction", "parameter"]
    phases = lines.groupby([*keys, "subject", "recording", "first_epoch"])["slope"].mean()
    subjects = phases.groupby([*keys, "subject"]).mean()
    table = phases.groupby(keys).agg(slope="mean", se="sem", n_phases="size")
    table = table.join(subjects.groupby(keys).agg(subject_slope="mean", subject_se="sem", n_subjects="size"))
    order = dict(zip(keys, (SLEEP_STAGES, DIRECTIONS, HYPER_PARAMETERS), strict=True))
    return table.reset_index().sort_values(keys, key=lambda column: column.map(order[column.name].index))
