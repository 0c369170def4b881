"""Analyses, runs and their tables."""

import datetime as dt
import json
from typing import Any

from django.http import HttpRequest, HttpResponseBase
from ninja import Field, Router, Schema, Status
from ninja.pagination import paginate

from somnarium.analyses import ANALYSES, analysis_named
from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.framework.notes import NOTES
from somnarium_web.api.requests import Given, Paged, Search
from somnarium_web.archive.access import get_permitted, permitted, user_of
from somnarium_web.archive.models import Role, Study
from somnarium_web.bin import deleting
from somnarium_web.runs import exports, lifecycle
from somnarium_web.runs.changes import changes_since
from somnarium_web.runs.listings import RUNS
from somnarium_web.runs.models import Run, SavedModel
from somnarium_web.runs.records import record_of
from somnarium_web.runs.scope import Scope, eligible
from somnarium_web.work.delays import why_delayed
from somnarium_web.work.jobs import State

router = Router()


class AnalysisOut(Schema):
    name: str
    title: str
    summary: str
    needs: str
    parameters: dict[str, Any] = Field(description="Their JSON schema.")


class RunIn(Given):
    analysis: str
    parameters: dict[str, Any] = Field(default_factory=dict, description="`model` takes a saved model's id.")
    recording_ids: list[int] | None = Field(None, description="By default, all that suit.")
    groups: list[str] = Field(default_factory=list, description="If any, only these groups' nights.")
    conditions: list[str] = Field(default_factory=list, description="If any, only nights in these.")


class RunOut(Schema):
    id: int
    study_id: int
    analysis: str = Field(validation_alias="analysis_name")
    state: str = Field(description="running, and then done, failed or cancelled.")
    finding: str
    error: str
    n_recordings: int
    software_version: str
    started_by: str = Field(validation_alias="started_by.username")
    started_at: dt.datetime
    finished_at: dt.datetime | None
    corrections: list[str] = Field(
        validation_alias="correction_texts", description="What later versions have found wrong with it."
    )


class Note(Schema):
    recording: str
    level: str = Field(description="failed, warning or note.")
    text: str
    code: str = Field("", description="What kind of note it is. Empty in a result of 0.2.0 or before.")
    fields: dict[str, Any] = Field(default_factory=dict, description="The facts that its text states.")


class RunInFull(RunOut):
    parameters: dict[str, Any] = Field(
        description="They can be sent again. `model` is an id, or a description if you cannot see the model."
    )
    tables: list[str]
    notes: list[Note] = Field(
        description="A run is done even if some recordings failed. They are named here."
    )
    changed_since: list[str] = Field(description="The recordings that are no longer what the run was given.")
    new_since: list[str] = Field(description="Those that a run on the whole study would now take too.")
    delay: str = Field(description="Why a running run is not going on, or empty.")
    methods: str = Field(description="The paragraph for a manuscript, as it was first written.")
    methods_written_by: str = Field(description="The run's own version, unless that kept no paragraph.")

    @staticmethod
    def resolve_delay(run: Run) -> str:
        return why_delayed(run.parts.all(), "parts") if run.state == State.RUNNING else ""

    @staticmethod
    def resolve_methods(run: Run) -> str:
        return record_of(run).methods if run.state == State.DONE else ""

    @staticmethod
    def resolve_methods_written_by(run: Run) -> str:
        return record_of(run).written_by if run.state == State.DONE else ""

    @staticmethod
    def resolve_parameters(run: Run, context: dict[str, Any]) -> dict[str, Any]:
        values = dict(run.stored_parameters)
        if model := run.applied_model:
            saved = permitted(context["request"], SavedModel).filter(sha256=model.sha256())
            values["model"] = saved.values_list("pk", flat=True).first() or str(model)
        return values

    @staticmethod
    def resolve_tables(run: Run) -> list[str]:
        return run.table_names

    @staticmethod
    def resolve_notes(run: Run) -> Any:
        if run.state != State.DONE:
            return []
        stored = run.tables[NOTES].to_dict("records")
        # JSON has no NaN.
        return [
            note | {"fields": json.loads(note.get("fields", "{}"), parse_constant=lambda _: None)}
            for note in stored
        ]

    @staticmethod
    def resolve_changed_since(run: Run) -> list[str]:
        return changes_since(run).changed if run.state == State.DONE else []

    @staticmethod
    def resolve_new_since(run: Run) -> list[str]:
        return changes_since(run).new if run.state == State.DONE else []


class ModelOut(Schema):
    id: int
    run_id: int | None
    analysis: str = Field(validation_alias="analysis_name")
    description: str
    simulated: bool
    held_out: dict[str, float]


@router.get("/analyses", response=list[AnalysisOut])
def list_analyses(request: HttpRequest) -> list[dict[str, Any]]:
    return [
        {name: getattr(own, name) for name in ("name", "title", "summary", "needs")}
        | {"parameters": own.parameters.model_json_schema()}
        for own in ANALYSES.values()
    ]


@router.get("/studies/{int:id}/runs", response=list[RunOut])
@paginate(Paged)
def list_runs(request: HttpRequest, id: int, q: Search = "") -> Any:
    return RUNS.rows(request, get_permitted(request, Study, id))


@router.post("/studies/{int:id}/runs", response={201: RunInFull})
def start_run(request: HttpRequest, id: int, given: RunIn) -> Any:
    study, analysis = get_permitted(request, Study, id, Role.ANALYST), analysis_named(given.analysis)
    recordings, values = eligible(study, analysis), dict(given.parameters)
    if given.recording_ids is not None:
        if unsuited := set(given.recording_ids) - set(recordings.values_list("pk", flat=True)):
            raise InputError(f"The study has no recording {min(unsuited)} with {analysis.needs}.")
        recordings = recordings.filter(pk__in=given.recording_ids)
    if (number := values.get("model")) is not None:
        if type(number) is not int or not (saved := permitted(request, SavedModel).filter(pk=number).first()):
            raise InputError("`model` is not the id of a saved model that you can see.")
        values["model"] = saved.model_for(study)
    for column, wanted in (("subject__group", given.groups), ("condition", given.conditions)):
        if unknown := set(wanted) - set(recordings.values_list(column, flat=True)):
            raise InputError(f"None of these nights is in {quoted(min(unknown))}.")
    scope = Scope(groups=given.groups, conditions=given.conditions)
    run = lifecycle.start(
        study, user_of(request), analysis, analysis.parameters.checked(values), recordings, scope
    )
    return Status(201, run)


@router.get("/runs/{int:id}", response=RunInFull)
def get_run(request: HttpRequest, id: int) -> Run:
    return get_permitted(request, Run, id)


@router.post("/runs/{int:id}/cancel", response=RunInFull)
def cancel_run(request: HttpRequest, id: int) -> Run:
    lifecycle.cancel(get_permitted(request, Run, id, Role.ANALYST), user_of(request))
    return get_permitted(request, Run, id)


@router.delete("/runs/{int:id}", response={204: None})
def delete_run(request: HttpRequest, id: int) -> None:
    """Into the bin."""
    deleting.delete(get_permitted(request, Run, id, Role.ANALYST), user_of(request))


@router.get("/runs/{int:id}/tables/{slug:name}.csv")
def get_table_as_csv(request: HttpRequest, id: int, name: str) -> HttpResponseBase:
    """Text that a spreadsheet would run as a formula has an apostrophe before it."""
    return exports.table(request, id, name)


@router.get("/runs/{int:id}/tables/{slug:name}.parquet")
def get_table_as_parquet(request: HttpRequest, id: int, name: str) -> HttpResponseBase:
    """Exactly as stored, with its column types."""
    return exports.table(request, id, name, parquet=True)


@router.get("/studies/{int:id}/models", response=list[ModelOut])
@paginate(Paged)
def list_models(request: HttpRequest, id: int) -> Any:
    return permitted(request, SavedModel).filter(study=get_permitted(request, Study, id)).defer("text")
