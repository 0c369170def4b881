"""A user's own password, address and tokens."""

import datetime as dt

from allauth.mfa.utils import is_mfa_enabled
from allauth.socialaccount.models import SocialAccount
from django import forms
from django.contrib import messages
from django.contrib.auth.views import PasswordChangeView
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse_lazy
from django.utils import timezone
from django.views.decorators.http import require_POST

from somnarium_web.accounts.models import Token
from somnarium_web.archive.access import user_of
from somnarium_web.archive.forms import ModelForm
from somnarium_web.archive.models import Action, log
from somnarium_web.archive.models.activity import change_text


class TokenForm(ModelForm):
    days = forms.TypedChoiceField(
        label="It expires",
        choices=[(30, "in 30 days"), (90, "in 90 days"), (365, "in a year"), ("", "never")],
        initial=365,
        coerce=int,
        required=False,
    )
    field_order = ["name", "days"]

    class Meta:
        model = Token
        fields = ["name", "read_only"]


class PasswordChange(SuccessMessageMixin, PasswordChangeView):  # type: ignore[type-arg]
    template_name = "form_page.html"
    extra_context = {"heading": "Change your password", "action": "Change"}
    success_url = reverse_lazy("account")
    success_message = "Your password is changed, and your tokens and other sign-ins have ended."


class AddressForm(forms.Form):
    """Whoever sets the address can set the password, so this asks for the password."""

    email = forms.EmailField(label="Your e-mail address", required=False, max_length=254)
    password = forms.CharField(label="Your password", widget=forms.PasswordInput, strip=False)


def account(request: HttpRequest) -> HttpResponse:
    """A new token is shown in this answer, and never again."""
    user, secret = user_of(request), None
    form = TokenForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        days = form.cleaned_data.pop("days")
        expires_at = timezone.now() + dt.timedelta(days=days) if days else None
        token, secret = Token.issue(user=user, expires_at=expires_at, **form.cleaned_data)
        log(user, Action.CREATED, token, "read-only" if token.read_only else "")
        form = TokenForm()
    context = {
        "form": form,
        "secret": secret,
        "tokens": user.tokens.all(),
        "has_second_factor": is_mfa_enabled(user),
        "is_connected": SocialAccount.objects.filter(user=user).exists(),
    }
    return render(request, "accounts/account.html", context)


def address(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    form = AddressForm(request.POST if request.method == "POST" else None, initial={"email": user.email})
    if form.is_valid() and not user.check_password(form.cleaned_data["password"]):
        form.add_error("password", "That is not your password.")
    if not form.is_valid():
        return render(request, "form_page.html", {"form": form, "heading": "Change your e-mail address"})
    log(user, Action.CHANGED, user, change_text("e-mail address", user.email, form.cleaned_data["email"]))
    user.email = form.cleaned_data["email"]
    user.save(update_fields=["email"])
    return redirect("account")


@require_POST
def revoke(request: HttpRequest, pk: int) -> HttpResponse:
    token = get_object_or_404(user_of(request).tokens, pk=pk)
    log(user_of(request), Action.DELETED, token)
    token.delete()
    messages.success(request, "The token no longer works.")
    return redirect("account")
