"""Recordings, with their scorings and events. Times are seconds from the first sample."""

import datetime as dt
from dataclasses import asdict
from typing import Any, Literal

from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from ninja import Field, Router, Schema, Status
from ninja.errors import HttpError
from ninja.pagination import paginate

import somnarium
from somnarium.basics.limits import MAX_DURATION_S
from somnarium.errors import InputError
from somnarium_web.api.requests import Given, Paged, Search, saved
from somnarium_web.archive.access import get_locked, get_permitted, user_of
from somnarium_web.archive.forms import RecordingForm
from somnarium_web.archive.listings import RECORDINGS
from somnarium_web.archive.models import Action, Recording, Role, Scoring, Study, log
from somnarium_web.archive.models.annotations import Origin
from somnarium_web.archive.models.scored_nights import CONSENSUS
from somnarium_web.archive.views import recordings as pages
from somnarium_web.archive.views import scorings as scoring_pages
from somnarium_web.bin import deleting
from somnarium_web.runs.lifecycle import start_automatic

router = Router()
Stage = Literal["W", "N1", "N2", "N3", "N4", "R", "MOVEMENT", "UNSCORED"]


class RecordingIn(Given):
    name: str = ""
    subject: int | None = Field(None, alias="subject_id")
    night: int | None = None
    condition: str = ""


class RecordingOut(Schema):
    id: int
    study_id: int
    subject_id: int
    name: str
    night: int | None
    condition: str
    columns: dict[str, str] = Field(description="The night's further columns, from a sheet or the grid.")
    set_aside: str = Field(description="The reason for which no analysis takes it, or empty.")
    file_name: str = Field(validation_alias="shown_file_name", description="As its download is named.")
    sha256: str
    duration_s: float | None
    main_scoring_id: int | None = Field(description="The scoring that analyses follow.")


class ChannelOut(Schema):
    name: str
    label: str
    rate_hz: float
    unit: str
    kind: str


class RecordingWithChannels(RecordingOut):
    channels: list[ChannelOut]


class EventOut(Schema):
    onset_s: float
    duration_s: float
    label: str
    kind: str
    channels: list[str] = Field(description="Those that it lies on. Empty for all.")
    source: str = Field(description="The scoring or event list that it belongs to.")
    in_use: bool = Field(description="Whether analyses take it. They take each kind from one source.")


class ScoringIn(Given):
    name: str = Field(min_length=1, max_length=255)
    stages: list[Stage] = Field(min_length=1)
    epoch_s: float = Field(30, ge=1, le=30)
    onset_s: float = Field(0, ge=-MAX_DURATION_S, le=MAX_DURATION_S)
    by_model: bool = Field(False, description="Set it where no person scored the stages.")
    replaces_id: int | None = Field(None, description="The latest version of that name, if there is one.")
    revision: int = Field(0, description="That version's revision, as you read it.")


class ScoringOut(Schema):
    id: int
    recording_id: int
    name: str
    version: int
    revision: int
    replaces_id: int | None
    origin: str = Field(description="person, consensus or model.")
    author: str = Field(validation_alias="added_by.username")
    added_at: dt.datetime
    stages: list[Stage] = Field(validation_alias="placed.stages")
    epoch_s: float = Field(validation_alias="placed.epoch_s")
    onset_s: float = Field(validation_alias="placed.onset_s")
    warnings: list[str] = Field(validation_alias="placed.warnings")


@router.get("/studies/{int:id}/recordings", response=list[RecordingOut])
@paginate(Paged)
def list_recordings(request: HttpRequest, id: int, q: Search = "") -> Any:
    return RECORDINGS.rows(request, get_permitted(request, Study, id))


@router.get("/recordings/{int:id}", response=RecordingWithChannels)
def get_recording(request: HttpRequest, id: int) -> Recording:
    return get_permitted(request, Recording, id)


@router.patch("/recordings/{int:id}", response=RecordingWithChannels)
@transaction.atomic
def change_recording(request: HttpRequest, id: int, given: RecordingIn) -> Any:
    return saved(request, RecordingForm, get_locked(request, Recording, id), given)


@router.delete("/recordings/{int:id}", response={204: None})
def delete_recording(request: HttpRequest, id: int) -> None:
    """Into the bin."""
    deleting.delete(get_permitted(request, Recording, id, Role.ANALYST), user_of(request))


@router.get("/recordings/{int:id}/file")
def download_recording(request: HttpRequest, id: int) -> HttpResponseBase:
    """As stored. It needs the permission to download."""
    return pages.download_stored(request, id)


@router.get("/recordings/{int:id}/events", response=list[EventOut])
def list_events(request: HttpRequest, id: int) -> Any:
    """Those of the scoring in use, of every list and of every member. Count only those that are `in_use`."""
    recording = get_permitted(request, Recording, id)
    sources, in_use = recording.event_sources(), set(recording.source().events)
    held = sorted([*sources.held, *sources.set_aside], key=lambda own: own.mark.pk if own.mark else 0)
    origins = {own.event: str(own.source) for own in [*sources.set_aside, *sources.held]}
    return [
        {**asdict(event), "kind": event.kind, "source": origins.get(event, ""), "in_use": event in in_use}
        for event in recording.with_lights(dict.fromkeys(own.event for own in held))
    ]


@router.get("/recordings/{int:id}/scorings", response=list[ScoringOut])
def list_scorings(request: HttpRequest, id: int) -> Any:
    """Every version, the oldest first."""
    return get_permitted(request, Recording, id).scoring_versions()


@router.post("/recordings/{int:id}/scorings", response={201: ScoringOut})
@transaction.atomic
def create_scoring(request: HttpRequest, id: int, given: ScoringIn) -> Any:
    """A new scoring, or the next version of one. 409 if somebody has changed that since you read it."""
    recording, user = get_locked(request, Recording, id), user_of(request)
    earlier = recording.scoring_called(given.name)
    if given.name == CONSENSUS or len(given.stages) * given.epoch_s > MAX_DURATION_S:
        raise InputError(f"A scoring is at most 7 days long, and the name {CONSENSUS} is the site's own.")
    if (given.replaces_id, given.revision) != ((earlier.pk, earlier.revision) if earlier else (None, 0)):
        now = f"scoring {earlier.pk} at revision {earlier.revision}" if earlier else "none"
        raise HttpError(
            409, f"The latest of that name is {now}. Read it, and give `replaces_id` and `revision`."
        )
    origin = Origin.MODEL if given.by_model else earlier.origin if earlier else Origin.PERSON
    scoring = somnarium.Scoring(
        stages=list(given.stages),
        epoch_s=given.epoch_s,
        onset_s=given.onset_s,
        by_model=origin == Origin.MODEL,
        events=earlier.placed.events if earlier else [],
    )
    added = recording.add_placed(scoring, earlier, name=given.name, origin=origin, added_by=user)
    log(user, Action.UPLOADED, added, f"for {recording}")
    start_automatic(recording.study, user, [recording])
    return Status(201, added)


@router.get("/scorings/{int:id}", response=ScoringOut)
def get_scoring(request: HttpRequest, id: int) -> Scoring:
    return get_permitted(request, Scoring, id)


@router.get("/scorings/{int:id}/export/{kind}")
def export_scoring(request: HttpRequest, id: int, kind: Literal["edf", "csv", "bids"]) -> HttpResponseBase:
    return scoring_pages.export(request, id, kind)


@router.delete("/scorings/{int:id}", response={204: None})
def delete_scoring(request: HttpRequest, id: int) -> None:
    """Into the bin."""
    deleting.delete(get_permitted(request, Scoring, id, Role.ANALYST), user_of(request))
