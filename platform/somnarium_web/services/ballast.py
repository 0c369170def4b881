"""A file that holds some of the disk, to be given up when something else has filled the rest."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

# Four of PostgreSQL's log segments.
_BALLAST_BYTES = 64 * 2**20


def tend_ballast(folder: Path) -> None:
    """PostgreSQL then has enough to keep running, and to be backed up."""
    ballast, free = folder / "ballast", shutil.disk_usage(folder).free
    if free < _BALLAST_BYTES // 2:
        ballast.unlink(missing_ok=True)
    elif free > 3 * _BALLAST_BYTES and not ballast.exists() and hasattr(os, "posix_fallocate"):
        with suppress(OSError), ballast.open("wb") as file:
            os.posix_fallocate(file.fileno(), 0, _BALLAST_BYTES)
