"""The tables of groups and conditions in the layout of release 0.1.0, derived from today's for scripts.

Their contrasts are the first level less the second, and some are differences where today's are ratios. So
they can disagree with a result's finding in sign and in p, and no page or report shows them.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from somnarium.basics.long_tables import Table, TablesOnDemand, concatenate_tables
from somnarium.compat.column_order import in_released_order
from somnarium.compat.versions import FIRST_RELEASE, release_of
from somnarium.framework.analysis import Analysis, Tables
from somnarium.framework.measures.table import CELL, MEASURES
from somnarium.measuring.comparisons import FACTORS, compare_recordings, compared_rows
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.measuring.stage_section import STAGE_MODELS
from somnarium.questions.answer import Answer

_MODEL_COLUMNS = ["feature", "comparison", "family", "formula", "n_subjects", "statements"]
_NO_TERMS = (*CELL, "feature", "recording", "subject", "value", "measure_scale", "_effect")


@dataclass(frozen=True)
class _Layout:
    """Tables whose names begin with `prefix` hold the measures that begin with one of `features`."""

    features: tuple[str, ...]
    prefix: str = ""
    by_stage: bool = True


_STATISTICS = (
    "time_in_bed_min", "total_sleep_min", "sleep_efficiency_percent", "sleep_latency_min", "rem_latency_min",
    "wake_after_onset_min", "n1_percent", "n2_percent", "n3_percent", "rem_percent", "awakenings", "cycles",
    "arousal_index", "apnoea_hypopnoea_index",
)  # fmt: skip
_LAYOUTS = {
    "sleep-summary": [_Layout(_STATISTICS, by_stage=False), _Layout(("relative_", "absolute_"), "power_")],
    "sleep-events": [_Layout(("spindle_", "slow_wave_"))],
    "distributions": [_Layout(("tail_weight", "skew", "scale", "location"))],
    "superstatistics": [_Layout(("std", "kurtosis", "skewness", "autocorrelation"))],
}
# The release compared these by differences.
_IN_DIFFERENCES = {"sleep-summary": (*_STATISTICS, "relative_")}
_NAMES = ["models", *(f"{by}_{kind}" for by in FACTORS for kind in ("means", "contrasts", "subject_means"))]


def old_layout_among(names: Iterable[str], analysis_name: str, software_version: str) -> list[str]:
    """Return those of a run's tables that are only kept for scripts.

    In release 0.1.0 they were the answer.
    """
    if release_of(software_version) == FIRST_RELEASE:
        return []
    old = {layout.prefix + name for layout in _LAYOUTS.get(analysis_name, ()) for name in _NAMES}
    return [name for name in names if name in old]


def with_released_tables(analysis: Analysis[Any], settings: Any, tables: TablesOnDemand) -> TablesOnDemand:
    """Return a new result's tables as scripts know them: columns in their order, and the old layout last."""
    if analysis.name not in _LAYOUTS:
        return tables
    assert isinstance(analysis, MeasureAnalysis)
    derived: Tables = {}
    if answer := _answer_on_released_scales(analysis, settings, tables):
        for layout in _LAYOUTS[analysis.name]:
            derived |= _tables_in(layout, answer, tables[MEASURES])
    if STAGE_MODELS in tables:
        of_stages = tables[STAGE_MODELS].assign(comparison="stage")[_MODEL_COLUMNS]
        derived["models"] = concatenate_tables(
            [of_stages, *([derived["models"]] if "models" in derived else [])]
        )
    ordered: Mapping[str, Table] = in_released_order(analysis.name, tables)
    return TablesOnDemand({**tables.as_given, **ordered, **derived})


def _answer_on_released_scales(
    analysis: MeasureAnalysis[Any], settings: Any, tables: TablesOnDemand
) -> Answer | None:
    answer = Answer.among(tables)
    if not answer or analysis.name not in _IN_DIFFERENCES:
        return answer
    declared = analysis.declared_measures(settings)
    rows = compared_rows(tables[MEASURES], declared)
    scales = rows["measure_scale"].mask(
        rows["measure"].str.startswith(_IN_DIFFERENCES[analysis.name]), "linear"
    )
    return compare_recordings(rows.assign(measure_scale=scales), declared, settings, stages_too=False)


def _tables_in(layout: _Layout, answer: Answer, measures: pd.DataFrame) -> Tables:
    def of_features(table: pd.DataFrame) -> pd.DataFrame:
        is_feature = table["measure"].astype(str).str.startswith(layout.features)
        return table[is_feature].rename(columns={"measure": "feature"})

    tables: Tables = {}
    models, stage = [], ["stage"] if layout.by_stage else []
    sizes = of_features(measures[measures["main_channel"]])[["feature", "recording", "stage", "n_epochs"]]
    sizes = sizes.fillna({"n_epochs": 1}).astype({"n_epochs": int})
    for by in FACTORS:
        if (estimates := of_features(answer.estimates[answer.estimates["effect"] == by])).empty:
            continue
        means = of_features(answer.means[answer.means["effect"] == by])
        means = means.rename(columns={"level": by, "mean": "estimate"})
        p_adjusted = estimates["p_adjusted"]
        contrasts = estimates.assign(estimate=-estimates["estimate"], p_holm=p_adjusted, p_check=p_adjusted)
        data = of_features(answer.data[answer.data["_effect"] == by])
        nights = data.astype({by: str, "stage": str}).merge(sizes)
        subjects = nights.groupby(["feature", "subject", by, *stage], as_index=False)
        tables |= {
            f"{by}_means": means[
                ["feature", *stage, by, "estimate", "se", "lower", "upper", "df", "n_subjects"]
            ],
            f"{by}_contrasts": contrasts[
                ["feature", *stage, "first", "second", "estimate", "se", "df", "p", "p_holm", "p_check"]
            ],
            f"{by}_subject_means": subjects.agg(value=("value", "mean"), n_epochs=("n_epochs", "sum")),
        }
        covariates = [name for name in data.dropna(axis=1, how="all") if name not in (by, *_NO_TERMS)]
        statements = "\n".join(answer.remarks.loc[answer.remarks["effect"] == by, "text"])
        models.append(_models(estimates, by, covariates, statements))
    if models:
        tables["models"] = concatenate_tables(models)
    return {layout.prefix + name: table for name, table in tables.items()}


def _models(estimates: pd.DataFrame, by: str, covariates: list[str], statements: str) -> pd.DataFrame:
    rows = []
    for feature, tests in estimates.groupby("feature", sort=False):
        formula = " + ".join([f"{feature} ~ {by}", *covariates, "(1 | subject)"])
        family = "lognormal" if (tests["scale"] == "log").any() else "gaussian"
        is_fitted = tests["p"].notna().any()
        rows.append(
            (feature, by, family, formula if is_fitted else "", tests["n_subjects"].max(), statements)
        )
    return pd.DataFrame(rows, columns=_MODEL_COLUMNS)
