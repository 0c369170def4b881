"""Carry out a claimed job, so that whatever goes wrong ends as a reason on its row or as another attempt."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Generic

from django.core.exceptions import ObjectDoesNotExist
from django.db import Error, InterfaceError, OperationalError, connection
from django.db.models.functions import Now

from somnarium.errors import InputError
from somnarium_web.work.jobs import HEARTBEAT_S, J, Job, State
from somnarium_web.work.queue import Queue

MAX_ATTEMPTS = 3
_STOPPED = f"Its worker stopped each of the {MAX_ATTEMPTS} times that it was tried. It may need more memory."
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

    def give_up_attempt(self, job: J, reason: str = _STOPPED) -> None:
        if job.attempts >= MAX_ATTEMPTS:
            self.fail(job, reason)
        else:
            job.held().update(state=State.WAITING, token=None)

    def _attempt(self, job: J) -> None:
        try:
            with _kept_alive(job):
                self.perform(job)
        except InputError as error:
            self.fail(job, str(error))
        except (OperationalError, InterfaceError):
            raise  # The database is away. The sweeper finds the job when it is back.
        except OSError as error:
            _logger.exception("%s %s met a fault of the system.", self.model.__name__, job.pk)
            reason = f"The server could not read or write a file: {error.strerror or error}."
            self.give_up_attempt(job, reason)  # A shared disk or a bucket may be back in a moment.
        except Exception as error:
            _logger.exception("%s %s failed.", self.model.__name__, job.pk)
            fault = type(error).__name__
            self.fail(job, f"Somnarium met a fault of its own ({fault}). The worker's log has the details.")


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
