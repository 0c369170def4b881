"""Carry out a claimed job, so that whatever goes wrong ends as a reason on its row or as another attempt."""

import datetime as dt
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Generic

from django.conf import settings
from django.core.exceptions import ObjectDoesNotExist
from django.db import Error, InterfaceError, OperationalError, connection
from django.db.models import F
from django.db.models.functions import Now

from somnarium.basics.words import duration_text
from somnarium.errors import InputError
from somnarium_web.services.refusals import fault_in_words
from somnarium_web.work.jobs import HEARTBEAT_S, J, Job, State
from somnarium_web.work.queue import Queue

MAX_ATTEMPTS = 3
_SHORTEST_PAUSE, _LONGEST_PAUSE = dt.timedelta(seconds=2), dt.timedelta(minutes=1)
_logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class JobKind(Generic[J]):
    """What a worker does with the rows of one model.

    `perform` does the work, and calls the job's `finish` in the transaction that stores its result.
    """

    queue: Queue
    model: type[J]
    claim_next: Callable[[], J | None]
    perform: Callable[[J], None]
    fail: Callable[[J, str], None]

    def work(self, job: J) -> None:
        with suppress(ObjectDoesNotExist):  # It was purged meanwhile, so there is no row to tell.
            self._attempt(job)

    def _attempt(self, job: J) -> None:
        try:
            with _kept_alive(job):
                self.perform(job)
        except InputError as error:
            self.fail(job, str(error))
        except (OSError, OperationalError, InterfaceError) as error:
            _logger.exception("%s %s met a fault of the system.", self.model.__name__, job.pk)
            if not connection.is_usable():
                connection.close()
            self._postpone(job, fault_in_words(error))  # If the database is away, the sweeper finds the job.
        except Exception as error:
            _logger.exception("%s %s failed.", self.model.__name__, job.pk)
            fault = type(error).__name__
            self.fail(job, f"Somnarium met a fault of its own ({fault}). The worker's log has the details.")

    def _postpone(self, job: J, reason: str) -> None:
        """The fault is not the job's, so it costs no attempt. The pauses grow with the time that it lasts."""
        job.held().filter(troubled_since=None).update(troubled_since=Now())
        if (lasted := job.held().values_list(Now() - F("troubled_since"), flat=True).first()) is None:
            return
        if lasted.total_seconds() >= settings.PATIENCE_S:
            self.fail(job, f"{reason} It was tried again for {duration_text(lasted.total_seconds())}.")
            return
        pause = min(max(lasted / 4, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        job.held().update(
            state=State.WAITING, token=None, attempts=job.attempts - 1, error=reason, not_before=Now() + pause
        )


@contextmanager
def _kept_alive(job: Job) -> Iterator[None]:
    done = threading.Event()

    def beat() -> None:
        while not done.wait(HEARTBEAT_S):
            try:
                job.held().update(heartbeat_at=Now())
            except Error:
                connection.close()  # The next beat connects again.
        connection.close()

    threading.Thread(target=beat, daemon=True).start()
    try:
        yield
    finally:
        done.set()
