"""Keep child processes running until this command is told to stop."""

import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from types import FrameType

from django.conf import settings

from somnarium_web.services.ballast import tend_ballast
from somnarium_web.services.processes import Service

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class _Stop(BaseException):
    pass


def supervise(start: Callable[[ExitStack], list[Service]]) -> None:
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, _stop)
    try:
        with ExitStack() as stack:
            _watch(start(stack))
    except _Stop:
        print("Somnarium has stopped.")


def _stop(number: int, frame: FrameType | None) -> None:
    for each in _STOP_SIGNALS:  # A second Ctrl-C must not cut the shutdown short.
        signal.signal(each, signal.SIG_IGN)
    raise _Stop


def _watch(services: list[Service]) -> None:
    while True:
        time.sleep(1)
        with suppress(OSError):
            tend_ballast(settings.DATA_FOLDER.root)
        for service in services:
            service.rotate_log()
            if service.has_ended:
                more = f" See {service.log}" if service.log else ""
                with suppress(OSError):  # This output may be a file on a full disk.
                    print(
                        f"The {service.name} has ended, and is started again.{more}",
                        file=sys.stderr,
                        flush=True,
                    )
                time.sleep(1)
                service.start()


def worker(name: str, queue: str, log: Path | None) -> Service:
    """One process with no pool under it: then every worker dies with its command."""
    celery = [
        "celery",
        "--app=somnarium_workers.app",
        "--quiet",
        "worker",
        "--pool=solo",
        f"--queues={queue}",
    ]
    celery += [f"--hostname={name}@%h", "--without-mingle", "--without-gossip", "--without-heartbeat"]
    return Service("worker", [sys.executable, "-m", *celery], log, patience_s=3)


def sweeper(log: Path | None) -> Service:
    return Service("sweeper", [sys.executable, "-m", "somnarium_workers.sweeper"], log)
