"""Files come in as they do from the browser: in chunks, examined by a worker, and then confirmed."""

from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest
from ninja import Field, Query, Router, Schema, Status
from ninja.pagination import paginate

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.scorings.codes import parse_codes
from somnarium_web.api.requests import Given, Paged
from somnarium_web.archive.access import get_locked, get_permitted, user_of
from somnarium_web.archive.models import Role, Study, Upload
from somnarium_web.archive.models.uploads import CHUNK_BYTES
from somnarium_web.intake.batch import Batch
from somnarium_web.intake.confirming import confirm
from somnarium_web.intake.gathering import gather
from somnarium_web.intake.placing import Item
from somnarium_web.intake.views import chunk_of, own_upload
from somnarium_web.work.jobs import UNFINISHED, State

router = Router()
_BYTES = {
    "requestBody": {
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    }
}


class UploadIn(Given):
    name: str = Field(min_length=1, max_length=1000, description="With its folders, which help to pair it.")
    size: int = Field(ge=0, le=2**62)
    fingerprint: str = Field("", max_length=100, description="Such as a checksum. Tells namesakes apart.")


class UploadOut(Schema):
    id: int
    name: str
    size: int
    received: int = Field(description="The next chunk begins here.")
    chunk_bytes: int = CHUNK_BYTES
    state: str = Field(description="receiving, waiting, running, and then done or failed.")
    error: str
    has_mended: bool = Field(description="It replaced a stored copy that was missing or damaged.")


class Choice(Given):
    """What is left out is taken from the file's name and header."""

    id: int
    subject: str | None = Field(None, min_length=1, max_length=100)
    night: int | None = Field(None, ge=0, le=9999)
    condition: str | None = Field(None, max_length=100)
    recording: str | None = Field(None, description="The name of the recording that a scoring belongs to.")
    stage_column: str | None = None


class Confirmation(Given):
    uploads: list[Choice] = Field(min_length=1, max_length=4000)
    codes: str | None = Field(None, description="What bare numbers mean, such as 0=W,1=N1.")
    epoch_s: float | None = Field(None, ge=1, le=30)
    dry_run: bool = False
    join: list[str] = Field([], description="Split nights to join, by the names that their outcomes offer.")


class Refusal(Schema):
    detail: str


class Outcome(Schema):
    id: int
    name: str
    added: bool
    summary: str
    recording: str
    recording_id: int | None
    warnings: list[str]
    problem: str
    joinable_as: str = Field("", description="Set where it and other files may be parts of one night.")
    stage_columns: list[str] = Field([], description="Set where it holds several scorings to choose from.")


@router.post("/studies/{int:id}/uploads", response={201: UploadOut})
def begin_upload(request: HttpRequest, id: int, given: UploadIn) -> Any:
    """Begins an upload, or finds the unfinished one of the same name, size and fingerprint."""
    study = get_permitted(request, Study, id, Role.ANALYST)
    study.refuse_if_simulated()
    return Status(201, Upload.begin(study, user_of(request), **given.model_dump()))


@router.get("/studies/{int:id}/uploads", response=list[UploadOut])
@paginate(Paged)
def list_uploads(request: HttpRequest, id: int) -> Any:
    """Your own that are not yet confirmed."""
    study = get_permitted(request, Study, id, Role.ANALYST)
    return study.uploads.filter(user=user_of(request)).defer("overview", "stored_findings")


@router.get("/uploads/{int:id}", response=UploadOut)
def get_upload(request: HttpRequest, id: int) -> Upload:
    return own_upload(request, id)


@router.put("/uploads/{int:id}", response=UploadOut, openapi_extra=_BYTES)
def send_chunk(request: HttpRequest, id: int, offset: Query[int]) -> Upload:
    """The body is the file's bytes from `offset` on. A chunk from elsewhere than `received` is ignored."""
    upload = own_upload(request, id)
    upload.append(offset, chunk_of(request))
    return upload


@router.delete("/uploads/{int:id}", response={204: None})
@transaction.atomic
def discard_upload(request: HttpRequest, id: int) -> None:
    own_upload(request, id).study.lock()
    own_upload(request, id).discard()


@router.post("/studies/{int:id}/uploads/confirm", response={200: list[Outcome], 409: Refusal})
@transaction.atomic
def confirm_uploads(request: HttpRequest, id: int, given: Confirmation) -> Any:
    """Pairs examined files and adds them, all or none. A recording that the study has is not added again.

    409 means that files are being unpacked, converted or joined. Send the same request again a little later.
    """
    study, choices = get_locked(request, Study, id), {choice.id: choice for choice in given.uploads}
    uploads = list(study.uploads.filter(user=user_of(request), pk__in=choices).defer("overview"))
    if missing := set(choices) - {upload.pk for upload in uploads}:
        raise InputError(f"You have no upload {min(missing)} in this study. It may be confirmed already.")
    for upload in (upload for upload in uploads if upload.state != State.DONE):
        raise InputError(f"{quoted(upload.name)} is {upload.state}, not done. {upload.error}".strip())
    is_busy = gather(study, user_of(request), given.join)
    uploads = _with_products(Upload.objects.filter(pk__in=choices))
    if is_busy and any(
        upload.state in UNFINISHED or upload.findings.kind == "piece"
        for upload in uploads
        if upload.state != State.FAILED
    ):
        return Status(
            409, {"detail": "Some files are being unpacked, converted or joined. Try again shortly."}
        )
    batch = Batch(study, [upload for upload in uploads if upload.state == State.DONE])
    refused = {
        upload.name: upload.error
        for upload in uploads
        if upload.state == State.FAILED and upload.pk not in choices
    }
    for name, reason in (refused | batch.incomplete).items():
        raise InputError(f"Nothing was added. {name}: {reason}")
    for item in batch.items:
        _apply(_choice_for(item.upload, choices), item)
    batch.interpret(parse_codes(given.codes), given.epoch_s)
    parts = {name: bundle.name for bundle in batch.joinable for name in bundle.members}
    outcomes = [_outcome(item) | {"joinable_as": parts.get(item.upload.name, "")} for item in batch.items]
    if not given.dry_run:
        for item in (item for item in batch.included if item.problem):
            raise InputError(f"Nothing was added. {item.upload.name}: {item.problem}")
        confirm(batch)
        for item, outcome in zip(batch.items, outcomes, strict=True):
            outcome["added"] = item.include
            if not item.include:
                item.upload.discard()
    numbers = dict(study.recordings.values_list("name", "pk"))
    return [outcome | {"recording_id": numbers.get(outcome["recording"])} for outcome in outcomes]


def _with_products(uploads: QuerySet[Upload]) -> list[Upload]:
    """And all that has been unpacked from them, or made of them."""
    if not (given := list(uploads.defer("overview"))):
        return []
    return given + _with_products(
        Upload.objects.filter(origin__in=given).exclude(pk__in=[own.pk for own in given])
    )


def _choice_for(upload: Upload, choices: dict[int, Choice]) -> Choice:
    """What is said of a header holds for the recording that is made of it."""
    if upload.pk in choices or not upload.origin:
        return choices[upload.pk]
    return _choice_for(upload.origin, choices)


def _apply(choice: Choice, item: Item) -> None:
    for name, value in choice.model_dump(exclude={"id"}, exclude_none=True).items():
        setattr(item, {"recording": "target", "stage_column": "column"}.get(name, name), value)
    item.choose_column(choice.stage_column)
    if item.target and not item.can_be_attached:
        raise InputError(f"{quoted(item.upload.name)} holds no stages or events for one recording.")
    # Events that belong nowhere are a problem to report, where a page would just leave them unticked.
    item.include |= item.found.kind != "recording" or bool(item.target)


def _outcome(item: Item) -> dict[str, Any]:
    return {
        "id": item.upload.pk,
        "name": item.upload.name,
        "added": False,
        "summary": item.summary,
        "recording": item.target or item.name,
        "warnings": item.warnings,
        "problem": str(item.problem or ""),
        "stage_columns": list(item.found.timelines) if len(item.found.timelines) > 1 else [],
    }
