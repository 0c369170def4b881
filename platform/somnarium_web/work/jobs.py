"""A row that a worker claims, keeps alive and finishes. Parts of runs and uploads are both such rows."""

import uuid
from typing import Any, Self, TypeVar

from django.db import models, transaction
from django.db.models.functions import Now

HEARTBEAT_S = 2


class State(models.TextChoices):
    RECEIVING = "receiving"
    WAITING = "waiting"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"
    CANCELLED = "cancelled"


UNFINISHED = (State.WAITING, State.RUNNING)


class Job(models.Model):
    """Times are the database's, so that the clocks of several machines need not agree."""

    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    attempts = models.PositiveSmallIntegerField(default=0)
    token = models.UUIDField(null=True, editable=False)
    error = models.TextField(blank=True)
    created_at = models.DateTimeField(db_default=Now())
    started_at = models.DateTimeField(null=True)
    heartbeat_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    # Set while it waits for a fault of the surroundings to pass, which `error` then describes.
    troubled_since = models.DateTimeField(null=True)
    not_before = models.DateTimeField(null=True)

    class Meta:
        abstract = True

    def held(self) -> models.QuerySet[Self]:
        """Its row, for as long as this attempt holds it."""
        return type(self)._default_manager.filter(pk=self.pk, token=self.token, state=State.RUNNING)

    def finish(self, state: State = State.DONE, **fields: Any) -> bool:
        """False if this attempt no longer holds the row: it was cancelled, or given up for lost."""
        return bool(self.held().update(state=state, token=None, finished_at=Now(), **{"error": ""} | fields))


J = TypeVar("J", bound=Job)


def ready() -> models.Q:
    """The jobs that a worker may take now."""
    is_due = models.Q(not_before=None) | models.Q(not_before__lte=Now())
    return models.Q(state=State.WAITING) & is_due


def claim(jobs: models.QuerySet[J]) -> J | None:
    """The first waiting job, now running under a token that only this attempt knows."""
    with transaction.atomic():
        job = jobs.filter(ready()).select_for_update(skip_locked=True, of=["self"]).order_by("pk").first()
        if job:
            job.state, job.token, job.attempts = State.RUNNING, uuid.uuid4(), job.attempts + 1
            job.started_at = job.heartbeat_at = Now()
            job.save(update_fields=["state", "token", "attempts", "started_at", "heartbeat_at"])
        return job
