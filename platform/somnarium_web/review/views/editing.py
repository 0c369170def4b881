"""What a member changes from the viewer: stages and marks."""

from typing import Literal

from django.db import transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST
from pydantic import Field, field_validator

from somnarium.errors import InputError
from somnarium.reading.recordings.channels import ChannelFinder
from somnarium.reading.scorings.stages import STAGES
from somnarium_web.archive.access import get_locked, user_of
from somnarium_web.archive.models import Action, Recording, log
from somnarium_web.review.rescoring import editor_state, own_name, rescore
from somnarium_web.review.signals import AVERAGE, LESS
from somnarium_web.review.views.requests import MAX_CHANNELS, Number, Seconds, Sent, checked


class Edit(Sent):
    """`scoring` and `revision` say what the editor was looking at. Without a scoring, a new one begins."""

    scoring: Number | None
    revision: Number
    changes: dict[Number, str] = Field(min_length=1)

    @field_validator("changes")
    @classmethod
    def _are_stages(cls, changes: dict[int, str]) -> dict[int, str]:
        if not set(changes.values()) <= set(STAGES):
            raise ValueError(f"A stage is one of {', '.join(STAGES)}")
        return changes


class Drawn(Sent):
    onset_s: Seconds = Field(ge=0)
    duration_s: Seconds = Field(gt=0)
    label: Literal["Artefact", "Seizure", "Arousal", "Lights off", "Lights on", "Artefact overruled"]
    channels: list[str] = Field(default_factory=list, max_length=MAX_CHANNELS)


@require_POST
@transaction.atomic
def stages(request: HttpRequest, pk: int) -> HttpResponse:
    """Answers with the scoring as it now is. With `conflict` it is another's, and nothing was saved."""
    recording, edit = get_locked(request, Recording, pk), checked(Edit, request)
    seen = None if edit.scoring is None else get_object_or_404(recording.scorings, pk=edit.scoring)
    if not seen and (begun := recording.scoring_called(own_name(user_of(request)))):
        return JsonResponse({"conflict": True, "scoring": editor_state(recording, begun)})
    if seen:
        if (latest := seen.latest_version()).deleted_at:
            raise InputError(f"{latest} was put into the bin meanwhile. Restore it to go on.")
        if (latest.pk, latest.revision) != (seen.pk, edit.revision):
            return JsonResponse({"conflict": True, "scoring": editor_state(recording, latest)})
    saved = rescore(recording, seen, edit.changes, user_of(request))
    return JsonResponse({"conflict": False, "scoring": editor_state(recording, saved)})


def _stored_behind(recording: Recording, shown: list[str]) -> list[str]:
    """The file's own names for the channels of these traces. An average reference is left out."""
    own_names = {channel: name for name, channel in recording.own_names.items()}
    finder = ChannelFinder(list(own_names), recording.montage.derivations)
    stored = [channel.name for channel in own_names]
    names = [
        part for name in shown for part in ([name] if name in stored else name.split(LESS)) if part != AVERAGE
    ]
    weights = [own for name in names for own in finder.recipe(name).items()]
    return list(dict.fromkeys(own_names[channel] for channel, weight in weights if abs(weight) >= 0.5))


@require_POST
@transaction.atomic
def mark(request: HttpRequest, pk: int) -> HttpResponse:
    recording, drawn = get_locked(request, Recording, pk), checked(Drawn, request)
    if recording.end_s and drawn.onset_s + drawn.duration_s > recording.end_s + 0.01:
        raise InputError(f"The mark ends after the recording, which is {recording.end_s:g} s long.")
    drawn.channels = _stored_behind(recording, drawn.channels)
    made, is_new = recording.marks.get_or_create(
        **drawn.model_dump(), deleted_at=None, rejected=False, defaults={"added_by": user_of(request)}
    )
    if is_new:
        log(user_of(request), Action.CREATED, made)
    return JsonResponse({"remove": made.bin_url("delete") if is_new else None})
