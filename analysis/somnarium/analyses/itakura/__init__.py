"""The Itakura distance between the AR models of two subjects' epochs (Özbek et al. 2024)."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.itakura import groups, night, page, pairs, settings
from somnarium.analyses.itakura.parameters import ItakuraParameters
from somnarium.framework.analysis import Analysis, Job, Part, Result, Tables, Task
from somnarium.methods.autoregression.fits import fit_epochs
from somnarium.pages.blocks import Block, Page, Section
from somnarium.reading.scorings.stages import UNSCORED


class Itakura(Analysis[ItakuraParameters]):
    name = "itakura"
    title = "Itakura distances"
    summary = (
        "Measures how far the shape of the EEG's spectrum differs between subjects, stage by stage, and "
        "tests whether groups differ in its location or its spread. A research measure."
    )
    parameters = ItakuraParameters
    main_tables = ("groups", "subject_distances", "stage_distances")
    marks_single_subjects = True
    presets = {"Özbek et al. 2024": {"estimator": "kalman", "order": 4}}

    def prepare(self, task: Task[ItakuraParameters]) -> Tables:
        return night.survey(task)

    def plan(self, job: Job[ItakuraParameters], prepared: Tables) -> Sequence[Part]:
        prepared = _compared(prepared)
        shared = {
            "rate_hz": settings.common_rate_hz(prepared),
            "order": settings.common_order(job.parameters, prepared),
        }
        usable = prepared["grid"].query("left_out == ''").groupby("recording")["epoch"]
        return [
            Part(name, spec={"channel": channel, "epochs": usable.get_group(name).tolist(), **shared})
            for name, channel in prepared["setup"][["recording", "channel"]].to_numpy()
        ]

    def compute(self, task: Task[ItakuraParameters]) -> Tables:
        return {"epochs": night.reduced_epochs(task)}

    def combine(self, job: Job[ItakuraParameters], tables: Tables) -> Tables:
        parameters, offered, tables = job.parameters, tables["setup"]["recording"], _compared(tables)
        for name in offered[~offered.isin(tables["setup"]["recording"])]:
            job.add_note("unscored_night_not_compared", name)
        recordings = job.subjects().merge(tables["setup"].drop(columns="surveyed_rate_hz"))
        recordings = recordings[recordings["recording"].isin(tables["epochs"]["recording"].unique())].assign(
            rate_hz=settings.common_rate_hz(tables), order=settings.common_order(parameters, tables)
        )
        recordings = recordings.sort_values(["subject", "night", "recording"])
        settings.note_doubts(job, recordings)
        grid = recordings[["subject", "recording"]].merge(tables["grid"])
        epochs = grid.drop(columns=["left_out", "artefact"]).merge(tables["epochs"])
        epochs.insert(4, "pair", epochs.groupby(["subject", "stage"]).cumcount())
        results = pairs.subject_tables(epochs, parameters)
        _note_what_was_compared(job, epochs, results["distances"])
        return results | {
            **groups.group_tables(job, results["subject_distances"], recordings),
            "stage_distances": pairs.stage_distances(epochs, parameters),
            "epochs": epochs,
            "aic": settings.aic_curve(tables),
            "recordings": recordings,
            "_left_out": grid[["left_out"]],
        }

    def present(self, result: Result[ItakuraParameters]) -> Page:
        return page.build(result)

    def sections(self, result: Result[ItakuraParameters]) -> Sequence[Section]:
        return page.sections(result)

    def beside_traces(
        self, result: Result[ItakuraParameters], recording: str, at_s: float
    ) -> Iterable[Block]:
        return page.beside_traces(result, recording, at_s)

    def warm_up(self) -> None:
        fit_epochs(np.sin(np.arange(100.0) ** 2)[None], 2, "kalman")


def _compared(tables: Tables) -> Tables:
    """Without the unscored nights, unless all are. They must not set the rate or the order either."""
    grid = tables["grid"]
    scored = grid.loc[grid["stage"] != UNSCORED, "recording"].unique()
    if not len(scored):
        return tables
    return tables | {
        name: tables[name][tables[name]["recording"].isin(scored)] for name in ("grid", "setup", "aic")
    }


def _note_what_was_compared(
    job: Job[ItakuraParameters], epochs: pd.DataFrame, distances: pd.DataFrame
) -> None:
    if epochs["stage"].eq(UNSCORED).all():
        job.add_note("paired_without_stages")
    if n_negative := int((distances["distance"] < 0).sum()):
        job.add_note(
            "negative_distances",
            level="warning" if n_negative > 0.05 * len(distances) else "note",
            n_negative=n_negative,
            n_distances=len(distances),
            lowest=distances["distance"].min(),
        )
