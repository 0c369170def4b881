"""Events that a run has found, for a member to accept into a recording or to reject."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_POST

from somnarium.framework.analysis import Candidate
from somnarium.reading.files.spreadsheets import csv_text
from somnarium_web.archive.access import abilities, user_of
from somnarium_web.archive.downloads import download
from somnarium_web.archive.listings import page_of
from somnarium_web.archive.models import Action, Mark, Recording, Role, log
from somnarium_web.runs.models import Run
from somnarium_web.runs.views import finished


@dataclass(frozen=True)
class Row:
    """`number` is its rank in the run. A `decided` mark is found by its times, also from a later run."""

    number: int
    candidate: Candidate
    recording_id: int
    decided: Mark | None
    address: str

    @property
    def decision(self) -> str:
        if not self.decided:
            return "open"
        return "rejected" if self.decided.rejected else "accepted"


def _rows(run: Run) -> list[Row]:
    recordings = dict(run.inputs.filter(recording__deleted_at=None).values_list("name", "recording"))
    marks = Mark.objects.filter(deleted_at=None, assignment=None, recording__in=recordings.values())
    decided = {(m.recording_id, *m.first_times, m.label): m for m in marks.select_related("added_by")}
    rows = []
    for number, own in enumerate(run.candidates(), 1):
        if recording := recordings.get(own.recording):
            mark = decided.get(
                (recording, float(own.event.onset_s), float(own.event.duration_s), own.event.label)
            )
            place = urlencode({"run": run.pk, "candidate": number})
            rows.append(Row(number, own, recording, mark, f"{reverse('viewer', args=[recording])}?{place}"))
    return rows


def review_of(run: Run, recording: Recording) -> dict[str, Any]:
    """For the viewer: this recording's candidates, and where the review goes on after them."""
    rows = _rows(run)
    elsewhere = [row for row in rows if row.recording_id != recording.pk and not row.decided]
    candidates = [
        {
            "number": row.number,
            "onset_s": float(row.candidate.event.onset_s),
            "duration_s": float(row.candidate.event.duration_s),
            "peak_s": float(row.candidate.peak_s),
            "text": row.candidate.text,
            "decision": row.decision,
            "url": reverse("run-decide", args=[run.pk, row.number]),
        }
        for row in rows
        if row.recording_id == recording.pk
    ]
    if not candidates:
        raise Http404
    return {
        "candidates": candidates,
        "n_open_elsewhere": len(elsewhere),
        "next_recording": elsewhere[0].address if elsewhere else None,
        "result": f"{run.get_absolute_url()}#decisions",
    }


def index(request: HttpRequest, pk: int) -> HttpResponse:
    run = finished(request, pk)
    rows = _rows(run)
    context = {"run": run, "page": page_of(request, rows), "n_open": sum(not row.decided for row in rows)}
    return render(request, "runs/candidates.html", abilities(request, run.study) | context)


def review(request: HttpRequest, pk: int) -> HttpResponse:
    """Into the viewer, at the best candidate that is still open."""
    rows = _rows(run := finished(request, pk))
    if not rows:
        messages.success(request, "This run has no candidate to review.")
        return redirect(run)
    return redirect(next((row for row in rows if not row.decided), rows[0]).address)


def decisions_file(request: HttpRequest, pk: int) -> HttpResponseBase:
    run = finished(request, pk)
    rows = [
        (
            *(
                row.number,
                row.candidate.recording,
                row.candidate.event.onset_s,
                row.candidate.event.duration_s,
            ),
            row.decision,
            row.decided.added_by.username if row.decided else "",
            row.decided.added_at.isoformat(timespec="seconds") if row.decided else "",
        )
        for row in _rows(run)
    ]
    columns = ["rank", "recording", "onset_s", "duration_s", "decision", "decided_by", "decided_at"]
    log(user_of(request), Action.DOWNLOADED, run, "decisions.csv")
    text = csv_text(pd.DataFrame(rows, columns=columns))
    return download(text, f"run-{pk}-decisions.csv", "text/csv; charset=utf-8")


@require_POST
@transaction.atomic
def decide(request: HttpRequest, pk: int, number: int) -> HttpResponse:
    """Any other `decision` than accept or reject withdraws the one that was made."""
    run, user = finished(request, pk, Role.ANALYST), user_of(request)
    decision = request.POST.get("decision") or request.GET.get("decision")
    run.study.lock()
    if not (row := next((own for own in _rows(run) if own.number == number), None)):
        raise Http404
    recording, event = Recording.objects.get(pk=row.recording_id), row.candidate.event
    fields = {"onset_s": float(event.onset_s), "duration_s": float(event.duration_s), "label": event.label}
    is_new = row.decision != f"{decision}ed"  # Accepting again must not undo a move of the seizure's ends.
    if is_new and (earlier := row.decided):
        earlier.deleted_at, earlier.deleted_by = timezone.now(), user
        earlier.save(update_fields=["deleted_at", "deleted_by"])
        log(user, Action.DELETED, earlier)
    if is_new and decision in ("accept", "reject"):
        origin = recording.event_sources().origin_for(event)
        mark = recording.marks.create(added_by=user, rejected=decision == "reject", **fields, **origin)
        log(user, Action.CREATED, mark, f"{decision}ed from run {run.pk}")
    return index(request, pk) if request.accepts("text/html") else JsonResponse({})
