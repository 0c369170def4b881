"""Events that a run has found, for a member to accept into a recording or to reject."""

from typing import Any

from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_POST

from somnarium.basics.words import duration_text
from somnarium_web.archive.access import abilities, user_of
from somnarium_web.archive.listings import page_of
from somnarium_web.archive.models import Action, Mark, Role, log
from somnarium_web.runs.models import Run
from somnarium_web.runs.views import finished


def _candidates(run: Run) -> list[dict[str, Any]]:
    """`mark` holds the fields by which a decision is found again, also from a later run."""
    recordings = dict(run.inputs.filter(recording__deleted_at=None).values_list("name", "recording"))
    return [
        {
            "number": number,
            "candidate": own,
            "mark": {
                "recording_id": recordings[own.recording],
                "onset_s": float(own.event.onset_s),
                "duration_s": float(own.event.duration_s),
                "label": own.event.label,
            },
        }
        for number, own in enumerate(run.candidates(), 1)
        if own.recording in recordings
    ]


def index(request: HttpRequest, pk: int) -> HttpResponse:
    run = finished(request, pk)
    page = page_of(request, _candidates(run))
    marks = Mark.objects.filter(deleted_at=None, recording__in={row["mark"]["recording_id"] for row in page})
    decided = {
        (m.recording_id, m.onset_s, m.duration_s, m.label): m for m in marks.select_related("added_by")
    }
    for row in page:
        row["decided"] = decided.get(tuple(row["mark"].values()))
        row["onset"] = duration_text(row["mark"]["onset_s"])
    return render(
        request, "runs/candidates.html", {**abilities(request, run.study), "run": run, "page": page}
    )


@require_POST
@transaction.atomic
def decide(request: HttpRequest, pk: int, number: int) -> HttpResponse:
    """Any other `decision` than accept or reject withdraws the one that was made."""
    run, user, decision = finished(request, pk, Role.ANALYST), user_of(request), request.POST.get("decision")
    run.study.lock()
    if not (fields := next((row["mark"] for row in _candidates(run) if row["number"] == number), None)):
        raise Http404
    for earlier in Mark.objects.filter(deleted_at=None, **fields):
        earlier.deleted_at, earlier.deleted_by = timezone.now(), user
        earlier.save(update_fields=["deleted_at", "deleted_by"])
        log(user, Action.DELETED, earlier)
    if decision in ("accept", "reject"):
        mark = Mark.objects.create(added_by=user, rejected=decision == "reject", **fields)
        log(user, Action.CREATED, mark, f"{decision}ed from run {run.pk}")
    return index(request, pk)
