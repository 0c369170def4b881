from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium_web.archive.access import abilities, get_locked, get_permitted, user_of
from somnarium_web.archive.models import Action, Recording, Study, log
from somnarium_web.quality.board import Board
from somnarium_web.quality.forms import DECISIONS, DecisionForm
from somnarium_web.quality.models import Check


def page(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk)
    board, having = Board(study), request.GET.get("having", "")
    rows = board.having(having) if having else board.rows
    channels = sorted({name for row in rows if row.check for name in row.check.usable})
    context = {
        "board": board,
        "rows": rows,
        "having": having,
        "channel_names": channels,
        "decisions": DECISIONS,
    }
    return render(request, "quality/board.html", context | abilities(request, study))


def picture(request: HttpRequest, pk: int) -> HttpResponse:
    """Its address changes with it, so a browser may keep it."""
    check = get_object_or_404(Check.objects.only("picture"), recording=get_permitted(request, Recording, pk))
    return HttpResponse(
        bytes(check.picture), "image/png", headers={"Cache-Control": "private, max-age=86400"}
    )


@require_POST
@transaction.atomic
def decide(request: HttpRequest, pk: int) -> HttpResponse:
    """For all the ticked nights, or for none."""
    study, form = get_locked(request, Study, pk), DecisionForm(request.POST)
    ticked = request.POST.getlist("night")
    rows = [row for row in Board(study).rows if str(row.recording.pk) in ticked]
    try:
        if not rows or not form.is_valid():
            raise InputError(
                " ".join(str(own[0]) for own in form.errors.values()) or "Tick at least one night."
            )
        with transaction.atomic():
            n_changed = sum(form.apply(row, user_of(request)) for row in rows)
    except InputError as error:
        messages.error(request, f"Nothing was changed. {error}")
    else:
        messages.success(request, f"{counted(n_changed, 'night')} changed. Every later run follows that.")
    return _back(request, study)


@require_POST
@transaction.atomic
def acknowledge(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_locked(request, Study, pk)
    for trait in (own for own in Board(study).shared if own.key == request.POST.get("key")):
        Study.objects.filter(pk=pk).update(acknowledged=[*study.acknowledged, trait.key])
        log(user_of(request), Action.CHANGED, study, f"acknowledged: {trait.text}")
    return _back(request, study)


def _back(request: HttpRequest, study: Study) -> HttpResponse:
    wanted = request.POST.get("next", "")
    is_own = wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None)
    return redirect(wanted) if is_own else redirect("board", study.pk)
