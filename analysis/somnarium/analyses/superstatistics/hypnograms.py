"""The tables that need only the scorings: phases, transitions, the Markov test and distances."""

from collections.abc import Mapping
from itertools import pairwise, product

import numpy as np
import pandas as pd

from somnarium.analyses.superstatistics.parameters import SuperstatisticsParameters
from somnarium.basics.arrays import Integers
from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.methods.sleep.limits import WHOLE_NIGHT_H
from somnarium.methods.statistics.paired import holm
from somnarium.methods.superstatistics.markov import markov_test
from somnarium.methods.superstatistics.phases import phases_of
from somnarium.methods.superstatistics.transitions import (
    between_phases,
    matrix_distance,
    row_shares,
    stage_codes,
    transition_counts,
)
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

Study = Job[SuperstatisticsParameters]


def hypnogram_tables(job: Study, grid: pd.DataFrame) -> Tables:
    """`grid` has recording, stage and left_out for every epoch. A flat or noisy epoch keeps its scorer's
    stage.
    """
    # By name, so that the order of the nights changes no random draw.
    stages = grid["stage"].mask(grid["left_out"].isin(["gap", OUTSIDE]), UNSCORED).groupby(grid["recording"])
    nights = {name: own.tolist() for name, own in stages if own.isin(SLEEP_STAGES).any()}
    if unscored := [name for name in job.sources if name not in nights]:
        job.add_note("no_transitions_without_scoring", recordings=unscored)
    _note_excerpts(job, nights)
    counts = {name: transition_counts(stage_codes(own)) for name, own in nights.items()}
    pooled = sum(counts.values(), transition_counts(stage_codes([])))
    tables = {"transitions": transition_table(pooled)}
    if not pooled.any():
        return tables
    phases = _stacked({name: phases_of(own) for name, own in nights.items()})
    tests, lengths = markov_test(phases, job.parameters.simulations, job.rng("markov"))
    tests.insert(len(tests.columns) - 1, "p_holm", holm(tests["p"]))
    tables |= {
        "night_transitions": _stacked({name: transition_table(own) for name, own in counts.items()}),
        "phases": phases,
        "markov": tests,
        "phase_lengths": lengths,
    }
    distances = _distances(job, counts)
    return tables | ({"distances": distances} if len(distances) else {})


def _note_excerpts(job: Study, nights: Mapping[str, list[str]]) -> None:
    """No file says that it was cut together, and each cut would count as a transition."""
    short = [name for name, own in nights.items() if len(own) * job.parameters.epoch_s < 3600 * WHOLE_NIGHT_H]
    if 0 < len(short) < len(nights):
        job.add_note("excerpts_among_nights", recordings=short, whole_night_h=WHOLE_NIGHT_H)
    for name, own in nights.items():
        if "N2" not in own and ("W", "N3") in pairwise(own):
            job.add_note("may_be_spliced", name)


def transition_table(counts: Integers) -> pd.DataFrame:
    """A stage that is never left has no probabilities."""
    cells, both = (
        product(["epoch", "phase"], SLEEP_STAGES, SLEEP_STAGES),
        np.stack([counts, between_phases(counts)]),
    )
    rows = [(*cell, *values) for cell, *values in zip(cells, row_shares(both).flat, both.flat, strict=True)]
    return pd.DataFrame(rows, columns=["level", "from_stage", "to_stage", "probability", "count"])


def matrix_of(transitions: pd.DataFrame, level: str) -> Integers:
    counts: Integers = transitions.loc[transitions["level"] == level, "count"].to_numpy()
    return counts.reshape(len(SLEEP_STAGES), -1)


def require_reference_group(job: Study) -> None:
    groups = sorted({source.subject.group for source in job.sources.values() if source.scoring} - {""})
    if (group := job.parameters.reference_group) and group not in groups:
        there = f"The groups are {listed(groups)}." if groups else "No scored subject has a group."
        raise InputError(f"The reference group is {quoted(group)}, and no scored subject is in it. {there}")


def _distances(job: Study, counts: Mapping[str, Integers]) -> pd.DataFrame:
    """A night's own subject is never part of its reference, which would draw the reference towards it."""
    group, subjects = job.parameters.reference_group, {name: job.sources[name].subject for name in counts}
    reference = [
        name for name, subject in subjects.items() if group in ("", subject.group) and counts[name].any()
    ]
    rows = []
    for name, subject in subjects.items():
        others = [other for other in reference if subjects[other].code != subject.code]
        if others and counts[name].any():
            distance = matrix_distance(counts[name], np.sum([counts[other] for other in others], axis=0))
            rows.append((name, subject.code, subject.group, distance, counts[name].sum(), len(others)))
        elif group and not others:
            job.add_note("alone_in_reference_group", name)
    columns = ["recording", "subject", "group", "distance", "n_transitions", "n_reference_nights"]
    return pd.DataFrame(rows, columns=columns).sort_values("distance", ascending=False, kind="stable")


def _stacked(by_recording: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(by_recording, names=["recording"]).reset_index(0).reset_index(drop=True)
