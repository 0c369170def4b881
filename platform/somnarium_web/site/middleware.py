"""What applies to every request."""

from collections.abc import Callable

from django.db import Error, connection
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils.cache import patch_cache_control
from django.utils.deprecation import MiddlewareMixin

from somnarium.errors import InputError
from somnarium_web.services.refusals import refusal
from somnarium_web.work import queue

Handler = Callable[[HttpRequest], HttpResponse]

# Plotly sets styles inline, and draws heat maps and saved figures through data and blob addresses.
_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; object-src 'none'; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def health(get_response: Handler) -> Handler:
    """Answers /healthz before any check of host or user, which a load balancer would not pass."""

    def respond(request: HttpRequest) -> HttpResponse:
        if request.path != "/healthz":
            return get_response(request)
        alive = {"database": _database_answers(), **queue.liveness()}
        return JsonResponse(alive, status=200 if all(alive.values()) else 503)

    return respond


def _database_answers() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return False
    return True


def guard_pages(get_response: Handler) -> Handler:
    def respond(request: HttpRequest) -> HttpResponse:
        if "%00" in request.META.get("QUERY_STRING", ""):  # PostgreSQL cannot hold or compare it.
            return HttpResponse("The address holds a NUL character.", status=400, content_type="text/plain")
        response = get_response(request)
        if "HX-Request" in request.headers and response.status_code == 302:
            # htmx would put the page that it is sent to, such as the sign-in page, inside a fragment.
            response = HttpResponse(headers={"HX-Refresh": "true"})
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        patch_cache_control(response, private=True, no_store=True)
        return response

    return respond


class Refusals(MiddlewareMixin):
    """A view may raise for input that cannot be used, or for a file that cannot be read."""

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, InputError | OSError):
            return None
        status, reason = refusal(error)
        if request.accepts("text/html"):
            return render(request, "refused.html", {"reason": reason}, status=status)
        return JsonResponse({"error": reason}, status=status)
