"""Studies and their subjects."""

import datetime as dt
from typing import Any

from django.db import transaction
from django.http import HttpRequest, HttpResponseBase
from ninja import Router, Schema, Status
from ninja.pagination import paginate

from somnarium_web.api.requests import Given, Paged, Search, saved, valid_form
from somnarium_web.archive.access import get_locked, get_permitted, user_of
from somnarium_web.archive.forms import StudyForm, SubjectForm
from somnarium_web.archive.listings import STUDIES, SUBJECTS
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Role, Study, Subject
from somnarium_web.bin import deleting
from somnarium_web.exchange import views as exchange

router = Router()


class StudyIn(Given):
    name: str = ""
    description: str = ""
    blank_identity: bool = True
    open_to_lab: bool = False


class StudyOut(Schema):
    id: int
    name: str
    description: str
    simulated: bool
    blank_identity: bool
    open_to_lab: bool
    created_at: dt.datetime


class SubjectIn(Given):
    code: str = ""
    group: str = ""
    age: float | None = None
    sex: str = ""


class SubjectOut(Schema):
    id: int
    study_id: int
    code: str
    group: str
    age: float | None
    sex: str
    columns: dict[str, str]


@router.get("/studies", response=list[StudyOut])
@paginate(Paged)
def list_studies(request: HttpRequest, q: Search = "") -> Any:
    return STUDIES.rows(request)


@router.post("/studies", response={201: StudyOut})
def create_study(request: HttpRequest, given: StudyIn) -> Any:
    study = valid_form(StudyForm, Study(), given).instance
    save_with_owner(study, user_of(request))
    return Status(201, study)


@router.get("/studies/{int:id}", response=StudyOut)
def get_study(request: HttpRequest, id: int) -> Study:
    return get_permitted(request, Study, id)


@router.patch("/studies/{int:id}", response=StudyOut)
@transaction.atomic
def change_study(request: HttpRequest, id: int, given: StudyIn) -> Any:
    return saved(request, StudyForm, get_locked(request, Study, id, Role.OWNER), given)


@router.delete("/studies/{int:id}", response={204: None})
def delete_study(request: HttpRequest, id: int) -> None:
    """Into the bin."""
    deleting.delete(get_permitted(request, Study, id, Role.OWNER), user_of(request))


@router.get("/studies/{int:id}/export")
def export_study(request: HttpRequest, id: int) -> HttpResponseBase:
    """A zip of the BIDS folder. It needs the permission to download."""
    return exchange.export_study(request, id)


@router.get("/studies/{int:id}/subjects", response=list[SubjectOut])
@paginate(Paged)
def list_subjects(request: HttpRequest, id: int, q: Search = "") -> Any:
    return SUBJECTS.rows(request, get_permitted(request, Study, id))


@router.post("/studies/{int:id}/subjects", response={201: SubjectOut})
@transaction.atomic
def create_subject(request: HttpRequest, id: int, given: SubjectIn) -> Any:
    return Status(201, saved(request, SubjectForm, Subject(study=get_locked(request, Study, id)), given))


@router.get("/subjects/{int:id}", response=SubjectOut)
def get_subject(request: HttpRequest, id: int) -> Subject:
    return get_permitted(request, Subject, id)


@router.patch("/subjects/{int:id}", response=SubjectOut)
@transaction.atomic
def change_subject(request: HttpRequest, id: int, given: SubjectIn) -> Any:
    return saved(request, SubjectForm, get_locked(request, Subject, id), given)


@router.delete("/subjects/{int:id}", response={204: None})
def delete_subject(request: HttpRequest, id: int) -> None:
    """Into the bin, with its recordings."""
    deleting.delete(get_permitted(request, Subject, id, Role.ANALYST), user_of(request))
