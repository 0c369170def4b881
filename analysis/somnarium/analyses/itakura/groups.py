"""What the matrix of subjects says of their groups: the test, each subject's distance to each, and a map."""

from dataclasses import asdict, fields

import numpy as np
import pandas as pd

from somnarium.analyses.itakura.pairs import subject_matrix
from somnarium.analyses.itakura.parameters import ItakuraParameters
from somnarium.basics.words import listed
from somnarium.framework.analysis import Job, Tables
from somnarium.methods.autoregression.embedding import plane
from somnarium.methods.statistics.paired import holm
from somnarium.methods.statistics.permutation import GroupTest, group_test
from somnarium.pages.figures.theme import stages_among

_COLUMNS = {
    "groups": ["stage", "n_subjects", *(field.name for field in fields(GroupTest))],
    "group_distances": ["subject", "stage", "group", "n_subjects", "distance"],
    "embedding": ["stage", "subject", "x", "y", "share_shown"],
}


def group_tables(job: Job[ItakuraParameters], means: pd.DataFrame, recordings: pd.DataFrame) -> Tables:
    group_of = groups_of(recordings)
    rows: dict[str, list[tuple[object, ...]]] = {name: [] for name in _COLUMNS}
    for stage in stages_among(means["stage"].unique()):
        own = means[means["stage"] == stage]
        matrix = subject_matrix(own, subjects := subjects_in(own, group_of))
        if len(subjects) > 2:
            points, share = plane(matrix.to_numpy())
            rows["embedding"] += [
                (stage, s, *point, share) for s, point in zip(subjects, points, strict=True)
            ]
        groups = group_of[subjects].loc[lambda names: names != ""]
        among = matrix.loc[groups.index, groups.index].to_numpy()
        test = group_test(among, groups.tolist(), job.parameters.permutations, job.rng("groups", stage))
        if test.n_permutations:
            rows["groups"].append((stage, len(groups), *asdict(test).values()))
        others = matrix.mask(np.eye(len(subjects), dtype=bool))
        for group, members in groups.groupby(groups):
            to_group = others[members.index]
            summaries = zip(subjects, to_group.count(axis=1), to_group.mean(axis=1), strict=True)
            rows["group_distances"] += [(s, stage, group, n, mean) for s, n, mean in summaries if n]
    tables = {name: pd.DataFrame(rows[name], columns=columns) for name, columns in _COLUMNS.items()}
    tests = tables["groups"]
    tables["groups"] = tests.assign(
        difference=tests["between"] - tests["within"],
        p_holm=holm(tests["p"]),
        smallest_p_holm=holm(tests["smallest_p"]),
    )
    if len(tests):
        _note_doubts(job, recordings)
    return tables


def groups_of(recordings: pd.DataFrame) -> pd.Series:
    """Each subject's group, ordered by group, with those who have none last."""
    subjects = recordings.drop_duplicates("subject").assign(last=lambda own: own["group"] == "")
    return subjects.sort_values(["last", "group", "subject"]).set_index("subject")["group"]


def subjects_in(means: pd.DataFrame, group_of: pd.Series) -> list[str]:
    present = {*means["first"], *means["second"]}
    return [subject for subject in group_of.index if subject in present]


def _note_doubts(job: Job[ItakuraParameters], recordings: pd.DataFrame) -> None:
    if ungrouped := recordings.loc[recordings["group"] == "", "subject"].unique().tolist():
        job.note(f"{listed(ungrouped, most=6)}: without a group, and so left out of the test.")
    job.note_files_as_subjects("the test finds differences that are not there")
    grouped = recordings[recordings["group"] != ""]
    for column, what in {
        "stored_rate_hz": "sampling rate",
        "channel": "channel",
        "prefilter": "filters",
    }.items():
        if len({frozenset(own) for _, own in grouped.groupby("group")[column]}) > 1:
            job.note(
                f"The groups differ in their recordings' {what}. A difference between them may come from the "
                "equipment, and not from the people.",
                "warning",
            )
