"""A hypnogram as a walk through the five stages. Matrices are in the order of SLEEP_STAGES."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from somnarium.basics.arrays import Floats, Integers
from somnarium.reading.scorings.stages import SLEEP_STAGES

N_STAGES = len(SLEEP_STAGES)
NO_STAGE = -1


def stage_codes(stages: Iterable[str], order: tuple[str, ...] = SLEEP_STAGES) -> Integers:
    """Each stage's place in `order`.

    >>> stage_codes(["W", "R", "MOVEMENT"]).tolist()
    [0, 4, -1]
    """
    places = {stage: place for place, stage in enumerate(order)}
    return np.array([places.get(stage, NO_STAGE) for stage in stages], dtype=np.int64)


def pair_counts(rows: Integers, columns: Integers, n_rows: int = N_STAGES) -> Integers:
    """How often each pair of codes occurs. A pair with NO_STAGE in it does not count."""
    both = (rows != NO_STAGE) & (columns != NO_STAGE)
    counts = np.bincount(rows[both] * N_STAGES + columns[both], minlength=n_rows * N_STAGES)
    return counts.reshape(n_rows, N_STAGES)


def transition_counts(codes: Integers) -> Integers:
    """From each epoch (row) to the next (column)."""
    return pair_counts(codes[:-1], codes[1:])


def between_phases(counts: Integers) -> Integers:
    return counts - np.diag(np.diag(counts))


def row_shares(counts: Integers | Floats) -> Floats:
    """A row with no counts has no probabilities, and is NaN."""
    with np.errstate(invalid="ignore"):
        shares: Floats = counts / counts.sum(axis=-1, keepdims=True)
    return shares


def matrix_distance(counts: Integers, reference_counts: Integers) -> float:
    """From 0 to 1: the root of the rows' Jensen–Shannon divergence in bits, weighted by the night's epochs.

    A stage that the reference never visits is as far away as can be.
    """
    own, reference = row_shares(counts), row_shares(reference_counts)
    middle = (own + reference) / 2
    bits = (special.rel_entr(own, middle) + special.rel_entr(reference, middle)).sum(axis=1) / np.log(4)
    return float(np.sqrt(np.nan_to_num(bits, nan=1).clip(0) @ row_shares(counts.sum(axis=1))))
