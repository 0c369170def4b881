"""A result that an earlier release stored, as today's pages and viewer need it.

The stored tables never change, and are downloaded as they are. What today's code needs beyond them is
derived when it is first asked for.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from somnarium.compat import first_release
from somnarium.compat.derived import Derivations, DerivedTables
from somnarium.compat.notes import with_codes
from somnarium.compat.versions import FIRST_RELEASE, SECOND_RELEASE, release_of
from somnarium.framework.analysis import Analysis, Detail, Result
from somnarium.framework.notes import NOTES
from somnarium.measuring.cohort import LOG
from somnarium.measuring.stage_models import common_unit
from somnarium.measuring.stage_section import MODEL_NOTES, STAGE_MODELS
from somnarium.pages.blocks import Section

_Stored = Mapping[str, pd.DataFrame]


def tables_as_today(tables: _Stored, analysis_name: str, software_version: str) -> _Stored:
    """Return a run's stored tables with all that today's code expects of them."""
    release = release_of(software_version)
    if release not in (FIRST_RELEASE, SECOND_RELEASE):
        return tables
    of_notes = [name for name in (NOTES, "comparison_notes") if name in tables]
    derivations: Derivations = {name: partial(_notes, name) for name in of_notes}
    if "marginal_means" in tables and analysis_name in ("distributions", "superstatistics"):
        derivations |= {STAGE_MODELS: _stage_models, MODEL_NOTES: _stage_model_notes}
    if release == FIRST_RELEASE:
        derivations |= first_release.derivations(analysis_name, tables)
    return DerivedTables(tables, derivations)


def result_as_today(result: Result[Any], analysis_name: str, software_version: str) -> Result[Any]:
    """Return a stored result with such tables."""
    if release_of(software_version) not in (FIRST_RELEASE, SECOND_RELEASE):
        return result
    detail = _with_log(result.detail) if analysis_name == "sleep-events" else result.detail
    return replace(
        result, tables=tables_as_today(result.tables, analysis_name, software_version), detail=detail
    )


def sections_of_run(analysis: Analysis[Any], result: Result[Any], software_version: str) -> Sequence[Section]:
    """Return the sections of a `result_as_today`, as they suit the release that computed it."""
    if release_of(software_version) == FIRST_RELEASE:
        return first_release.sections(analysis, result)
    return analysis.sections(result)


def _notes(name: str, stored: _Stored) -> pd.DataFrame:
    return with_codes(stored[name])


def _stage_models(stored: _Stored) -> pd.DataFrame:
    recordings = stored["recordings"]
    if "n_fitted" in recordings:
        recordings = recordings[recordings["n_fitted"] > 0]
    unit = common_unit(recordings["unit"].dropna().tolist())
    return stored["models"].query("comparison == 'stage'").assign(signal_unit=unit)


def _stage_model_notes(stored: _Stored) -> pd.DataFrame:
    models = stored["models"].query("comparison == 'stage'")
    lines = models.assign(text=models["statements"].str.split("\n")).explode("text").query("text != ''")
    return with_codes(lines[["feature", "text"]].assign(level="warning"))


def _with_log(detail: Detail) -> Detail:
    """The releases kept a log for each channel, and under another name."""

    def detail_with_log(name: str, recording: str) -> pd.DataFrame:
        return (
            detail("_survey", recording).drop_duplicates("epoch") if name == LOG else detail(name, recording)
        )

    return detail_with_log
