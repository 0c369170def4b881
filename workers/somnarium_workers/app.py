"""The Celery app and its two tasks. A message carries nothing: the task claims whichever row is next."""

import faulthandler
import fcntl
import gc
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow
from celery import signals
from django.conf import settings
from django.db import Error, close_old_connections, connection
from threadpoolctl import threadpool_limits

from somnarium_web.services import room
from somnarium_web.services.data_folder import DataFolder
from somnarium_web.services.startup import set_up_django

# Django's checks would load every view, which a worker never needs.
os.environ.setdefault("CELERY_SKIP_CHECKS", "1")
set_up_django(DataFolder.chosen())

from somnarium.analyses import ANALYSES  # noqa: E402 (models need Django to be set up)
from somnarium.framework.running.steps import software_version  # noqa: E402
from somnarium_web.archive.files import clear_cache  # noqa: E402
from somnarium_web.intake.examining import UPLOADS  # noqa: E402
from somnarium_web.quality.checking import CHECKS  # noqa: E402
from somnarium_web.runs.lifecycle import PARTS  # noqa: E402
from somnarium_web.work import queue  # noqa: E402
from somnarium_web.work.attempts import JobKind  # noqa: E402

# Pages stay quick while every core is fitting.
_NICENESS = 15
_CLEARING_INTERVAL_S, _LONG_JOB_S = 60, 20
# By its number, since Celery replaces sys.stderr.
_STANDARD_ERROR = 2

app = queue.celery_app("somnarium_workers")


@app.task(name="somnarium.work_on_parts")
def work_on_parts() -> None:
    _work(PARTS)


@app.task(name="somnarium.work_on_uploads")
def work_on_uploads() -> None:
    _work(UPLOADS, CHECKS)


def _work(*kinds: JobKind[Any]) -> None:
    """One job, of the first kind that has any."""
    close_old_connections()
    if room.shortage():
        return
    began = time.monotonic()
    for kind in kinds:
        if _worked_on_one(kind):
            break
    if time.monotonic() - began > _LONG_JOB_S:
        _hand_back_memory()


def _worked_on_one(kind: JobKind[Any]) -> bool:
    if not (job := kind.claim_next()):
        return False
    with threadpool_limits(1), _time_limit():
        kind.work(job)
    queue.hint(kind.queue)
    return True


def _hand_back_memory() -> None:
    """Combining a large run frees hundreds of MB, which the C library would keep from the machine."""
    gc.collect()
    pyarrow.system_memory_pool().release_unused()


@contextmanager
def _time_limit() -> Iterator[None]:
    """Ends this process even inside compiled code, and logs where it was. The sweeper then finds the job."""
    faulthandler.dump_traceback_later(settings.PART_LIMIT_S, exit=True, file=_STANDARD_ERROR)
    try:
        yield
    finally:
        faulthandler.cancel_dump_traceback_later()


@signals.celeryd_after_setup.connect
def _get_ready(instance: Any, **_: object) -> None:
    job = "parts" if "parts" in instance.app.amqp.queues.consume_from else "uploads"
    # The version is of the code that is loaded now, whatever is installed over it later.
    queue.keep_reporting(job, software_version())
    if settings.S3_BUCKET:
        threading.Thread(target=_keep_cache_clear, daemon=True).start()
    if job == "parts":
        # One worker compiles, and the others then find the kernels in numba's cache.
        with suppress(OSError), (settings.DATA_FOLDER / "compiling").open("w") as turn:
            fcntl.flock(turn, fcntl.LOCK_EX)
            for analysis in ANALYSES.values():
                analysis.warm_up()
        os.nice(_NICENESS)
        if os.getsid(0) == os.getpid():  # Linux shares the cores out by session first.
            with suppress(OSError):
                Path("/proc/self/autogroup").write_text(str(_NICENESS))


def _keep_cache_clear() -> None:
    while True:
        with suppress(Error, OSError):
            clear_cache()
        connection.close()
        time.sleep(_CLEARING_INTERVAL_S)
