"""The HTTP API. Its routes and fields are public: see docs/api.md."""

from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.urls import URLPattern
from ninja import NinjaAPI, Swagger
from ninja.errors import AuthenticationError, ValidationError

from somnarium_web.api import quality, questions, recordings, runs, studies, uploads, vocabulary
from somnarium_web.api.requests import PlainJson, TokenAuth
from somnarium_web.services.refusals import REFUSED, refusal

api = NinjaAPI(
    title="Somnarium",
    version="1",
    description="Make a token on your account's page, and send it as `Authorization: Bearer TOKEN`.",
    urls_namespace="api",
    auth=TokenAuth(),
    parser=PlainJson(),
    docs=Swagger(settings={"validatorUrl": None}),
)
for _module in (studies, vocabulary, uploads, recordings, quality, runs, questions):
    api.add_router("", _module.router, tags=[_module.__name__.rpartition(".")[2]])


def _field(place: tuple[str | int, ...]) -> str:
    """Without the steps that lead to a request's body or query."""
    return ".".join(map(str, place[2:] if place[0] == "body" else place[1:])) or "The body"


def _refused(request: HttpRequest, error: Any) -> HttpResponse:
    if isinstance(error, AuthenticationError):
        reason = "Send a valid token as `Authorization: Bearer TOKEN`."
        return JsonResponse({"detail": reason}, status=401, headers={"WWW-Authenticate": "Bearer"})
    if isinstance(error, ValidationError):
        faults = (f"{_field(own['loc'])}: {own['msg']}." for own in error.errors)
        return JsonResponse({"detail": " ".join(faults)}, status=422)
    status, reason = (403, str(error)) if isinstance(error, PermissionDenied) else refusal(error)
    return JsonResponse({"detail": reason}, status=status)


for _kind in (AuthenticationError, ValidationError, PermissionDenied, *REFUSED):
    api.add_exception_handler(_kind, _refused)


def api_urls() -> Any:
    """A token stands in for the sign-in here. A browser's cookie opens nothing."""
    patterns, *namespaces = api.urls
    for pattern in patterns:
        assert isinstance(pattern, URLPattern)
        pattern.callback = login_not_required(pattern.callback)
    return patterns, *namespaces
