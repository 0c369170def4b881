"""This machine's copies of the bucket's files that are in recent use."""

import os
import time
from contextlib import suppress
from pathlib import Path

from django.conf import settings

_IN_USE_FOR_S = 3600


def cached() -> list[Path]:
    return list((settings.DATA_FOLDER / "cache").glob("??/" + "?" * 64))


def note_use(path: Path) -> None:
    """Only now and then, since a file whose times have changed is checked anew."""
    with suppress(FileNotFoundError):
        if path.stat().st_mtime < time.time() - _IN_USE_FOR_S / 2:
            os.utime(path)


def trim() -> None:
    """A recording is opened again for every read, so one that was used lately stays whatever the limit."""
    used = 0
    with suppress(FileNotFoundError):  # Another process is trimming too.
        for path in sorted(cached(), key=lambda path: -path.stat().st_mtime):
            used += (found := path.stat()).st_size
            if used > settings.CACHE_GB * 2**30 and found.st_mtime < time.time() - _IN_USE_FOR_S:
                path.unlink()
