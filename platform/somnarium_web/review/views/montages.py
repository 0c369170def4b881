"""Save a montage of one's own, or drop it."""

from typing import Annotated, Any

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.http import require_POST
from pydantic import Field

from somnarium_web.archive.access import user_of
from somnarium_web.archive.models import Recording, Role
from somnarium_web.review.montages import usual_montages
from somnarium_web.review.views.requests import MAX_CHANNELS, Line, Sent, checked
from somnarium_web.review.views.sight import sight_of

_Setting = Annotated[str, Field(pattern=r"^[\w.]{0,20}$")]


class Named(Sent):
    """Without channels, the montage of that name is dropped."""

    name: Line = Field(max_length=60)
    channels: list[Line] = Field(default_factory=list, max_length=MAX_CHANNELS)
    settings: dict[_Setting, _Setting] = Field(default_factory=dict, max_length=30)


def montages_for(request: HttpRequest, recording: Recording) -> list[dict[str, Any]]:
    """The usual ones, and then the user's own."""
    usual = [
        {"key": key, "name": title, "channels": channels, "settings": {}}
        for key, (title, channels) in usual_montages(recording).items()
    ]
    saved = recording.study.saved_montages.filter(user=user_of(request))
    return usual + [{"key": f"own {own.name}", "name": own.name, "is_own": True, **own.data} for own in saved]


@require_POST
def save(request: HttpRequest, pk: int) -> HttpResponse:
    recording = sight_of(request, pk, Role.VIEWER).recording
    given, saved = checked(Named, request), recording.study.saved_montages
    if given.channels:
        data = {"format": 1, "channels": given.channels, "settings": given.settings}
        saved.update_or_create(user=user_of(request), name=given.name, defaults={"data": data})
    else:
        saved.filter(user=user_of(request), name=given.name).delete()
    return JsonResponse({"montages": montages_for(request, recording)})
