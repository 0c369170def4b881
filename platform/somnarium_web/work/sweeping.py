"""Find the work that a lost message or a dead worker left behind."""

import datetime as dt

from django.conf import settings
from django.db.models import F, QuerySet
from django.db.models.functions import Now

from somnarium.basics.words import duration_text
from somnarium_web.work import queue
from somnarium_web.work.attempts import MAX_ATTEMPTS, JobKind
from somnarium_web.work.jobs import HEARTBEAT_S, J, State, ready


def sweep(kind: JobKind[J], *, all_lost: bool = False) -> None:
    jobs = kind.model._default_manager.all()
    recover(kind, jobs, all_lost=all_lost)
    if (waiting := jobs.filter(ready()).count()) and queue.is_empty(kind.queue):
        queue.hint(kind.queue, waiting)


def recover(kind: JobKind[J], jobs: QuerySet[J], *, all_lost: bool = False) -> None:
    """Put back, or fail, the running jobs whose heartbeat has stopped."""
    silent_for = dt.timedelta(seconds=0 if all_lost else settings.LOST_AFTER_S)
    for job in jobs.filter(state=State.RUNNING, heartbeat_at__lte=Now() - silent_for):
        if job.attempts < MAX_ATTEMPTS:
            job.held().update(state=State.WAITING, token=None)
        else:
            kind.fail(job, _why_it_stopped(job))


def _why_it_stopped(job: J) -> str:
    nearly_the_limit = dt.timedelta(seconds=settings.PART_LIMIT_S - 2 * HEARTBEAT_S)
    if job.held().filter(heartbeat_at__gte=F("started_at") + nearly_the_limit).exists():
        return (
            f"It was tried {MAX_ATTEMPTS} times, and did not end within the time limit of "
            f"{duration_text(settings.PART_LIMIT_S)}. The worker's log shows where it hung."
        )
    return f"Its worker stopped each of the {MAX_ATTEMPTS} times that it was tried. It may need more memory."
