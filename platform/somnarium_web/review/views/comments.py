from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST
from pydantic import Field

from somnarium_web.archive.access import get_permitted, user_of
from somnarium_web.archive.models import Action, Recording, Role, Study, log
from somnarium_web.review.models import Comment
from somnarium_web.review.views.requests import Seconds, Sent, checked
from somnarium_web.runs.models import Run


class Said(Sent):
    # A browser counts a line break as one character, and sends two.
    text: str = Field(max_length=10_000, pattern=r"^[^\x00]*[^\s\x00][^\x00]*$")
    at_s: Seconds | None = None


@require_POST
def on_recording(request: HttpRequest, pk: int) -> HttpResponse:
    recording, said = get_permitted(request, Recording, pk, Role.VIEWER), checked(Said, request)
    return _add(request, recording.study, said.text, recording=recording, at_s=said.at_s)


@require_POST
def on_run(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_permitted(request, Run, pk, Role.VIEWER)
    return _add(request, run.study, checked(Said, request).text, run=run)


def _add(request: HttpRequest, study: Study, text: str, **target: object) -> HttpResponse:
    comment = Comment.objects.create(study=study, added_by=user_of(request), text=text.strip(), **target)
    log(comment.added_by, Action.COMMENTED, comment.target)
    return redirect(comment) if request.accepts("text/html") else JsonResponse({})
