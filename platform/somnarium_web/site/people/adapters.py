"""How django-allauth is to behave here."""

from typing import Any

from allauth.account.adapter import DefaultAccountAdapter
from allauth.socialaccount.adapter import DefaultSocialAccountAdapter
from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from somnarium.errors import InputError
from somnarium_web.accounts.models import Link, User
from somnarium_web.archive.models import Action, log

# In the session: the number of the invitation that this visitor has opened.
INVITATION = "invitation"


class Accounts(DefaultAccountAdapter):  # type: ignore[misc]
    def add_message(
        self, request: HttpRequest, level: int, message_template: str = "", *more: Any, **named: Any
    ) -> None:
        if not message_template.startswith("account/messages/logged_"):  # The page itself shows that.
            super().add_message(request, level, message_template, *more, **named)

    def respond_user_inactive(self, request: HttpRequest, user: User) -> HttpResponse:
        return render(request, "refused.html", {"reason": "This account has been deactivated."}, status=403)

    def is_reauthentication_required(self, *, app: str) -> bool:
        """Somebody who comes through the institution may have neither a password nor a code to give."""
        return bool(
            super().is_reauthentication_required(app=app)
            and self.get_reauthentication_methods(self.request.user)
        )


class InstitutionAccounts(DefaultSocialAccountAdapter):  # type: ignore[misc]
    """An address is never taken as proof of an account here: people connect their own."""

    def is_open_for_signup(self, request: HttpRequest, sociallogin: Any) -> bool:
        return bool(settings.OIDC_ADMITS_ALL) or _invitation(request).exists()

    @transaction.atomic
    def save_user(self, request: HttpRequest, sociallogin: Any, form: object = None) -> User:
        link = _invitation(request).select_for_update().first()
        if not (link or settings.OIDC_ADMITS_ALL):
            raise InputError("The invitation has been used meanwhile.")
        user: User = super().save_user(request, sociallogin, form)
        origin = f", from the invitation {link} by {link.made_by}" if link else ""
        log(user, Action.CREATED, user, f"through {settings.OIDC_NAME}{origin}")
        if link:
            link.delete()
        return user

    def get_connect_redirect_url(self, request: HttpRequest, socialaccount: object) -> str:
        return reverse("account")


def _invitation(request: HttpRequest) -> QuerySet[Link]:
    return Link.objects.filter(Link.unexpired(), pk=request.session.get(INVITATION, 0), user=None)
