"""Find the work that a lost message or a dead worker left behind."""

import datetime as dt

from django.conf import settings
from django.db.models import QuerySet
from django.db.models.functions import Now

from somnarium_web.work import queue
from somnarium_web.work.attempts import JobKind
from somnarium_web.work.jobs import J, State


def sweep(kind: JobKind[J], *, all_lost: bool = False) -> None:
    jobs = kind.model._default_manager.all()
    recover(kind, jobs, all_lost=all_lost)
    if (waiting := jobs.filter(state=State.WAITING).count()) and queue.is_empty(kind.queue):
        queue.hint(kind.queue, waiting)


def recover(kind: JobKind[J], jobs: QuerySet[J], *, all_lost: bool = False) -> None:
    """Put back, or fail, the running jobs whose heartbeat has stopped."""
    silent_for = dt.timedelta(seconds=0 if all_lost else settings.LOST_AFTER_S)
    for job in jobs.filter(state=State.RUNNING, heartbeat_at__lte=Now() - silent_for):
        kind.give_up_attempt(job)
