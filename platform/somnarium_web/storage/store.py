"""The file store. A file is named by its SHA-256, so equal bytes are kept once, and damage can be told.

A file that is missing or damaged raises `BadFileError`. A store that cannot be reached raises `OSError`.
"""

import errno
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import OperationalError, transaction
from django.utils import timezone

from somnarium.reading.files.checksums import file_sha256
from somnarium_web.services.durable import written_whole
from somnarium_web.services.refusals import UnavailableError
from somnarium_web.storage import cache, ownership
from somnarium_web.storage.models import Fault, FileCheck
from somnarium_web.storage.places import place

# A write changes a file's times at once. Decay does not, so even an unchanged file is read again after this.
TRUSTED_FOR_S = 600
# By checksum: what the file system said of the file when this process found it whole, and when that was.
_found_whole: dict[str, tuple[tuple[int, ...], float]] = {}


class BadFileError(UnavailableError):
    def __init__(self, fault: Fault) -> None:
        super().__init__(f"The stored file {fault.label}. Upload it again to mend it.")
        self.fault = fault


def path_of(sha256: str) -> Path:
    """Where `fetch` puts the file."""
    return place().path_of(sha256)


def fetch(sha256: str, trusted_for_s: float = TRUSTED_FOR_S) -> Path:
    """A file on this machine whose bytes have been checked."""
    path = path_of(sha256)
    if settings.S3_BUCKET:
        cache.note_use(path)
    marks = _marks(path)
    marks_then, then = _found_whole.get(sha256, ((), 0.0))
    if marks and marks == marks_then and time.monotonic() - then < trusted_for_s:
        return path
    if not settings.S3_BUCKET:
        _require_whole(sha256, lambda: place().checksum(sha256))
    elif not marks or file_sha256(path) != sha256:
        cache.trim()
        copy_out(sha256, path)
        marks = _marks(path)
    _found_whole[sha256] = marks, time.monotonic()
    return path


@contextmanager
def staying_whole(sha256: str) -> Iterator[None]:
    """Around work that may fetch the file. If it went bad meanwhile, that is raised in place of the outcome.

    So is an `OSError` if a good copy has taken its place, since the work may have read the bad one.
    """
    path = path_of(sha256)
    inode_at_first = _marks(path)[:1]
    try:
        yield
    finally:
        inode_read = inode_at_first or _marks(path)[:1]
        if sha256 in _found_whole:
            fetch(sha256, math.inf)
        inode_now = _marks(path)[:1]
        if inode_read and inode_now and inode_now != inode_read:
            raise OSError(errno.ESTALE, "A stored file was replaced while it was read")


def copy_out(sha256: str, target: Path) -> None:
    """From the store itself, never from the cache. Nothing is written unless the checksum is right."""
    with written_whole(target) as scratch:

        def checksum_of_copy() -> str:
            place().get(sha256, scratch)
            return file_sha256(scratch)

        _require_whole(sha256, checksum_of_copy)


def check(sha256: str) -> Fault:
    """Reads the whole file from the store itself."""
    try:
        _require_whole(sha256, lambda: place().checksum(sha256))
    except BadFileError as error:
        return error.fault
    except OSError:
        if settings.S3_BUCKET or not ownership.is_stamped():
            raise
        _record(sha256, Fault.UNREADABLE)  # The rest of its disk can be read.
        return Fault.UNREADABLE
    return Fault.NONE


def keep(source: Path, sha256: str, *, link: bool = True) -> None:
    """The file is safe before this returns, and so before any row that names it is committed.

    It takes the place of a copy that has gone bad.
    """
    ownership.require_own()
    if not place().holds(sha256) or check(sha256):
        place().put(source, sha256, link=link)
        _record(sha256, Fault.NONE)


def remove(sha256: str) -> None:
    ownership.require_own()
    place().remove(sha256)
    FileCheck.objects.filter(pk=sha256).delete()


def _require_whole(sha256: str, checksum: Callable[[], str]) -> None:
    try:
        fault = Fault.NONE if checksum() == sha256 else Fault.DAMAGED
    except FileNotFoundError:
        ownership.require_own()
        if place().holds(sha256):  # The whole store was away for a moment.
            raise
        fault = Fault.MISSING
    with suppress(OperationalError), transaction.atomic():  # Reading goes on even if the database is full.
        _record(sha256, fault)
    if fault:
        _found_whole.pop(sha256, None)
        raise BadFileError(fault)


def _record(sha256: str, fault: Fault) -> None:
    is_damaged = fault == Fault.DAMAGED
    FileCheck.objects.bulk_create(
        [FileCheck(sha256=sha256, checked_at=timezone.now(), fault=fault, casts_doubt=is_damaged)],
        update_conflicts=True,
        unique_fields=["sha256"],
        update_fields=["checked_at", "fault", "casts_doubt"] if is_damaged else ["checked_at", "fault"],
    )


def _marks(path: Path) -> tuple[int, ...]:
    try:
        found = path.stat()
    except FileNotFoundError:
        return ()
    return found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
