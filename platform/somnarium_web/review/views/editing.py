"""Take the stages that a member sets in the viewer."""

from django.db import transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST
from pydantic import Field, field_validator

from somnarium.errors import InputError
from somnarium.reading.scorings.stages import STAGES
from somnarium_web.archive.access import user_of
from somnarium_web.review.rescoring import draft_state, editor_state, own_name, rescore, rescore_draft
from somnarium_web.review.views.requests import Number, Sent, checked
from somnarium_web.review.views.sight import locked_sight


class Edit(Sent):
    """`scoring` and `revision` say what the editor was looking at. Without a scoring, a new one begins."""

    scoring: Number | None
    revision: Number
    is_blind: bool = False
    changes: dict[Number, str] = Field(min_length=1)

    @field_validator("changes")
    @classmethod
    def _are_stages(cls, changes: dict[int, str]) -> dict[int, str]:
        if not set(changes.values()) <= set(STAGES):
            raise ValueError(f"A stage is one of {', '.join(STAGES)}")
        return changes


@require_POST
@transaction.atomic
def stages(request: HttpRequest, pk: int) -> HttpResponse:
    """Answers with the scoring as it now is. With `conflict` it is another's, and nothing was saved."""
    sight, edit = locked_sight(request, pk), checked(Edit, request)
    if assignment := sight.assignment:
        if edit.scoring is not None:
            raise InputError("You have been given this night to score blind meanwhile. Reload the page.")
        is_stale = edit.revision != assignment.revision
        if not is_stale:
            rescore_draft(assignment, edit.changes)
        return JsonResponse({"conflict": is_stale, "scoring": draft_state(assignment)})
    if edit.is_blind:
        raise InputError("This night has been finished or withdrawn meanwhile.")
    recording = sight.recording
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
