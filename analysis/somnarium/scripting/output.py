"""The folder that results are written to."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from somnarium.errors import InputError


def check_writable(folder: Path) -> None:
    """Before the work, and without making the folder: a refused run leaves nothing behind."""
    existing = next(path for path in [folder.absolute(), *folder.absolute().parents] if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"--out is {folder}, and {existing} is not a folder that can be written to.")


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"The results could not be written to {folder}: {error.strerror}.") from None
