"""Signing in with a password or through the institution. Either leads on to the second factor."""

from typing import Any

from allauth.account.utils import perform_login
from allauth.account.views import reauthenticate
from allauth.mfa import urls as second_factor
from allauth.socialaccount.providers.openid_connect import views as openid
from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, URLResolver, include, path

from somnarium_web.accounts.models import User
from somnarium_web.services.refusals import UnavailableError


def sign_in(request: HttpRequest, user: User, next_url: str | None = None) -> HttpResponse:
    response: HttpResponse = perform_login(request, user, redirect_url=next_url)
    return response


class WithPassword(LoginView):
    template_name = "accounts/sign_in.html"

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        return sign_in(self.request, form.get_user(), self.get_success_url())


@login_not_required
def _to_institution(request: HttpRequest, provider_id: str, step: Any) -> HttpResponse:
    try:
        response: HttpResponse = step(request, provider_id)
    except OSError as error:  # Those of `requests` are of this kind.
        raise UnavailableError(
            f"The sign-in of {settings.OIDC_NAME} does not answer. Try again later."
        ) from error
    return response


@login_not_required
def _back(request: HttpRequest) -> HttpResponse:
    return redirect("account" if request.user.is_authenticated else "sign-in")


def routes() -> list[URLPattern | URLResolver]:
    """Under the names that django-allauth looks for. Its own sign-up and password pages are left out."""
    return [
        path("second-factor/", include(second_factor)),
        path("again/", reauthenticate, name="account_reauthenticate"),
        path("<slug:provider_id>/", _to_institution, {"step": openid.login}, name="openid_connect_login"),
        path(
            "<slug:provider_id>/callback/",
            _to_institution,
            {"step": openid.callback},
            name="openid_connect_callback",
        ),
        *(path("back", _back, name=name) for name in ("account_login", "socialaccount_login_cancelled")),
    ]
