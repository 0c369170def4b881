"""`somnarium.analyze`, and the steps that it shares with the command of that name."""

import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from somnarium.analyses import analysis_named
from somnarium.basics.long_tables import TablesOnDemand, concatenate_tables
from somnarium.basics.progress import progress
from somnarium.compat.old_tables import with_released_tables
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis
from somnarium.framework.notes import NOTES, make_note, notes_table
from somnarium.framework.parameters import Parameters
from somnarium.framework.running.local import run_locally
from somnarium.framework.trained import TrainedModel
from somnarium.reading.folders.listing import is_folder_of_files
from somnarium.reading.scorings.codes import Codes
from somnarium.scripting.design import files_as_subjects, with_design
from somnarium.scripting.folder import nights_in_folder
from somnarium.scripting.nights import Nights, nights_in_order
from somnarium.scripting.objects import ScoringOptions, is_path
from somnarium.scripting.results import Results


def analyze(
    analysis: str,
    recordings: Any = None,
    scorings: Any = None,
    *,
    events: Any = None,
    manifest: str | os.PathLike[str] | None = None,
    design: pd.DataFrame | None = None,
    codes: Codes | None = None,
    scoring_epoch_s: float | None = None,
    stage_column: str | None = None,
    join: bool = False,
    jobs: int = 1,
    **parameters: Any,
) -> Results:
    """Run an analysis on this machine, with the numbers of `somnarium analyze`. See docs/python.md.

    `recordings` are paths, Recordings or MNE Raws, or else one folder. `scorings` are paths, Scorings, YASA
    Hypnograms or lists of stages, and `events` are paths. Each is one, a list in the nights' order, or a
    dictionary by the nights' names. `design` has a row for each night, with its subject and perhaps group,
    age, sex, condition and night. Any other keyword is a parameter of the analysis.

    >>> result = analyze("sleep-summary", scorings=["W"] * 10 + ["N2"] * 40 + ["R"] * 20)
    >>> result.tables["measures"].query("measure == 'total_sleep_min'")["value"].tolist()
    [30.0]
    """
    if not isinstance(analysis, str):
        raise InputError(f"The analysis is a {type(analysis).__name__}; expected a name, such as 'staging'.")
    if type(jobs) is not int or jobs < 1:
        raise InputError(f"jobs is {jobs!r}; expected a whole number from 1.")
    if design is not None and folder_among(recordings):
        raise InputError("A folder's design comes from a sheet. Save the design into the folder as CSV.")
    if misspelt := parameters.keys() & {"recording", "scoring", "event"}:
        raise InputError(f"There is no argument {min(misspelt)}. It is called {min(misspelt)}s.")
    chosen = analysis_named(analysis)
    settings = checked_parameters(chosen, parameters)
    options = ScoringOptions(codes=codes, epoch_s=scoring_epoch_s, stage_column=stage_column)
    nights = find_nights(
        chosen, recordings, scorings, events, Path(manifest) if manifest else None, options, join=join
    )
    if design is not None:
        nights.entries = with_design(nights.entries, design)
    results = run_on(chosen, settings, nights, jobs=jobs)
    if results.shortfall:
        warnings.warn(results.shortfall, stacklevel=2)
    return results


def checked_parameters(analysis: Analysis[Any], values: Mapping[str, Any]) -> Parameters:
    """A `model` may be given as its file."""
    if values.get("model") and is_path(values["model"]):
        values = {**values, "model": TrainedModel.read(Path(values["model"]))}
    parameters: Parameters = analysis.parameters.checked(values)
    return parameters


def folder_among(recordings: Any) -> Path | None:
    """The folder, if that is all that is given."""
    given = recordings[0] if isinstance(recordings, list | tuple) and len(recordings) == 1 else recordings
    return Path(given) if is_path(given) and is_folder_of_files(Path(given)) else None


def find_nights(
    analysis: Analysis[Any],
    recordings: Any,
    scorings: Any,
    events: Any,
    manifest: Path | None,
    options: ScoringOptions,
    *,
    join: bool,
) -> Nights:
    if not (folder := folder_among(recordings)):
        if join:
            raise InputError("Only the files of a folder are joined. In a manifest, list them under file.")
        return nights_in_order(recordings, scorings, events, manifest, options)
    if any(given is not None for given in (scorings, events, manifest)):
        raise InputError(
            "A folder brings its own scorings, events and sheet. Give no others, and no manifest."
        )
    if analysis.needs == "nothing":
        raise InputError(f"{analysis.name} takes no recording.")
    return nights_in_folder(folder, analysis.needs, options, join=join)


def run_on(
    analysis: Analysis[Any],
    parameters: Parameters,
    nights: Nights,
    *,
    jobs: int,
    warn: Callable[[str], None] = lambda text: None,
) -> Results:
    """Doubts about the inputs go into the result's notes, and to `warn` before the long work begins."""
    sources, doubts = [], list(nights.warnings)
    for entry in progress(nights.entries, "Opening", "night"):
        source, entry_doubts = entry.source(nights.folder)
        sources.append(source)
        doubts += entry_doubts
    for text in doubts:
        warn(text)
    result = run_locally(analysis, parameters, sources, jobs=jobs)

    assert isinstance(result.tables, TablesOnDemand)
    notes = result.tables[NOTES]
    added = [make_note("doubt_about_file", message=text) for text in doubts]
    is_said = notes["code"].eq("files_as_subjects").any()
    if not is_said and (note := files_as_subjects(nights.entries)):
        added.append(note)
    notes = concatenate_tables([notes, notes_table(("", note) for note in added)])
    tables = TablesOnDemand({**result.tables.as_given, NOTES: notes})
    tables = with_released_tables(analysis, parameters, tables)
    return Results(analysis, replace(result, tables=tables), nights)
