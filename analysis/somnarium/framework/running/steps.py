"""Run one step of an analysis. The command line and the workers both call these, and only these."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from somnarium.basics.limits import MAX_PARTS
from somnarium.basics.long_tables import LongTable, Table, TablesOnDemand, concatenate_tables
from somnarium.errors import InputError
from somnarium.framework.analysis import MODEL, PROVIDER, Analysis, Detail, Job, Part, Tables, Task
from somnarium.framework.inputs.preparation import PREPARATION, preparation_of
from somnarium.framework.inputs.sources import Source
from somnarium.framework.notes import NOTES, make_note, notes_table
from somnarium.framework.parameters import Parameters
from somnarium.framework.running.plugins import installed_plugins

PartStep = Literal["prepare", "compute"]


@dataclass(frozen=True)
class Outcome:
    """What became of a part: its tables, or the reason that it has none."""

    step: PartStep
    part: Part
    tables: Tables = field(default_factory=dict)
    error: str = ""


def library_versions() -> dict[str, str]:
    """Of the libraries that can change a result's digits."""
    return {name: metadata.version(name.lower()) for name in ("NumPy", "SciPy", "numba")}


@cache
def software_version() -> str:
    """The release, and a hash of the engine's source: an edited checkout must not reuse old results.

    Plug-ins count as source. So no worker computes with another copy of one than the site has.
    """
    digest = hashlib.sha256()
    engine = Path(__file__).parents[2]
    for path in sorted(path for ending in ("py", "html", "toml") for path in engine.rglob(f"*.{ending}")):
        digest.update(path.read_bytes())
    for version in library_versions().values():
        digest.update(version.encode())
    for plugin in installed_plugins():
        digest.update(f"{plugin.name} {plugin.digest}".encode())
    return f"{metadata.version('somnarium')}+{digest.hexdigest()[:10]}"


def part_key(analysis: Analysis[Any], parameters: Parameters, step: PartStep, digest: str, part: Part) -> str:
    """The hash of all that decides a part's tables. `digest` is its source's."""
    decisive = [
        software_version(),
        analysis.name,
        parameters.for_one_part().model_dump(),
        step,
        digest,
        part.spec,
    ]
    return hashlib.sha256(json.dumps(decisive, sort_keys=True).encode()).hexdigest()


def run_part(
    analysis: Analysis[Any], parameters: Parameters, step: PartStep, source: Source | None, part: Part
) -> Tables:
    task = Task(parameters.for_one_part(), source and _as_seen_by(analysis, source).for_one_part(), part.spec)
    tables = _prepared(analysis, task, source) if step == "prepare" and source else analysis.compute(task)
    if source:
        tables = {
            name: frame.assign(recording=source.name)[["recording", *frame]] for name, frame in tables.items()
        }
    notes = [(source.name if source else "", note) for _, note in task.notes]
    return {**tables, NOTES: notes_table(notes)} if notes else tables


def _prepared(analysis: Analysis[Any], task: Task[Any], source: Source) -> Tables:
    if source.set_aside:
        task.add_note("recording_excluded", message=source.set_aside)
        return {PREPARATION: pd.DataFrame({"set_aside": [source.set_aside]})}
    if source.scoring and source.scoring.by_model:
        task.add_note("stages_from_a_model", are_used=analysis.takes_predicted_stages)
    _note_warnings(task, analysis)
    return analysis.prepare(task) | {PREPARATION: pd.DataFrame([preparation_of(task.night)])}


def plan(
    analysis: Analysis[Any],
    parameters: Parameters,
    sources: Mapping[str, Source],
    prepared: Sequence[Outcome],
) -> list[Part]:
    if sources and all(source.set_aside for source in sources.values()):
        raise InputError("Every night is set aside.")
    _require_one_success([own for own in prepared if not sources[own.part.recording or ""].set_aside])
    parts = analysis.plan(_job(analysis, parameters, sources, prepared), gathered(prepared, analysis.details))
    check_size(len(parts))
    return list(parts)


def check_size(n_parts: float) -> None:
    """An analysis whose parts can be slow or countless calls this first, with its own estimate."""
    if n_parts > MAX_PARTS:
        raise InputError(
            "This would take over a week of computing. Choose fewer recordings, epochs or channels, or "
            "lighter settings."
        )


def combine(
    analysis: Analysis[Any],
    parameters: Parameters,
    sources: Mapping[str, Source],
    outcomes: Sequence[Outcome],
    detail: Detail | None = None,
) -> TablesOnDemand:
    """`outcomes` are in the order of their planning, so the result does not depend on who finished first."""
    _require_one_success([outcome for outcome in outcomes if outcome.step == "compute"])
    job, tables = _job(analysis, parameters, sources, outcomes), gathered(outcomes, analysis.details)
    job.detail = detail or job.detail
    failures = [
        (outcome.part.recording or "", make_note("failed", part=outcome.part.label, message=outcome.error))
        for outcome in outcomes
        if outcome.error
    ]
    earlier = [notes_table(failures), tables.pop(NOTES, notes_table([]))]
    for copies in job.copies():
        job.add_note("same_file", recordings=copies)
    tables.pop(PREPARATION, None)
    combined = analysis.combine(job, tables)
    if len(job.preparation):
        combined[PREPARATION] = job.preparation
    if job.model:
        combined[MODEL] = pd.DataFrame({"json": [job.model.model_dump_json()]})
    if analysis.provided_by:
        combined[PROVIDER] = pd.DataFrame({"package": [analysis.provided_by]})
    notes = pd.concat([*earlier, notes_table(job.notes)]).drop_duplicates()
    return TablesOnDemand({name: _renumbered(table) for name, table in {**combined, NOTES: notes}.items()})


def _renumbered(table: Table) -> Table:
    return table if isinstance(table, LongTable) else table.reset_index(drop=True)


def gathered(outcomes: Iterable[Outcome], without: frozenset[str] = frozenset()) -> Tables:
    pieces = defaultdict(list)
    for outcome in outcomes:
        for name, frame in outcome.tables.items():
            if name not in without:
                pieces[name].append(frame)
    return {name: concatenate_tables(frames) for name, frames in pieces.items()}


def _job(
    analysis: Analysis[Any],
    parameters: Parameters,
    sources: Mapping[str, Source],
    outcomes: Sequence[Outcome],
) -> Job[Any]:
    unprepared = {
        outcome.part.recording for outcome in outcomes if outcome.error and outcome.step == "prepare"
    }
    taken = {name: own for name, own in sources.items() if name not in unprepared and not own.set_aside}
    rows = [outcome.tables[PREPARATION] for outcome in outcomes if PREPARATION in outcome.tables]
    return Job(
        parameters,
        {name: _as_seen_by(analysis, own) for name, own in taken.items()},
        concatenate_tables(rows),
    )


def _as_seen_by(analysis: Analysis[Any], source: Source) -> Source:
    hidden = source.scoring and source.scoring.by_model and not analysis.takes_predicted_stages
    return source.model_copy(update={"scorings": []}) if hidden else source


def _require_one_success(outcomes: Sequence[Outcome]) -> None:
    if outcomes and all(outcome.error for outcome in outcomes):
        first = outcomes[0]
        others = (
            " Nothing else could be analysed either." if len({o.part.recording for o in outcomes}) > 1 else ""
        )
        raise InputError(f"{first.part.recording or first.part.label}: {first.error}{others}")


def _note_warnings(task: Task[Any], analysis: Analysis[Any]) -> None:
    """Whatever was doubtful in reading the inputs belongs beside the numbers."""
    source = task.source
    if source.scoring:
        if (grid_s := getattr(task.parameters, "epoch_s", None)) not in (None, source.scoring.epoch_s):
            task.add_note("scoring_on_another_grid", scoring_epoch_s=source.scoring.epoch_s, epoch_s=grid_s)
        for warning in source.scoring.warnings:
            task.add_note("doubt_about_scoring", message=warning)
    elif analysis.needs == "scoring":
        raise InputError("There is no scoring, and this analysis needs one.")
    if source.path or analysis.needs == "signals":
        for warning in task.recording.warnings:
            task.add_note("doubt_about_file", message=warning)
        named = {name for event in source.events if event.kind == "artefact" for name in event.channels}
        if unknown := sorted(name for name in named if task.night.channels_meant(name) is None):
            task.add_note("artefacts_on_unknown_channels", channels=unknown)
