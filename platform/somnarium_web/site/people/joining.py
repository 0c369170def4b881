"""The pages for somebody who cannot sign in yet."""

import datetime as dt
from typing import Any

from axes.utils import reset
from django import forms
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import SetPasswordForm, UserCreationForm
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from somnarium_web.accounts.links import issue_link
from somnarium_web.accounts.models import Link, User
from somnarium_web.archive.models import Action, log
from somnarium_web.site.people.adapters import INVITATION
from somnarium_web.site.people.signing_in import sign_in

_BETWEEN_MAILS = dt.timedelta(minutes=10)


class JoinForm(UserCreationForm):  # type: ignore[type-arg]
    class Meta:
        model = User
        fields = ["username"]


class ForgottenForm(forms.Form):
    email = forms.EmailField(label="Your e-mail address")


@login_not_required
@transaction.atomic
def open_link(request: HttpRequest, secret: str) -> HttpResponse:
    if not (link := Link.opened_by(secret).filter(Link.unexpired()).select_for_update().first()):
        return render(request, "accounts/no_link.html", status=404)
    posted = request.POST if request.method == "POST" else None
    form: Any = (
        SetPasswordForm(link.user, posted) if link.user else JoinForm(posted, instance=User(email=link.email))
    )
    if not form.is_valid():
        heading = f"A new password for {link.user}" if link.user else "Make your account"
        if not link.user:
            request.session[INVITATION] = link.pk
        context = {
            "form": form,
            "heading": heading,
            "action": "Save and sign in",
            "is_invitation": not link.user,
        }
        return render(request, "accounts/link.html", context)
    user = form.save()
    Link.objects.filter(user=user).delete()
    Link.objects.filter(pk=link.pk).delete()
    reset(username=user.username)
    done = "set a new password" if link.user else f"from the invitation {link}"
    log(user, Action.CHANGED if link.user else Action.CREATED, user, f"{done}, by a link from {link.made_by}")
    return sign_in(request, user)


@login_not_required
def forgotten(request: HttpRequest) -> HttpResponse:
    """The answer is the same whether or not the address is known."""
    if not settings.SENDS_MAIL:
        return render(request, "accounts/no_mail.html")
    form = ForgottenForm(request.POST if request.method == "POST" else None)
    if not form.is_valid():
        context = {"form": form, "heading": "Forgotten password", "action": "Send me a link"}
        return render(request, "form_page.html", context)
    for user in User.objects.filter(is_active=True, email__iexact=form.cleaned_data["email"]):
        was_mailed = Link.objects.filter(user=user, made_at__gt=timezone.now() - _BETWEEN_MAILS).exists()
        # Whoever comes only through the institution must lose access when that ends it.
        if user.has_usable_password() and not was_mailed:
            issue_link(request, made_by=user, user=user, name=user.username, email=user.email)
    messages.success(request, "If an account has that address, a link is on its way.")
    return redirect("sign-in")
