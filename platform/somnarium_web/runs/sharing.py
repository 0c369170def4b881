"""Show one result to somebody without an account, by a link that expires."""

import datetime as dt

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.db.models import F
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.templatetags.static import static
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from somnarium.errors import InputError
from somnarium.framework.reporting.report import SCRIPTS
from somnarium_web.accounts.links import public_address
from somnarium_web.archive.access import abilities, get_permitted, user_of
from somnarium_web.archive.models import Action, Role, log
from somnarium_web.runs.models import SharedLink
from somnarium_web.runs.records import report_of
from somnarium_web.runs.views import finished

_MOST_CHOICES = 200


class ShareForm(forms.Form):
    name = forms.CharField(max_length=150)
    days = forms.IntegerField(min_value=1, max_value=180)
    with_subjects = forms.BooleanField(required=False)


@require_POST
def share(request: HttpRequest, pk: int) -> HttpResponse:
    """The address is shown this once, since only its hash is kept."""
    run, form = finished(request, pk, Role.OWNER), ShareForm(request.POST)
    choices = {name: value for name, value in request.POST.dict().items() if "." in name}
    if not form.is_valid() or len(choices) > _MOST_CHOICES or "\0" in "".join([*choices, *choices.values()]):
        raise InputError("A link needs the name of whom it is for, and a life of 1 to 180 days.")
    given = form.cleaned_data
    link, secret = SharedLink.issue(
        run=run,
        name=given["name"],
        made_by=user_of(request),
        expires_at=timezone.now() + dt.timedelta(days=given["days"]),
        choices=choices | {"subjects": "yes" if given["with_subjects"] else "no"},
    )
    subjects = "with" if given["with_subjects"] else "without"
    log(link.made_by, Action.CREATED, link, f"until {link.expires_at:%d %b %Y}, {subjects} single subjects")
    context = {"run": run, "link": link, "address": public_address(request, reverse("shared", args=[secret]))}
    return render(request, "runs/shared_link.html", abilities(request, run.study) | context)


@require_POST
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    link = get_permitted(request, SharedLink, pk, Role.OWNER)
    if SharedLink.objects.filter(pk=pk, withdrawn_at=None).update(withdrawn_at=timezone.now()):
        log(user_of(request), Action.DELETED, link)
    messages.success(request, f"The link for {link.name} opens nothing any more.")
    return redirect(f"{link.run.get_absolute_url()}#share")


@login_not_required
@require_safe
def shared(request: HttpRequest, secret: str) -> HttpResponse:
    link = SharedLink.opened_by(secret).first()
    if not link or not link.is_open:
        return render(request, "runs/no_shared_link.html", status=404)
    scripts = [static(name) for name in ("plotly/plotly.min.js", *SCRIPTS)]
    html = "".join(report_of(link.run, link.choices).pieces(scripts))
    SharedLink.objects.filter(pk=link.pk).update(n_opened=F("n_opened") + 1)
    log(None, Action.OPENED, link, f"from {request.META.get('REMOTE_ADDR')}")
    return HttpResponse(html, headers={"X-Robots-Tag": "noindex, nofollow", "Referrer-Policy": "no-referrer"})
