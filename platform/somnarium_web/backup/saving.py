"""Make a backup while the site runs."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from django.conf import settings
from django.db import OperationalError, connection, transaction
from django.utils import timezone
from tqdm import tqdm

from somnarium.errors import InputError
from somnarium_web.archive.files import needed_files
from somnarium_web.archive.models import Site
from somnarium_web.backup.snapshots import alone_in, file_in, new_snapshot, read_snapshot, snapshots_in
from somnarium_web.services.durable import PARTIAL
from somnarium_web.storage import locks, store


@dataclass
class Saved:
    snapshot: Path
    n_files: int
    n_copied: int = 0
    problems: list[str] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)


@contextmanager
def _one_moment() -> Iterator[None]:
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield


def back_up(backup: Path, keep: int | None = None) -> Saved:
    """A stored file that is missing or damaged is reported, and does not keep the rest from being saved."""
    with alone_in(backup), locks.held(), ExitStack() as finishing:
        with _one_moment():
            files = needed_files()
            saved = Saved(finishing.enter_context(new_snapshot(backup, files)), len(files))
        new = [sha256 for sha256 in files if not file_in(backup, sha256).exists()]
        for sha256 in tqdm(new, "Copying", unit="file", leave=False, disable=None):
            try:
                store.copy_out(sha256, file_in(backup, sha256))
                saved.n_copied += 1
            except (store.BadFileError, OSError):
                if not (fault := store.check(sha256)):
                    raise  # The fault lies with the backup's own disk.
                saved.problems.append(f"{files[sha256]} {fault.label}")
        finishing.close()
        if keep:
            saved.unreadable = _prune(backup, keep)
        with suppress(OperationalError):  # The database's disk may be full.
            Site.objects.update(backed_up_at=timezone.now())
    return saved


def save_database() -> Path:
    """Before a change that could harm it. The files stay in the store, where nothing changes them."""
    backup = settings.DATA_FOLDER / "saved-databases"
    with alone_in(backup), _one_moment(), new_snapshot(backup, {}) as snapshot:
        return snapshot


def _prune(backup: Path, keep: int) -> list[str]:
    """Keeps the last `keep` that can be read. Returns what is wrong with any among them that cannot."""
    needed, unreadable, n_kept = set[str](), [], 0
    for folder in reversed(snapshots_in(backup)):
        if n_kept == keep:
            shutil.rmtree(folder.rename(folder.with_name(f"{PARTIAL}{folder.name}")))
            continue
        try:
            needed.update(read_snapshot(folder).files)
            n_kept += 1
        except InputError as error:
            unreadable.append(str(error))
    if not unreadable:  # Nobody knows which files those need. They soon are among the old ones.
        for path in backup.glob("files/??/*"):
            if path.name not in needed:
                path.unlink()
    return unreadable
