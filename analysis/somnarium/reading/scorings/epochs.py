"""Lay stages that have their own times on a grid of epochs."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from somnarium.basics.limits import MAX_DURATION_S
from somnarium.basics.words import counted, duration_text
from somnarium.errors import InputError
from somnarium.reading.scorings.stages import STAGES, UNSCORED
from somnarium.reading.scorings.timeline import Mark

DEFAULT_EPOCH_S = 30.0
JITTER_S = 0.51  # Clock times are rounded to the second.


def on_grid(
    spans: Sequence[tuple[float, float, str]], origin_s: float, epoch_s: float, n_epochs: int
) -> tuple[list[str | None], int]:
    """The stage that covers most of each epoch, and the number of epochs that hold more than one.

    `spans` are (start, stop, stage), in order and not overlapping. An epoch that is mostly uncovered is
    None, and a tie goes to the stage that the epoch begins with.
    """
    edges = origin_s + epoch_s * np.arange(n_epochs + 1)
    cover = np.zeros((len(STAGES) + 1, n_epochs))
    for row, stage in enumerate(STAGES):
        if own := [(start, stop) for start, stop, label in spans if label == stage]:
            bounds = np.array(own)
            before = np.concatenate([[0], np.cumsum(bounds[:, 1] - bounds[:, 0])])
            elapsed = np.interp(edges, bounds.ravel(), np.repeat(before, 2)[1:-1])
            begins_with = np.searchsorted(bounds.ravel(), edges[:-1] + 1e-6) % 2
            cover[row] = np.diff(elapsed) + 1e-5 * begins_with
    mixed = int(((cover > JITTER_S).sum(axis=0) > 1).sum())
    cover[-1] = np.where(cover.sum(axis=0) < epoch_s / 2 - 1e-4, epoch_s, 0)
    names = [*STAGES, None]
    return [names[row] for row in cover.argmax(axis=0)], mixed


def epoch_length(staged: Sequence[Mark]) -> float:
    """The length that most rows have, or else the longest that divides all of them."""
    lengths = [mark.duration or after.onset - mark.onset for mark, after in pairwise(staged)]
    lengths = [length for length in lengths or [staged[0].duration] if length > 0]
    if not lengths:
        return DEFAULT_EPOCH_S
    usual, count = Counter(round(length, 1) for length in lengths).most_common(1)[0]
    if usual < 0.95:
        raise InputError(
            f"Most rows last {usual:g} s; expected epochs of 1 to 30 s. Are the times in seconds?"
        )
    boundaries = np.array([mark.onset - staged[0].onset for mark in staged] + lengths)
    for length in range(30, 1, -1):
        misfit = np.abs((boundaries + length / 2) % length - length / 2)
        if misfit.max() <= min(JITTER_S, length / 10) and (
            length in (30, 20) or length <= min(lengths) + 0.5
        ):
            return length
    return usual if usual <= 30 and 2 * count > len(lengths) else 1


def stage_spans(
    staged: Sequence[Mark], epoch_s: float, end_s: float | None, warnings: list[str]
) -> list[tuple[float, float, str]]:
    """Without a duration, a row lasts one epoch if rows come every epoch, and else until the next."""
    repeats = sum(mark.label == after.label for mark, after in pairwise(staged))
    changes_only = 2 * repeats < len(staged) - 1 and any(
        b.onset - a.onset > epoch_s + 1 for a, b in pairwise(staged)
    )
    if changes_only and not staged[-1].duration and end_s is None:
        warnings.append("The file does not say when its last stage ends. It is given one epoch.")
    spans: list[tuple[float, float, str]] = []
    overlaps = 0
    for mark, following in zip(staged, [*(mark.onset for mark in staged[1:]), end_s], strict=True):
        open_ended = following is not None and (changes_only or end_s is not None)
        stop = mark.onset + (
            mark.duration or (max(following - mark.onset, 0) if following and open_ended else epoch_s)
        )
        rest = []
        while spans and spans[-1][1] > mark.onset:
            start, old_stop, stage = spans.pop()
            clash = (
                stage not in (mark.label, UNSCORED)
                and min(old_stop, stop) - max(start, mark.onset) > JITTER_S
            )
            if clash and abs(start - mark.onset) < 1e-6:
                where = f"Line {mark.line}" if mark.line else "The file"
                raise InputError(
                    f"{where} gives a second stage for {mark.onset:g} s: both {stage} and {mark.label}."
                )
            overlaps += clash
            if old_stop > stop + JITTER_S:
                rest.append((max(start, stop), old_stop, stage))
            if start < mark.onset:
                spans.append((start, mark.onset, stage))
        spans += [(mark.onset, stop, mark.label), *reversed(rest)]
    if overlaps:
        warnings.append(f"Stages overlap in {counted(overlaps, 'place')}. The one that begins later is kept.")
    return spans


def epoch_count(spans: Sequence[tuple[float, float, str]], origin_s: float, epoch_s: float) -> int:
    span_s = spans[-1][1] - origin_s
    if not span_s <= MAX_DURATION_S:
        raise InputError(
            f"The scoring ends after {duration_text(min(span_s, 1e15))}; the limit is 7 days. Are its times "
            "in seconds?"
        )
    return max(1, math.floor(span_s / epoch_s + 0.5))
