"""Child processes that cannot outlive the command that started them."""

import contextlib
import ctypes
import os
import pwd
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from somnarium.errors import InputError

_PR_SET_PDEATHSIG = 1
_MAX_LOG_BYTES = 20 * 2**20


@dataclass
class Service:
    """`stop_signal` ends it in good order. `orphan_signal` reaches it if its parent is killed (on Linux)."""

    name: str
    command: Sequence[str | Path]
    # None leaves its output with this command's own.
    log: Path | None
    stop_signal: int = signal.SIGTERM
    orphan_signal: int = signal.SIGKILL
    patience_s: float = 5.0
    user: pwd.struct_passwd | None = None
    inherited: Sequence[int] = ()
    environment: dict[str, str] | None = None
    process: subprocess.Popen[bytes] | None = field(default=None, init=False)

    def start(self) -> None:
        parent, prctl = os.getpid(), ctypes.CDLL(None).prctl if sys.platform == "linux" else None

        def follow_parent() -> None:
            if prctl:
                prctl(_PR_SET_PDEATHSIG, self.orphan_signal)
            if os.getppid() != parent:
                os._exit(1)

        with self.log.open("ab") if self.log else contextlib.nullcontext() as log:
            # In a session of its own it does not hear Ctrl-C, and can be stopped in the right order.
            self.process = subprocess.Popen(
                self.command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                cwd="/",
                env=self.environment,
                pass_fds=self.inherited,
                start_new_session=True,
                preexec_fn=follow_parent,
                user=self.user and self.user.pw_uid,
                group=self.user and self.user.pw_gid,
                extra_groups=self.user and [],
            )

    def rotate_log(self) -> None:
        """Copied and cut, since the process holds it open. It appends, and so goes on at the new end."""
        with contextlib.suppress(OSError):
            if self.log and self.log.stat().st_size > _MAX_LOG_BYTES:
                try:
                    shutil.copyfile(self.log, self.log.with_suffix(".old"))
                finally:
                    os.truncate(self.log, 0)

    @property
    def has_ended(self) -> bool:
        return self.process is None or self.process.poll() is not None

    def failure(self) -> InputError:
        text = self.log.read_text(errors="replace") if self.log else ""
        lines = [line.strip() for line in text.splitlines() if line.strip()]
        reason = next(
            (line for line in reversed(lines[-6:]) if "FATAL" in line or "error" in line.lower()),
            "".join(lines[-1:]),
        )
        return InputError(f"The {self.name} did not start: {reason[:300]} (more in {self.log})")

    def wait_until(self, ready: Callable[[], bool], timeout_s: float = 600) -> None:
        """The limit is long, because PostgreSQL may be recovering from a crash."""
        deadline = time.monotonic() + timeout_s
        while not ready():
            if self.has_ended or time.monotonic() > deadline:
                raise self.failure()
            time.sleep(0.05)

    def run(self) -> None:
        self.start()
        try:
            if self.process and self.process.wait():
                raise self.failure()
        finally:
            stop_all([self])


def stop_all(services: Iterable[Service]) -> None:
    running = [
        (service, service.process) for service in services if service.process and not service.has_ended
    ]
    began = time.monotonic()
    for service, process in running:
        process.send_signal(service.stop_signal)
    for service, process in running:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(max(0.0, began + service.patience_s - time.monotonic()))
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
