"""What a sign-in must go on meeting: recent activity, and a second factor where the site asks for one."""

import time
from collections.abc import Callable
from typing import Any

from allauth.mfa.utils import is_mfa_enabled
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import logout
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.deprecation import MiddlewareMixin

from somnarium_web.archive.models import Site

Handler = Callable[[HttpRequest], HttpResponse]
_ACTIVE_AT = "active_at"
_WITHOUT_A_FACTOR = {"mfa_activate_totp", "account_reauthenticate", "sign-out"}


def end_idle_sign_ins(get_response: Handler) -> Handler:
    def respond(request: HttpRequest) -> HttpResponse:
        if settings.IDLE_MINUTES and request.user.is_authenticated:
            limit_s, active_at = 60 * settings.IDLE_MINUTES, request.session.get(_ACTIVE_AT)
            idle_s = time.time() - active_at if active_at else None
            if idle_s is not None and idle_s > limit_s:
                logout(request)
                messages.info(request, "You were signed out, after a time without activity.")
            # A page that refreshes itself is no activity, and not every click is worth a write.
            elif idle_s is None or (idle_s > min(60, limit_s / 20) and "X-Polling" not in request.headers):
                request.session[_ACTIVE_AT] = time.time()
        return get_response(request)

    return respond


class RequireSecondFactor(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, *_: object) -> HttpResponse | None:
        is_open = not getattr(view, "login_required", True)
        if is_open or (request.resolver_match and request.resolver_match.url_name in _WITHOUT_A_FACTOR):
            return None
        if Site.objects.filter(requires_second_factor=True).exists() and not is_mfa_enabled(request.user):
            if request.accepts("text/html") and "HX-Request" not in request.headers:
                messages.warning(
                    request, "This site asks everybody for a second factor. Set yours up to go on."
                )
            return redirect("mfa_activate_totp")
        return None
