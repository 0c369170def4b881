"""The folder that holds all of a site's data, and the lock that keeps it to one server."""

import fcntl
import hashlib
import json
import os
import secrets
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from somnarium.errors import InputError
from somnarium_web.services.ballast import tend_ballast
from somnarium_web.services.durable import written_whole

FORMAT = 1
_MAX_SOCKET_FOLDER_BYTES = 75  # A socket's whole path must stay under 104 bytes on macOS, 108 on Linux.


class FolderInUseError(InputError):
    pass


@dataclass(frozen=True)
class DataFolder:
    root: Path

    @classmethod
    def chosen(cls, given: Path | None = None) -> "DataFolder":
        share = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share")
        return cls(
            Path(given or os.environ.get("SOMNARIUM_DATA_DIR") or share / "somnarium").expanduser().resolve()
        )

    def __truediv__(self, name: str) -> Path:
        return self.root / name

    @property
    def exists(self) -> bool:
        return os.path.exists(self / "somnarium.json")  # noqa: PTH110 (Path.exists raises where it may not look)

    @property
    def sockets(self) -> Path:
        inside = self / "sockets"
        # PostgreSQL and the URLs of both clients each read some characters of a path as syntax.
        if len(bytes(inside)) <= _MAX_SOCKET_FOLDER_BYTES and quote(str(inside)) == str(inside):
            return inside
        return Path("/tmp") / f"somnarium-{hashlib.sha256(bytes(self.root)).hexdigest()[:16]}"

    @property
    def database(self) -> dict[str, str]:
        """How to reach the embedded PostgreSQL, in the words of Django's settings."""
        return {"HOST": str(self.sockets / "db"), "PORT": "5432", "USER": "somnarium", "NAME": "somnarium"}

    @property
    def redis_url(self) -> str:
        return f"redis+socket://{self.sockets / 'queue'}"

    @property
    def secret_key(self) -> str:
        return (self / "secret-key").read_text().strip() if self.exists else ""

    def create(self) -> None:
        """Make whatever is missing. The stamp is written last, so an interrupted first start is repeated."""
        try:
            self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if self.exists:
                self._check_format()
                tend_ballast(self.root)
            for name in ("files", "uploads", "logs"):
                (self / name).mkdir(mode=0o700, exist_ok=True)
            self.sockets.mkdir(mode=0o700, exist_ok=True)
            if not (self / "secret-key").exists():
                write_private(self / "secret-key", secrets.token_urlsafe(50))
            if not self.exists:
                write_private(self / "somnarium.json", json.dumps({"format": FORMAT}))
        except OSError as error:
            raise InputError(f"The data folder {self.root} cannot be used: {error.strerror}.") from None
        found = self.sockets.lstat()
        if not stat.S_ISDIR(found.st_mode) or found.st_uid != os.geteuid():
            raise InputError(
                f"{self.sockets} belongs to another user. Run Somnarium as the user who owns its data."
            )
        self.sockets.chmod(0o700)  # Whoever can reach the sockets can read the database.

    def _check_format(self) -> None:
        try:
            found = json.loads((self / "somnarium.json").read_text())["format"]
        except (ValueError, KeyError, TypeError):
            found = "unreadable"
        if found != FORMAT:
            raise InputError(
                f"The data in {self.root} has format {found}, and this Somnarium reads format {FORMAT}. "
                "Upgrade it."
            )

    @contextmanager
    def locked(self) -> Iterator[int]:
        """Yields the lock's descriptor. The servers inherit it, so it is free only once they are gone too."""
        with (self / "lock").open("a+") as file:
            deadline = time.monotonic() + 20
            while not _try_lock(file.fileno()):
                file.seek(0)
                holder = file.read().strip()
                # A holder that was killed leaves its servers a moment to shut down.
                if _is_alive(holder) or time.monotonic() > deadline:
                    raise FolderInUseError(
                        f"The data folder {self.root} is in use by process {holder}. Stop that, or choose "
                        "another with --data-dir."
                    )
                time.sleep(0.1)
            file.truncate(0)
            file.write(str(os.getpid()))
            file.flush()
            yield file.fileno()


def write_private(path: Path, text: str) -> None:
    """Whole or not at all, and readable by its owner only."""
    with written_whole(path) as scratch:
        scratch.write_text(text + "\n")


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _is_alive(pid: str) -> bool:
    try:
        os.kill(int(pid), 0)
    except (ValueError, ProcessLookupError):
        return False
    except PermissionError:
        return True
    try:  # A killed process that its parent has not collected yet still answers to its number.
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return True
