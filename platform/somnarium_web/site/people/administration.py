"""The administrator's page."""

from allauth.mfa.models import Authenticator
from axes.models import AccessAttempt
from axes.utils import reset
from django import forms
from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST

from somnarium.errors import InputError
from somnarium_web.accounts.links import issue_link
from somnarium_web.accounts.models import LINK_LIFE, Link, User
from somnarium_web.archive.access import administrator
from somnarium_web.archive.listings import ACTIVITY, page_of
from somnarium_web.archive.members import set_role
from somnarium_web.archive.models import Action, Activity, Membership, Role, Site, Study, log

InvitationForm = forms.modelform_factory(Link, fields=["name", "email"])


def _ownerless() -> QuerySet[Study]:
    owned = Membership.objects.filter(role=Role.OWNER, user__is_active=True).values("study")
    return Study._base_manager.exclude(pk__in=owned)


def _page(
    request: HttpRequest, form: forms.BaseForm, issued: tuple[Link, str, bool] | None = None
) -> HttpResponse:
    attempts = AccessAttempt.objects.filter(
        failures_since_start__gte=settings.AXES_FAILURE_LIMIT,
        attempt_time__gt=timezone.now() - settings.AXES_COOLOFF_TIME,
    )
    context = {
        "form": form,
        "issued": issued,
        "days": LINK_LIFE.days,
        "people": User.objects.order_by("-is_active", "username"),
        "locked": set(attempts.values_list("username", flat=True)),
        "with_second_factor": set(Authenticator.objects.values_list("user", flat=True)),
        "requires_second_factor": Site.objects.filter(requires_second_factor=True).exists(),
        "links": Link.objects.filter(Link.unexpired()),
        "ownerless": _ownerless(),
        "page": page_of(request, ACTIVITY.prepared(Activity.objects.filter(study=None))),
    }
    return render(request, "accounts/people.html", context)


def index(request: HttpRequest) -> HttpResponse:
    admin, form = administrator(request), InvitationForm(request.POST if request.method == "POST" else None)
    if not form.is_valid():
        return _page(request, form)
    issued = issue_link(request, made_by=admin, **form.cleaned_data)
    log(admin, Action.INVITED, issued[0])
    return _page(request, InvitationForm(), issued)


@require_POST
@transaction.atomic
def change(request: HttpRequest, pk: int) -> HttpResponse:
    admin, action = administrator(request), request.POST.get("action")
    person = get_object_or_404(User, pk=pk)
    if person == admin:  # So that one administrator always remains.
        raise InputError("Your own account is changed on its own page, or by another administrator.")
    if action == "reset" and person.is_active:
        issued = issue_link(request, made_by=admin, user=person, name=person.username, email=person.email)
        log(admin, Action.CHANGED, person, "made a link that sets a new password")
        return _page(request, InvitationForm(), issued)
    if action == "remove-factor":
        Authenticator.objects.filter(user=person).delete()
        log(admin, Action.CHANGED, person, "removed the second factor")
        messages.success(request, f"{person} can sign in without a code, and set up a new one.")
        return redirect("people")
    if action == "deactivate":
        person.deactivate()
    elif action == "activate":
        person.is_active = True
    elif action == "unlock":
        reset(username=person.username)
    elif action in ("promote", "demote"):
        person.is_superuser = action == "promote"
        Link.objects.filter(made_by=person).delete()
    else:
        raise InputError("That cannot be done to this account.")
    person.save(update_fields=["is_active", "is_superuser"])
    done = f"{action.removesuffix('e')}ed"
    log(admin, Action.CHANGED, person, done)
    messages.success(request, f"{person} is {done}.")
    return redirect("people")


@require_POST
def require_second_factor(request: HttpRequest) -> HttpResponse:
    admin, is_required = administrator(request), request.POST.get("required") == "yes"
    site, _ = Site.objects.update_or_create(pk=1, defaults={"requires_second_factor": is_required})
    log(admin, Action.CHANGED, site, f"a second factor is {'required' if is_required else 'optional'}")
    return redirect("people")


@require_POST
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    admin, link = administrator(request), get_object_or_404(Link, pk=pk)
    log(admin, Action.DELETED, link)
    link.delete()
    return redirect("people")


@require_POST
@transaction.atomic
def appoint(request: HttpRequest, pk: int) -> HttpResponse:
    """The one way in which an administrator touches a study, and its members see it in their log."""
    admin, study = administrator(request), get_object_or_404(_ownerless(), pk=pk)
    number = request.POST.get("user", "")
    person = get_object_or_404(User, is_active=True, pk=number[:20] if number.isdecimal() else 0)
    set_role(study, person, Role.OWNER, admin, may_download=True)
    messages.success(request, f"{person} now owns {study}.")
    return redirect("people")
