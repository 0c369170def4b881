"""The file store. A file is named by its SHA-256, so equal bytes are kept once, and none is ever changed.

It is the folder `files`, or an S3 bucket. With a bucket, the folder `cache` holds the files in recent use.
"""

import errno
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from django.conf import settings
from django.db import connection

from somnarium.errors import InputError
from somnarium.reading.files.checksums import file_sha256
from somnarium_web.archive import bucket
from somnarium_web.services.durable import flush, written_whole

_LOCK = 0x50_4D_4E  # Any number: it names the store among PostgreSQL's advisory locks.
_IN_USE_FOR_S = 3600


def path_of(sha256: str) -> Path:
    """Where `fetch` puts the file."""
    return Path(settings.DATA_FOLDER / ("cache" if settings.S3_BUCKET else "files") / sha256[:2] / sha256)


def check() -> None:
    try:
        if settings.S3_BUCKET:
            bucket.check()
    except OSError as error:
        raise InputError(f"{error.strerror}. Check SOMNARIUM_S3_BUCKET and the AWS_* variables.") from None


def fetch(sha256: str) -> Path:
    path = path_of(sha256)
    if settings.S3_BUCKET:
        try:
            os.utime(path)
        except FileNotFoundError:
            _trim_cache()
            copy_out(sha256, path)
    elif not path.is_file():
        raise FileNotFoundError(errno.ENOENT, "The file is missing from the store")
    return path


def copy_out(sha256: str, target: Path) -> None:
    """From the store itself, never from the cache. Nothing is written unless the checksum is right."""
    with written_whole(target) as scratch:
        if settings.S3_BUCKET:
            bucket.download(sha256, scratch)
        else:
            shutil.copyfile(fetch(sha256), scratch)
        _check(sha256, file_sha256(scratch))


def problem_with(sha256: str) -> str | None:
    """Reads the whole file from the store, and says if it is missing or has changed."""
    try:
        _check(sha256, bucket.checksum(sha256) if settings.S3_BUCKET else file_sha256(fetch(sha256)))
    except OSError as error:
        return error.strerror or str(error)
    return None


def _check(expected: str, found: str) -> None:
    if found != expected:
        raise OSError(errno.EIO, "The stored file does not match its checksum")


def keep(source: Path, sha256: str, *, link: bool = True) -> None:
    """The file is safe before this returns, and so before any row that names it is committed."""
    if settings.S3_BUCKET:
        bucket.upload(source, sha256)
        return
    target = path_of(sha256)
    if target.exists():
        return
    target.parent.mkdir(mode=0o700, exist_ok=True)
    if link:
        with suppress(OSError):  # The store may be on another disk, or on one without hard links.
            os.link(source, target)
    if not target.exists():
        with written_whole(target) as scratch:
            shutil.copyfile(source, scratch)
    flush(target).chmod(0o400)
    flush(flush(target.parent).parent)


def remove(sha256: str) -> None:
    if settings.S3_BUCKET:
        bucket.remove(sha256)
    path_of(sha256).unlink(missing_ok=True)


def hold() -> None:
    """Until the transaction ends, no file is removed. Whoever adds or copies files calls this first."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock_shared(%s)", [_LOCK])


@contextmanager
def held() -> Iterator[None]:
    """The same across transactions, so that a snapshot can begin after the lock is taken."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock_shared(%s)", [_LOCK])
        try:
            yield
        finally:
            cursor.execute("SELECT pg_advisory_unlock_shared(%s)", [_LOCK])


def may_remove() -> bool:
    """Whether nobody holds the store. If so, nobody can until the transaction ends."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [_LOCK])
        return bool(cursor.fetchone()[0])


def cached() -> list[Path]:
    return list((settings.DATA_FOLDER / "cache").glob("??/" + "?" * 64))


def _trim_cache() -> None:
    """A recording is opened again for every read, so one that was used lately stays whatever the limit."""
    used = 0
    with suppress(FileNotFoundError):  # Another process is trimming too.
        for path in sorted(cached(), key=lambda path: -path.stat().st_mtime):
            used += (found := path.stat()).st_size
            if used > settings.CACHE_GB * 2**30 and found.st_mtime < time.time() - _IN_USE_FOR_S:
                path.unlink()
