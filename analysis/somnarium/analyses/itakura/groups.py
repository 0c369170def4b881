"""What the matrix of subjects says of their groups: the tests, each subject's distance to each, and a map."""

from dataclasses import asdict

import numpy as np
import pandas as pd

from somnarium.analyses.itakura.pairs import subject_matrix
from somnarium.analyses.itakura.parameters import ItakuraParameters
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Job, Tables
from somnarium.methods.autoregression.embedding import plane, squared_lengths
from somnarium.methods.statistics.paired import holm
from somnarium.methods.statistics.permutation import FEWEST_FOR_LOCATION, group_test, spreads
from somnarium.pages.figures.theme import stages_among

_COLUMNS = {
    "group_spreads": ["stage", "group", "n_subjects", "spread"],
    "group_distances": ["subject", "stage", "group", "n_subjects", "distance"],
    "embedding": ["stage", "subject", "x", "y", "share_shown"],
}
_TEST_COLUMNS = [
    *("stage", "n_subjects", "within", "between", "p", "smallest_p", "n_permutations", "exact", "difference"),
    *("p_holm", "smallest_p_holm", "welch", "spread_f", "p_spread", "p_spread_holm"),
]


def group_tables(job: Job[ItakuraParameters], means: pd.DataFrame, recordings: pd.DataFrame) -> Tables:
    group_of = groups_of(recordings)
    rows: dict[str, list[tuple[object, ...]]] = {name: [] for name in _COLUMNS}
    tests, alone = [], set()
    for stage in stages_among(means["stage"].unique()):
        own = means[means["stage"] == stage]
        matrix = subject_matrix(own, subjects := subjects_in(own, group_of))
        if len(subjects) > 2:
            points, share = plane(matrix.to_numpy())
            rows["embedding"] += [
                (stage, s, *point, share) for s, point in zip(subjects, points, strict=True)
            ]
        groups = group_of[subjects].loc[lambda names: names != ""]
        sizes = groups.value_counts()
        alone |= set(sizes.index[sizes < FEWEST_FOR_LOCATION])
        tested = groups[groups.map(sizes) >= FEWEST_FOR_LOCATION]
        among, names = matrix.loc[tested.index, tested.index].to_numpy(), tested.tolist()
        test = group_test(
            squared_lengths(among), names, job.parameters.permutations, job.rng("groups", stage)
        )
        if test.n_permutations:
            tests.append(
                {"stage": stage, "n_subjects": len(tested)} | _pair_means(among, names) | asdict(test)
            )
            by_group = spreads(squared_lengths(among), names).items()
            rows["group_spreads"] += [(stage, group, sizes[group], spread) for group, spread in by_group]
        others = matrix.mask(np.eye(len(subjects), dtype=bool))
        for group, members in groups.groupby(groups):
            to_group = others[members.index]
            summaries = zip(subjects, to_group.count(axis=1), to_group.mean(axis=1), strict=True)
            rows["group_distances"] += [(s, stage, group, n, mean) for s, n, mean in summaries if n]
    tables = {name: pd.DataFrame(rows[name], columns=columns) for name, columns in _COLUMNS.items()}
    if tests:
        _note_doubts(job, recordings)
    if tests and alone:
        job.add_note("groups_of_one_not_tested", groups=sorted(alone))
    return {"groups": _adjusted(pd.DataFrame(tests, columns=_TEST_COLUMNS))} | tables


def _pair_means(distances: Floats, groups: list[str]) -> dict[str, float]:
    same = np.array(groups)[:, None] == np.array(groups)
    within = distances[same & ~np.eye(len(groups), dtype=bool)]
    return {"within": within.mean(), "between": distances[~same].mean()}


def _adjusted(tests: pd.DataFrame) -> pd.DataFrame:
    """The finding draws on location and spread in every stage, so all of them are one family."""
    p = tests[["p", "p_spread"]].to_numpy(float)
    smallest = np.where(np.isnan(p), np.nan, tests[["smallest_p"]].to_numpy(float))
    adjusted = holm(p.ravel()).reshape(p.shape)
    return tests.assign(
        difference=tests["between"] - tests["within"],
        p_holm=adjusted[:, 0],
        p_spread_holm=adjusted[:, 1],
        smallest_p_holm=holm(smallest.ravel()).reshape(p.shape)[:, 0],
    )


def groups_of(recordings: pd.DataFrame) -> pd.Series:
    """Each subject's group, ordered by group, with those who have none last."""
    subjects = recordings.drop_duplicates("subject").assign(last=lambda own: own["group"] == "")
    return subjects.sort_values(["last", "group", "subject"]).set_index("subject")["group"]


def subjects_in(means: pd.DataFrame, group_of: pd.Series) -> list[str]:
    present = {*means["first"], *means["second"]}
    return [subject for subject in group_of.index if subject in present]


def _note_doubts(job: Job[ItakuraParameters], recordings: pd.DataFrame) -> None:
    if ungrouped := recordings.loc[recordings["group"] == "", "subject"].unique().tolist():
        job.add_note("ungrouped_subjects_not_tested", subjects=ungrouped)
    job.note_files_as_subjects("the test finds differences that are not there")
    grouped = recordings[recordings["group"] != ""]
    for column in ("stored_rate_hz", "channel", "prefilter"):
        if len({frozenset(own) for _, own in grouped.groupby("group")[column]}) > 1:
            job.add_note("groups_differ_in_equipment", column=column)
