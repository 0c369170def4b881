"""Who is in a study, and in which role."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from somnarium_web.accounts.models import User
from somnarium_web.archive.access import abilities, get_locked, get_permitted, standing, user_of
from somnarium_web.archive.members import set_role
from somnarium_web.archive.models import Role, Study


class MemberForm(forms.Form):
    """Without a role, the person leaves the study."""

    user = forms.ModelChoiceField(User.objects.all(), label="Person")
    role = forms.TypedChoiceField(choices=Role.choices, coerce=int, empty_value=None, required=False)
    may_download = forms.BooleanField(label="May download the recordings", required=False)


def index(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk)
    form = MemberForm(initial={"role": Role.ANALYST})
    others = User.objects.filter(is_active=True).exclude(membership__study=study).order_by("username")
    form.fields["user"] = forms.ModelChoiceField(others, label="Person", empty_label="Choose…")
    context: dict[str, Any] = {"form": form, "anyone_else": others.exists(), "roles": Role.choices}
    context["members"] = study.memberships.select_related("user").order_by("-role", "user__username")
    return render(request, "archive/members.html", context | abilities(request, study))


@require_POST
@transaction.atomic
def change(request: HttpRequest, pk: int) -> HttpResponse:
    study, form = get_locked(request, Study, pk, Role.OWNER), MemberForm(request.POST)
    if not form.is_valid():
        messages.error(request, "Choose a person and a role.")
        return redirect("members", pk)
    user, role = form.cleaned_data["user"], form.cleaned_data["role"]
    other_owners = study.memberships.filter(role=Role.OWNER, user__is_active=True).exclude(user=user)
    if role != Role.OWNER and not other_owners.exists():
        messages.error(request, "A study needs an owner. Make somebody else one first.")
        return redirect("members", pk)
    set_role(study, user, role, user_of(request), may_download=form.cleaned_data["may_download"])
    messages.success(request, f"The role of {user} is saved." if role else f"{user} is no longer a member.")
    return redirect("members", pk) if standing(request, study).pk else redirect("home")
