"""A run from its start to its end: prepare each recording, plan, compute the parts, combine.

Every change to a run is made under its row's lock, so exactly one finishing part starts the next step.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet, Subquery
from django.db.models.functions import Now

from somnarium.analyses import ANALYSES
from somnarium.analyses.corrections import CORRECTIONS
from somnarium.basics.long_tables import Table, concatenate_tables
from somnarium.compat.old_tables import with_released_tables
from somnarium.errors import InputError
from somnarium.framework import analysis as framework
from somnarium.framework.parameters import Parameters
from somnarium.framework.reporting.record import Record
from somnarium.framework.running import steps
from somnarium.measuring.parameters import ComparisonParameters
from somnarium_web.accounts.models import User
from somnarium_web.archive.fingerprints import fingerprints
from somnarium_web.archive.models import Action, Recording, Scoring, Site, Study, log
from somnarium_web.archive.models.sources import from_whole_file
from somnarium_web.runs import records
from somnarium_web.runs.damage import distrust_what_damaged_files_gave
from somnarium_web.runs.models import Output, Part, Run, RunInput, SavedModel, Step, StoredTable
from somnarium_web.runs.scope import Scope, eligible
from somnarium_web.runs.tables import from_parquet
from somnarium_web.work import queue
from somnarium_web.work.attempts import JobKind
from somnarium_web.work.jobs import UNFINISHED, State, claim, ready


@transaction.atomic
def start(
    study: Study,
    user: User,
    analysis: framework.Analysis[Any],
    parameters: Parameters,
    recordings: QuerySet[Recording],
    scope: Scope | None = None,
) -> Run:
    """`scope` narrows the recordings. The run follows its study if they are all that suit within that."""
    study.lock()
    distrust_what_damaged_files_gave()
    scope = scope or Scope()
    recordings = scope.narrowed(recordings)
    left_out = scope.narrowed(eligible(study, analysis)).exclude(pk__in=recordings.values("pk"))
    scope = scope.model_copy(update={"follows": not left_out.exists()})
    if analysis.needs != "nothing" and not recordings.exists():
        raise InputError(f"{analysis.title} needs a recording with {analysis.needs}, and was given none.")
    run = Run.objects.create(
        study=study,
        started_by=user,
        analysis_name=analysis.name,
        parameters=parameters.model_dump_json(),
        software_version=steps.software_version(),
        n_recordings=recordings.filter(set_aside="").count(),
        stored_scope=scope.model_dump(),
        corrections={correction.key: "" for correction in CORRECTIONS},
    )
    Scoring.objects.filter(recording__in=recordings).exclude(edited_at=None).update(edited_at=None)
    checked = fingerprints(recordings)
    for recording in Recording.objects.filter(pk__in=recordings).for_sources().iterator(chunk_size=50):
        source, scoring = recording.source(), next(iter(recording.current_scorings()), "")
        data = source.model_dump(mode="json", exclude={"path"})
        RunInput.objects.create(
            run=run,
            recording=recording,
            name=source.name,
            data=data,
            digest=source.digest(),
            scoring=str(scoring),
            fingerprint=checked[recording.pk],
        )
    log(user, Action.RAN, run)
    _add_parts(run, "prepare", [framework.Part(name) for name in run.inputs.values_list("name", flat=True)])
    _advance(run)
    return run


def start_automatic(study: Study, user: User, scored: Iterable[Recording]) -> None:
    """On these nights alone, which have a new scoring. A run on the whole study reuses their parts.

    It has the settings of the latest such run. Unless the nights are the whole study, it compares no groups.
    """
    recordings = study.recordings.filter(pk__in=[recording.pk for recording in scored])
    for analysis in ANALYSES.values():
        if analysis.automatic and recordings.filter(set_aside="").exists():
            parameters = _usual_parameters(study, analysis)
            is_whole = recordings.count() == eligible(study, analysis).count()
            if isinstance(parameters, ComparisonParameters) and not is_whole:
                parameters = parameters.model_copy(update={"compare_groups": False})
            start(study, user, analysis, parameters, recordings, Scope(automatic=True))


def _usual_parameters(study: Study, analysis: framework.Analysis[Any]) -> Parameters:
    whole = {"follows": True, "groups": [], "conditions": []}
    latest = study.runs.filter(
        analysis_name=analysis.name, state=State.DONE, stored_scope__contains=whole
    ).first()
    return latest.settings if latest and not latest.misfit else analysis.parameters()


def fail_outdated() -> None:
    """A run that has outlived an update would mix two versions, and no worker takes its parts."""
    reason = "Somnarium was updated during this run. Repeat it, so that one version computes all of it."
    for version in Site.objects.values_list("software_version", flat=True):
        for run in Run.objects.filter(state=State.RUNNING).exclude(software_version=version):
            with _locked(run):
                if run.state == State.RUNNING:
                    _end(run, State.FAILED, error=reason)


def cancel(run: Run, user: User) -> None:
    """A part that is being computed loses its token, so whatever it finds is dropped."""
    with _locked(run):
        if run.state == State.RUNNING:
            _end(run, State.CANCELLED)
            log(user, Action.CANCELLED, run)


def claim_next() -> Part | None:
    """A part of whoever has waited longest, so that one large run holds up nobody else."""
    parts = Part.objects.filter(run=OuterRef("pk"))
    latest = parts.exclude(started_at=None).order_by("-started_at").values("started_at")[:1]
    active = Run.objects.filter(state=State.RUNNING, software_version=steps.software_version()).annotate(
        served=Subquery(latest), waits=Exists(parts.filter(ready()))
    )
    runs = [
        (pk, user, served.timestamp() if served else 0.0, waits)
        for pk, user, served, waits in active.values_list("pk", "started_by", "served", "waits")
    ]
    user_served: dict[int, float] = defaultdict(float)
    for _, user, served, _ in runs:
        user_served[user] = max(user_served[user], served)
    for *_, pk in sorted((user_served[user], served, pk) for pk, user, served, waits in runs if waits):
        if part := claim(Part.objects.filter(run=pk)):
            return part
    return None


def perform(part: Part) -> None:
    run = part.run
    if part.step == Step.PLAN:
        planned = steps.plan(run.analysis, run.settings, run.sources, _outcomes(run))
        with _locked(run):
            if part.finish():
                _add_parts(run, "compute", planned)
                _advance(run)
    elif part.step == Step.COMBINE:
        _combine(run, part)
    else:
        source = part.input.source if part.input else None
        with from_whole_file(source):
            tables = steps.run_part(run.analysis, run.settings, _part_step(part), source, part.planned)
        with transaction.atomic():
            if _finish_with(part, tables):
                _advance(run)


def _combine(run: Run, part: Part) -> None:
    tables = steps.combine(run.analysis, run.settings, run.sources, _outcomes(run), run.detail)
    tables = with_released_tables(run.analysis, run.settings, tables)
    result = run.result(tables)
    page = run.analysis.present(result)
    drawn, record = records.drawn_ahead(run, page), Record.of(run.analysis, result, page)
    offers = {"proposals": run.analysis.propose(result), "candidates": run.analysis.candidates(result)}
    record = record.model_copy(update={"offers": [name for name, own in offers.items() if own]})
    with transaction.atomic():
        if output := _finish_with(part, tables.as_given):
            _end(
                run,
                State.DONE,
                output=output,
                finding=record.finding.text,
                stored_record=record.model_dump_json(),
            )
            records.keep(run, drawn)
            if result.model:
                SavedModel.keep(run.study, result.model, run.started_by, run)


def _finish_with(part: Part, tables: Mapping[str, Table]) -> Output | None:
    """Leaves the run locked.

    None, and the transaction is undone, if this attempt no longer holds the part.
    """
    output = Output.holding(part.run.study, tables, part.key)  # Before the lock, since it can take minutes.
    with _locked(part.run):
        is_held = part.finish(output=output)
    transaction.set_rollback(not is_held)
    return output if is_held else None


def fail(part: Part, reason: str) -> None:
    """A recording's part fails alone. Planning and combining are the whole run's."""
    with _locked(part.run) as run:
        if part.finish(State.FAILED, error=reason):
            if part.step in (Step.PLAN, Step.COMBINE):
                _end(run, State.FAILED, error=reason)
            else:
                _advance(run)


PARTS = JobKind("parts", Part, claim_next, perform, fail)


@contextmanager
def _locked(run: Run) -> Iterator[Run]:
    with transaction.atomic():
        run.refresh_from_db(fields=["state"], from_queryset=Run._base_manager.select_for_update(no_key=True))
        yield run


def _add_parts(run: Run, step: steps.PartStep, planned: Sequence[framework.Part]) -> None:
    inputs = {own.name: own for own in run.inputs.defer("data")} if planned else {}
    parts = []
    for own in planned:
        source = inputs[own.recording] if own.recording else None
        key = steps.part_key(run.analysis, run.settings, step, source.digest if source else "", own)
        parts.append(
            Part(run=run, step=step, input=source, label=own.label, spec=json.dumps(own.spec), key=key)
        )
    earlier = dict(
        Output.objects.filter(study=run.study, key__in=[part.key for part in parts]).values_list("key", "pk")
    )
    for part in parts:
        if part.key in earlier:
            part.state, part.output_id = State.DONE, earlier[part.key]
    Part.objects.bulk_create(parts, batch_size=500)
    if waiting := sum(part.state == State.WAITING for part in parts):
        queue.hint("parts", waiting)


def _advance(run: Run) -> None:
    if not run.parts.filter(state__in=UNFINISHED).exists():
        run.parts.create(step=Step.COMBINE if run.parts.filter(step=Step.PLAN).exists() else Step.PLAN)
        queue.hint("parts")


def _end(run: Run, state: State, **fields: object) -> None:
    run.parts.filter(state__in=UNFINISHED).update(state=State.CANCELLED, token=None, finished_at=Now())
    Run._base_manager.filter(pk=run.pk).update(state=state, finished_at=Now(), **fields)


def _part_step(part: Part) -> steps.PartStep:
    return "prepare" if part.step == Step.PREPARE else "compute"


def _outcomes(run: Run) -> list[steps.Outcome]:
    parts = run.parts.filter(step__in=[Step.PREPARE, Step.COMPUTE])
    pieces: dict[int | None, dict[str, list[pd.DataFrame]]] = defaultdict(lambda: defaultdict(list))
    stored = StoredTable.objects.filter(output__in=parts.values("output"))
    for table in stored.exclude(name__in=run.analysis.details).iterator(chunk_size=20):
        pieces[table.output_id][table.name].append(from_parquet(table.parquet))
    outcomes = []
    for part in parts.select_related("input").defer("input__data").order_by("pk"):
        tables = {
            name: own[0] if len(own) == 1 else concatenate_tables(own)
            for name, own in pieces[part.output_id].items()
        }
        outcomes.append(steps.Outcome(_part_step(part), part.planned, tables, part.error))
    return outcomes
