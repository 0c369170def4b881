"""The first page: my studies, my work in progress, and what has happened lately."""

from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from somnarium_web.archive.access import permitted, user_of
from somnarium_web.archive.listings import ACTIVITY, STUDIES
from somnarium_web.archive.models import Action, Activity, Assignment, Role, Study, Upload
from somnarium_web.runs.listings import RUNS
from somnarium_web.runs.models import Run
from somnarium_web.work.jobs import State

_SHOWN = 12


def home(request: HttpRequest) -> HttpResponse:
    user = user_of(request)
    running = permitted(request, Run).filter(started_by=user, state=State.RUNNING)
    uploads = permitted(request, Upload, Role.ANALYST).filter(user=user).order_by("study")
    assigned = permitted(request, Assignment, Role.VIEWER, also_blind=True)
    to_score = assigned.filter(scorer=user, finished_at=None).order_by("recording__study")
    context = {
        "studies": STUDIES.prepared(permitted(request, Study, Role.VIEWER)).order_by("-pk")[:_SHOWN],
        "n_readable": permitted(request, Study).count(),
        "to_score": to_score.values("recording__study", "recording__study__name").annotate(n=Count("pk")),
        "runs": RUNS.prepared(running)[:_SHOWN],
        "uploads": uploads.values("study", "study__name").annotate(n=Count("pk")),
        "activity": ACTIVITY.prepared(
            permitted(request, Activity, Role.VIEWER).exclude(action=Action.OPENED)
        )[:_SHOWN],
    }
    return render(request, "home.html", context)
