"""What is wrong with a study's nights, and what members decide about them."""

from typing import Any

from django.db import transaction
from django.http import HttpRequest
from ninja import Field, Router, Schema

from somnarium_web.api.requests import Given
from somnarium_web.archive.access import get_locked, get_permitted, user_of
from somnarium_web.archive.models import Recording, Study
from somnarium_web.quality.board import Board
from somnarium_web.quality.deciding import decide

router = Router()


class NightDecisions(Given):
    bad_channels: list[str] = Field(default_factory=list, max_length=1024)
    inverted_channels: list[str] = Field(default_factory=list, max_length=1024)
    lights_off_s: float | None = Field(None, allow_inf_nan=False, ge=-1e6, le=1e6)
    lights_on_s: float | None = Field(None, allow_inf_nan=False, ge=-1e6, le=1e6)
    set_aside: str = Field("", max_length=200, description="The reason. Empty takes the night back.")


class NightQuality(Schema):
    recording_id: int
    name: str
    is_waiting: bool = Field(description="A check is due, and until it ends the rest may be out of date.")
    usable: dict[str, float] = Field(description="Each channel's share of the night's epochs.")
    problems: list[str] = Field(description="The worst first, with those that many nights share.")
    setup: dict[str, str]


def _decisions_of(recording: Recording) -> dict[str, Any]:
    return recording.decisions.model_dump(exclude={"format", "accepted"}) | {"set_aside": recording.set_aside}


@router.get("/studies/{int:id}/quality", response=list[NightQuality])
def list_quality(request: HttpRequest, id: int) -> Any:
    """The worst night first."""
    return [
        {
            "recording_id": row.recording.pk,
            "name": row.recording.name,
            "is_waiting": row.is_waiting,
            "usable": row.check.usable if row.check else {},
            "problems": [problem.text for problem in (*row.problems, *row.shared)],
            "setup": row.check.setup if row.check else {},
        }
        for row in Board(get_permitted(request, Study, id)).rows
    ]


@router.get("/recordings/{int:id}/decisions", response=NightDecisions)
def get_decisions(request: HttpRequest, id: int) -> Any:
    return _decisions_of(get_permitted(request, Recording, id))


@router.patch("/recordings/{int:id}/decisions", response=NightDecisions)
@transaction.atomic
def change_decisions(request: HttpRequest, id: int, given: NightDecisions) -> Any:
    """Only the fields that are sent change. Every later run, manifest and export follows them."""
    recording = get_locked(request, Recording, id)
    decide(recording, user_of(request), **given.model_dump(exclude_unset=True))
    return _decisions_of(recording)
