"""The Scoring tab: a scorer's own nights while any is open, and else everybody's progress and agreement."""

from collections import defaultdict
from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.pages.blocks import Section
from somnarium.pages.html import section_html
from somnarium_web.archive.access import abilities, get_locked, permitted, require, user_of
from somnarium_web.archive.models import Action, Assignment, Recording, Role, Study, log
from somnarium_web.review import blind
from somnarium_web.review.agreement import ScoredNight, agreement_blocks
from somnarium_web.review.views.sight import locked_sight


def page(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_object_or_404(permitted(request, Study, also_blind=True), pk=pk)
    assignments = Assignment.objects.filter(recording__study=study, recording__deleted_at=None)
    mine, context = list(assignments.filter(scorer=user_of(request))), abilities(request, study)
    if not all(own.finished_at for own in mine):
        return render(request, "review/own_nights.html", context | {"mine": mine, "is_blind": True})
    by_night, by_scorer = defaultdict(list), defaultdict(list)
    for own in assignments.select_related("scorer").order_by("scorer__username"):
        by_night[own.recording_id].append(own)
        by_scorer[own.scorer].append(own)
    recordings = study.recordings.filter(pk__in=by_night).for_sources()
    nights = [ScoredNight(recording, by_night[recording.pk]) for recording in recordings]
    blocks = list(agreement_blocks(nights))
    context |= {
        "nights": nights,
        "progress": [_progress(str(scorer), own) for scorer, own in by_scorer.items()],
        "agreement": blocks and section_html(Section("agreement", "", lambda _: blocks)),
        "offered": study.recordings.exclude(sha256="").for_lists(),
        "members": study.memberships.filter(user__is_active=True)
        .select_related("user")
        .order_by("user__username"),
    }
    return render(request, "review/scoring.html", context)


def _progress(scorer: str, assignments: list[Assignment]) -> dict[str, Any]:
    return {
        "scorer": scorer,
        "n_nights": len(assignments),
        "n_finished": sum(bool(own.finished_at) for own in assignments),
        "n_epochs": sum(own.n_epochs for own in assignments),
        "n_done": sum(own.n_epochs if own.finished_at else own.n_staged for own in assignments),
    }


def _ticked(request: HttpRequest, name: str) -> list[str]:
    return [number[:18] for number in request.POST.getlist(name) if number.isdecimal()]


@require_POST
@transaction.atomic
def assign(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_locked(request, Study, pk, Role.OWNER)
    recordings = list(study.recordings.exclude(sha256="").filter(pk__in=_ticked(request, "recordings")))
    members = study.memberships.filter(user__in=_ticked(request, "scorers"))
    if recordings and members:
        n_new = sum(blind.assign(recordings, member.user, user_of(request)) for member in members)
        messages.success(
            request, f"{counted(n_new, 'assignment')} made. Scorers find them on their first page."
        )
    else:
        messages.error(request, "Tick at least one scorer and one night.")
    return redirect("blind-scoring", pk)


@require_POST
@transaction.atomic
def withdraw(request: HttpRequest, pk: int) -> HttpResponse:
    """An owner who is blind can withdraw their own too, or nobody might be left who can."""
    unfinished = permitted(request, Assignment, also_blind=True).filter(finished_at=None)
    study = get_object_or_404(unfinished, pk=pk).home
    require(request, study, Role.OWNER)
    study.lock()
    assignment = get_object_or_404(unfinished, pk=pk)
    log(user_of(request), Action.DELETED, assignment, f"with {counted(assignment.n_staged, 'epoch')} staged")
    assignment.delete()
    return redirect("blind-scoring", study.pk)


@require_POST
@transaction.atomic
def finish(request: HttpRequest, pk: int) -> HttpResponse:
    sight = locked_sight(request, pk)
    if sight.assignment:
        blind.finish(sight.assignment)
        messages.success(request, f"{sight.assignment.title} is handed in.")
    return redirect("blind-scoring", sight.recording.study_id)


@require_POST
@transaction.atomic
def settle(request: HttpRequest, pk: int) -> HttpResponse:
    """Into the viewer, on the consensus and at its first disagreement."""
    recording = get_locked(request, Recording, pk)
    if not ScoredNight(recording, []).consensus and recording.make_consensus(user_of(request)):
        log(user_of(request), Action.CHANGED, recording, "made the consensus")
    night = ScoredNight(recording, [])
    if not night.consensus:
        raise InputError("A consensus needs at least two scorings by people.")
    at_s = next((own for own in night.disputed_s if own >= 0), 0)
    return redirect(f"{reverse('viewer', args=[pk])}?scoring={night.consensus.pk}&at={at_s:.10g}")
