"""What applies to every request."""

import ipaddress
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

from django.conf import settings
from django.db import Error, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin

from somnarium_web.services import room
from somnarium_web.services.refusals import REFUSED, refusal
from somnarium_web.work import queue

Handler = Callable[[HttpRequest], HttpResponse]

# Plotly sets styles inline, and draws heat maps and saved figures through data and blob addresses.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; object-src 'none'; "
    "base-uri 'none'; frame-ancestors 'none'"
)


def health(get_response: Handler) -> Handler:
    """Answers /healthz before any check of host or user, which a load balancer would not pass."""

    def respond(request: HttpRequest) -> HttpResponse:
        if request.path != "/healthz":
            return get_response(request)
        alive = {"database": _database_answers(), **queue.liveness()}
        if room.shortage():
            alive["disk"] = False
        return JsonResponse(alive, status=200 if all(alive.values()) else 503)

    return respond


def _database_answers() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return False
    return True


def behind_proxies(get_response: Handler) -> Handler:
    """Takes the client's address from what our own proxies have added.

    Whatever stands before that is hearsay.
    """

    def respond(request: HttpRequest) -> HttpResponse:
        added = request.headers.get("X-Forwarded-For", "").split(",")[-settings.PROXIES :]
        if len(added) == settings.PROXIES:
            with suppress(ValueError):
                request.META["REMOTE_ADDR"] = str(ipaddress.ip_address(added[0].strip().partition("%")[0]))
        return get_response(request)

    return respond


def _policy() -> str:
    """Browsers apply form-action to the redirect that leads to the institution, too."""
    provider = urlsplit(settings.OIDC_URL)
    targets = f"'self' https: {provider.scheme}://{provider.netloc}" if settings.OIDC_URL else "'self'"
    return f"{_POLICY}; form-action {targets}"


def guard_pages(get_response: Handler) -> Handler:
    def respond(request: HttpRequest) -> HttpResponse:
        if "%00" in request.META.get("QUERY_STRING", ""):  # PostgreSQL cannot hold or compare it.
            return HttpResponse("The address holds a NUL character.", status=400, content_type="text/plain")
        response = get_response(request)
        if "HX-Request" in request.headers and response.status_code == 302:
            # htmx would put the page that it is sent to, such as the sign-in page, inside a fragment.
            response = HttpResponse(headers={"HX-Refresh": "true"})
        response.headers.setdefault("Content-Security-Policy", _policy())
        patch_cache_control(response, private=True, no_store=True)
        return response

    return respond


class Refusals(MiddlewareMixin):
    """A view may raise for input that cannot be used, or for a file that cannot be read."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, REFUSED):
            return None
        status, reason = refusal(error)
        if request.accepts("text/html"):
            return render(request, "refused.html", {"reason": reason}, status=status)
        return JsonResponse({"error": reason}, status=status)
