"""The mixed models of stages that Hatamoto et al. (2025) report, for any analysis's values of epochs."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from somnarium.basics.long_tables import concatenate_tables
from somnarium.framework.analysis import Result, Tables
from somnarium.framework.measures.means import with_far_epochs_drawn_in
from somnarium.framework.measures.table import Measure
from somnarium.framework.notes import Note, make_note, notes_table
from somnarium.framework.reporting.sections import ResultSection
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.measuring.parameters import StudyParameters
from somnarium.measuring.stage_section import MODEL_NOTES, STAGE_MODELS, STAGE_SECTION, StageView
from somnarium.methods.statistics.comparison import Family, compare_stages
from somnarium.methods.statistics.influence import FEWEST_SPREADS
from somnarium.reading.scorings.stages import UNSCORED

MIXED_UNITS = "mixed units"


def common_unit(units: Collection[str]) -> str:
    """Return the one unit that all recordings have, or else MIXED_UNITS."""
    return next(iter(units)) if len(set(units)) == 1 else MIXED_UNITS


def in_unit(measures: Mapping[str, Measure], unit: str) -> dict[str, Measure]:
    """Return measures that are declared in µV as they are for signals in this unit."""
    return {
        name: replace(measure, unit=measure.unit.replace("µV", unit)) for name, measure in measures.items()
    }


class StageModels(MeasureSet[Any]):
    """Models the first `by_epoch` of the cohort, which an earlier set must give with its stages."""

    title: ClassVar[str]
    modelled: ClassVar[Mapping[str, Measure]]
    # The result's table whose epochs the violins show.
    epochs_table: ClassVar[str]
    log_axes: ClassVar[Collection[str]] = ()

    def __init__(self) -> None:
        self.page_sections = [
            ResultSection(
                STAGE_SECTION,
                self.title,
                lambda result, choices: self.view(result).draw(choices),
                STAGE_MODELS,
            )
        ]

    def modelled_in(self, unit: str) -> dict[str, Measure]:
        """Return the measures that are modelled where the signals have this unit."""
        return in_unit(self.modelled, unit)

    def combine_recordings(self, cohort: Cohort[StudyParameters]) -> Measured:
        if not cohort.by_epoch:
            return Measured()
        epochs, channels = cohort.by_epoch[0], cohort.main_channels
        units = channels.loc[channels["recording"].isin(epochs["recording"]), "unit"]
        unit = common_unit(units.tolist())
        measures = self.modelled_in(unit)
        for name, measure in measures.items():
            # A subject's intercept absorbs an unknown gain on a logarithmic scale, but not on a linear one.
            if units.nunique() > 1 and MIXED_UNITS in measure.unit and measure.scale == "linear":
                epochs = epochs.assign(**{name: np.nan})
        tables = stage_model_tables(epochs, cohort.job.subjects(), measures, cohort.settings)
        return Measured(tables=tables | {STAGE_MODELS: tables[STAGE_MODELS].assign(signal_unit=unit)})

    def methods(self, result: Result[StudyParameters]) -> Iterator[str]:
        if result.has_rows(STAGE_MODELS):
            yield (
                f"Within a night and stage of n epochs, any that lay over √n (at least {FEWEST_SPREADS}) "
                "trimmed standard deviations from the median was drawn in to that distance."
            )
            yield self.view(result).models_sentence()

    def view(self, result: Result[StudyParameters]) -> StageView:
        """Return what draws the models of this result."""
        measures = self.modelled_in(result.tables[STAGE_MODELS]["signal_unit"].iloc[0])
        return StageView(result.tables, self.epochs_table, measures, result.parameters, self.log_axes)


def stage_model_tables(
    epochs: pd.DataFrame, subjects: pd.DataFrame, measures: Mapping[str, Measure], parameters: StudyParameters
) -> Tables:
    """Return `marginal_means`, `contrasts`, `subject_means` and `stage_models`, each with `feature`.

    `epochs` has recording, stage and a column for each measure, and `subjects` is `Job.subjects()`.
    Unscored epochs take part only where there are no others.
    """
    epochs = with_far_epochs_drawn_in(epochs[["recording", "stage", *measures]], measures)
    epochs, shared = epochs.merge(subjects, on="recording"), []
    if (scored := epochs["stage"] != UNSCORED).any():
        unscored = epochs.loc[~epochs["subject"].isin(epochs.loc[scored, "subject"]), "subject"].unique()
        if len(unscored):
            shared.append(make_note("stage_model_without_unscored", subjects=unscored))
        epochs = epochs[scored]
    if epochs.loc[epochs["condition"] != "", "condition"].nunique() > 1:
        shared.append(make_note("stage_model_pools_conditions"))
    pieces = defaultdict(list)
    for feature, measure in measures.items():
        family: Family = "gamma" if measure.scale == "log" else "gaussian"
        tables = _tables_of(epochs.dropna(subset=feature), feature, family, parameters, shared)
        for name, table in tables.items():
            pieces[name].append(table.assign(feature=feature)[["feature", *table]])
    return {name: concatenate_tables(tables) for name, tables in pieces.items()}


def _tables_of(
    epochs: pd.DataFrame, feature: str, family: Family, parameters: StudyParameters, shared: list[Note]
) -> Tables:
    on_means = parameters.model_rows == "subject_means"
    means = epochs.groupby(["subject", "stage"], as_index=False).agg(
        **{feature: (feature, "mean")}, n_epochs=(feature, "size"), age=("age", "mean"), sex=("sex", "first")
    )
    rows, notes = _with_known_covariates(means if on_means else epochs, parameters.covariates)
    fitted = compare_stages(rows, feature, family, covariates=parameters.covariates, small_sample=on_means)
    notes += [make_note("stage_model_statement", statement=text) for text in fitted.statements]
    notes += [*_missing_stages(means), *shared]
    model = {
        "family": family,
        "formula": fitted.formula,
        "n_subjects": rows["subject"].nunique(),
        "statements": "\n".join(note.text for note in notes),
    }
    return {
        STAGE_MODELS: pd.DataFrame([model]),
        MODEL_NOTES: notes_table(("", note) for note in notes),
        "marginal_means": fitted.means,
        "contrasts": fitted.contrasts,
        "subject_means": means[["subject", "stage", feature, "n_epochs"]].rename(columns={feature: "value"}),
    }


def _with_known_covariates(rows: pd.DataFrame, covariates: list[str]) -> tuple[pd.DataFrame, list[Note]]:
    """Return the rows that have every covariate that anybody has, and a note on the other subjects."""
    notes = []
    for name in covariates:
        is_known = rows[name].notna() & (rows[name] != "")
        if is_known.any() and not is_known.all():
            lacking = rows.loc[~is_known, "subject"].unique()
            notes.append(make_note("stage_model_without_covariate", covariate=name, subjects=lacking))
            rows = rows[is_known]
    return rows, notes


def _missing_stages(means: pd.DataFrame) -> Iterator[Note]:
    everyone = means["subject"]
    for stage, present in everyone.groupby(means["stage"]):
        if len(lacking := everyone[~everyone.isin(present)].unique()):
            yield make_note("stage_missing_in_subjects", stage=stage, subjects=lacking)
