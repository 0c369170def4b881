"""Event-based scoring by the rules of SzCORE (Dan et al. 2024, Epilepsia, doi:10.1111/epi.18113)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from somnarium.basics.arrays import Booleans, Floats
from somnarium.methods.seizures.marks import Stretch

BEFORE_S, AFTER_S, MERGED_UNDER_S, LONGEST_S = 30, 60, 90, 300
_TICKS_A_SECOND = 10  # The precision of SzCORE's own implementation.


class EventCounts(NamedTuple):
    seizures: int
    detected: int
    false_alarms: int


def count_events(
    seizures: Sequence[Stretch], alarms: Sequence[Stretch], doubtful: Sequence[Stretch] = ()
) -> EventCounts:
    """A seizure is detected by any alarm from 30 s before it to 60 s after it. Any other alarm is false.

    Both are in order of time, without overlaps. An alarm that touches a `doubtful` stretch is not false.

    >>> count_events([(1000, 1060)], [(0, 3600)])
    EventCounts(seizures=1, detected=1, false_alarms=11)
    """
    tolerated, raised = _events(seizures) + np.array([-BEFORE_S, AFTER_S]), _events(alarms)
    excused = np.vstack([tolerated, np.reshape(doubtful, (-1, 2))])
    return EventCounts(
        len(tolerated), int(_meets(tolerated, raised).sum()), int((~_meets(raised, excused)).sum())
    )


def _events(stretches: Sequence[Stretch]) -> Floats:
    """(events, 2): stretches under 90 s apart are merged, and then cut into pieces of at most 5 minutes."""
    merged: list[Stretch] = []
    for start_s, stop_s in stretches:
        if merged and start_s - merged[-1][1] < MERGED_UNDER_S:
            merged[-1] = merged[-1][0], stop_s
        else:
            merged.append((start_s, stop_s))
    pieces = []
    for start_s, stop_s in merged:
        cut_s = start_s
        while stop_s - cut_s > LONGEST_S:
            pieces.append((cut_s, cut_s + LONGEST_S))
            cut_s += LONGEST_S
        pieces.append((cut_s, stop_s))
    return np.array(pieces, dtype=float).reshape(-1, 2)


def _meets(events: Floats, others: Floats) -> Booleans:
    own, other = np.round(events * _TICKS_A_SECOND)[:, None], np.round(others * _TICKS_A_SECOND)
    shared = np.minimum(own[..., 1], other[:, 1]) - np.maximum(own[..., 0], other[:, 0])
    return np.asarray((shared > 0).any(axis=1))
