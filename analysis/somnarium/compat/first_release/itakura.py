"""How the Itakura distances differ in release 0.1.0."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from somnarium.analyses.itakura import page, wording
from somnarium.basics.words import counted
from somnarium.compat.first_release.presenter import Draw, Presenter
from somnarium.framework.analysis import Analysis, Result
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Table
from somnarium.pages.figures.theme import stage_title


class Itakura(Presenter):
    """The release made one test of groups, which mixed their location with their spread."""

    def drawings(self, analysis: Analysis[Any], result: Result[Any]) -> Mapping[str, Draw]:
        return {"groups": partial(_draw_groups, result)} if result.has_rows("groups") else {}

    def methods(self, analysis: Analysis[Any], result: Result[Any]) -> Iterator[str]:
        yield from wording.distance_sentences(result)
        if result.has_rows("groups"):
            yield (
                "The mean distance between groups less that within groups was tested, one-sided, by "
                f"permuting the subjects' groups ({wording.assignments_text(result)}), with Holm's "
                f"adjustment over {counted(len(result.tables['groups']), 'stage')}."
            )


def _draw_groups(result: Result[Any], choices: Choices) -> Iterator[Block]:
    yield from page.distances_by_group(result)
    tests = result.tables["groups"]
    probabilities = {"p": "p", "p_holm": "p (Holm)", "smallest_p_holm": "Least possible p (Holm)"}
    yield Table(
        "Permutation test",
        tests.assign(stage=tests["stage"].map(stage_title)),
        {
            "stage": "Stage",
            "n_subjects": "Subjects",
            "within": "Within",
            "between": "Between",
            "difference": "Difference",
            **probabilities,
        },
        "p is the share of ways to deal the subjects into such groups that give at least this difference. "
        "Whole subjects are dealt, never epochs. The last column is what groups of these sizes would give "
        "if they lay wholly apart. Age, sex and equipment are not allowed for.",
        dict.fromkeys(probabilities, numbers.p_value),
    )
