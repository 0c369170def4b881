"""A study's one table of its current measures, from all analyses."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from somnarium.analyses import ANALYSES
from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.inputs.sources import Source
from somnarium.framework.measures.table import MEASURES, OWN_COLUMNS, design_table, with_design
from somnarium.measuring.parameters import StudyParameters
from somnarium.questions.question import Question
from somnarium_web.archive.models import Study
from somnarium_web.runs.changes import check_inputs
from somnarium_web.runs.models import Change, Run, RunInput
from somnarium_web.runs.scope import eligible
from somnarium_web.work.jobs import State

# They change no night's numbers.
_OF_COMPARISONS = StudyParameters.model_fields.keys() - {"seed"}


class StudyMeasures:
    """Each analysis's latest run on the whole study sets the settings, or else its latest run.

    A night's numbers come from its newest run with those settings. Its design is as the study has it now.
    """

    def __init__(self, study: Study) -> None:
        self.study = study

    @cached_property
    def table(self) -> pd.DataFrame:
        inputs = RunInput.objects.filter(pk__in=self._latest_inputs())
        check_inputs(inputs)
        nights = defaultdict(list)
        for run, *night in inputs.values_list("run", "name", "recording__name", "change"):
            nights[run].append(night)
        pieces = [_rows_of(run, nights[run.pk]) for run in self._runs if run.pk in nights]
        return with_design(
            concatenate_tables(pieces) if pieces else pd.DataFrame(columns=OWN_COLUMNS), self.design
        )

    @cached_property
    def design(self) -> pd.DataFrame:
        recordings = self.study.recordings.for_lists().filter(set_aside="").select_related("subject")
        return design_table(
            Source(
                name=own.name,
                subject=own.subject.described,
                condition=own.condition,
                night=own.night,
                columns=own.columns,
            )
            for own in recordings
        )

    def require_some(self) -> pd.DataFrame:
        if self.table.empty:
            raise InputError(
                "The study has no measures yet. Run an analysis on it, such as the sleep summary."
            )
        return self.table

    def cautions(self, question: Question) -> Iterator[str]:
        """What a reader must know of the nights that the question is about."""
        rows = question.chosen(self.require_some())
        asked = set(Question(effect=question.effect, nights=question.nights).chosen(self.design)["recording"])
        for name, own in rows.groupby("analysis", sort=False):
            title = ANALYSES[name].title if name in ANALYSES else name
            if len(stale := own.loc[~own["up_to_date"], "recording"].unique()):
                yield f"{title} is out of date for {_named(list(stale))}, and its earlier numbers are used."
            suitable = (
                eligible(self.study, ANALYSES[name]).values_list("name", flat=True)
                if name in ANALYSES
                else []
            )
            measured = set(self.table.loc[self.table["analysis"] == name, "recording"])
            if lacking := [night for night in suitable if night in asked - measured]:
                yield f"{title} has no numbers for {_named(lacking)}."
        if aside := list(self.study.recordings.exclude(set_aside="").values_list("name", flat=True)):
            yield f"Set aside, and in no answer: {_named(aside)}."
        predicted = self.study.recordings.filter(by_model=True).values_list("name", flat=True)
        if used := sorted(set(predicted) & set(rows["recording"])):
            yield f"A model predicted the stages of {_named(used)}."

    @cached_property
    def _runs(self) -> list[Run]:
        """Those with the settings that count, by analysis and then from the newest."""
        by_analysis: dict[str, list[Run]] = defaultdict(list, {name: [] for name in ANALYSES})
        runs = self.study.runs.filter(state=State.DONE, output__tables__name=MEASURES)
        for run in runs.defer("stored_record").select_related("output"):
            by_analysis[run.analysis_name].append(run)
        kept = []
        for own in filter(None, by_analysis.values()):
            leading = next((run for run in own if run.scope.is_whole_study), own[0])
            kept += [run for run in own if _settings(run) == _settings(leading)]
        return kept

    def _latest_inputs(self) -> list[int]:
        inputs = RunInput.objects.filter(run__in=self._runs, recording__deleted_at=None)
        newest = inputs.order_by("run__analysis_name", "recording_id", "-run_id")
        return list(newest.distinct("run__analysis_name", "recording_id").values_list("pk", flat=True))


def _settings(run: Run) -> dict[str, Any]:
    return {name: value for name, value in run.stored_parameters.items() if name not in _OF_COMPARISONS}


def _rows_of(run: Run, nights: list[list[str]]) -> pd.DataFrame:
    """`nights` has each one's name in the run, its name now, and its `Change`."""
    known = pd.DataFrame(nights, columns=["recording", "name_now", "change"])
    rows = run.tables[MEASURES]
    rows = rows[[name for name in rows if name in OWN_COLUMNS]].merge(known, on="recording")
    is_current = (rows.pop("change") != Change.NIGHT.value) & (not run.correction_texts)
    return rows.assign(
        recording=rows.pop("name_now"), analysis=run.analysis_name, run=run.pk, up_to_date=is_current
    )


def _named(nights: list[str]) -> str:
    return f"{counted(len(nights), 'night')} ({listed(nights, most=6)})"
