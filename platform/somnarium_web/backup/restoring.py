"""Bring a snapshot back."""

from pathlib import Path

from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from psycopg import sql
from tqdm import tqdm

from somnarium.errors import InputError
from somnarium.reading.files.checksums import file_sha256
from somnarium_web.archive import store
from somnarium_web.archive.files import needed_files
from somnarium_web.archive.models import Upload
from somnarium_web.backup.saving import save_database
from somnarium_web.backup.snapshots import file_in, load_tables, own_tables, read_snapshot
from somnarium_web.services.schema import migrate, refuse_later


def restore(folder: Path, *, replace: bool) -> list[str]:
    """The database comes back whole or not at all. Returns what is wrong with files that could not."""
    snapshot = read_snapshot(folder)
    refuse_later(snapshot.migrations, snapshot.software_version, f"The backup {folder}")
    if own_tables():
        if _holds_a_site() and not replace:
            raise InputError("There is a site here already. Give --replace to put the backup in its place.")
        save_database()
    with transaction.atomic(), connection.cursor() as cursor:
        store.hold()
        for table in own_tables():
            cursor.execute(sql.SQL("DROP TABLE {} CASCADE").format(sql.Identifier(table)))
        executor = MigrationExecutor(connection)
        last_of_each_app = dict(sorted(set(snapshot.migrations) & set(executor.loader.graph.nodes)))
        executor.migrate(list(last_of_each_app.items()))
        load_tables(folder, snapshot)
        migrate()
        Upload.objects.all().delete()  # Their files were never in the store, and so not in the backup.
        return mend_files(folder.parents[1])


def _holds_a_site() -> bool:
    """A site that has only been started has nothing to lose."""
    with connection.cursor() as cursor:
        for table, most in (("archive_study", 0), ("accounts_user", 1)):
            if table in own_tables():
                cursor.execute(sql.SQL("SELECT count(*) FROM {}").format(sql.Identifier(table)))
                if cursor.fetchone()[0] > most:
                    return True
    return False


def mend_files(backup: Path | None) -> list[str]:
    """Checks every needed file, and takes those that are missing or damaged from the backup, if it can."""
    problems = []
    for sha256, words in tqdm(needed_files().items(), "Checking", unit="file", leave=False, disable=None):
        if not (problem := store.problem_with(sha256)):
            continue
        if backup and (copy := file_in(backup, sha256)).is_file() and file_sha256(copy) == sha256:
            store.remove(sha256)
            store.keep(copy, sha256, link=False)
        else:
            problems.append(f"{words}: {problem}{', and the backup has no good copy' if backup else ''}")
    return problems
