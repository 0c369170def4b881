"""Bring a snapshot back, and mend files from a backup."""

import datetime as dt
from collections.abc import Callable
from pathlib import Path

from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone
from django.utils.timesince import timesince
from psycopg import sql
from tqdm import tqdm

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.reading.files.checksums import file_sha256
from somnarium_web.archive.files import needed_files
from somnarium_web.archive.models import Upload
from somnarium_web.backup.saving import save_database
from somnarium_web.backup.snapshots import file_in, load_tables, made_at, read_snapshot
from somnarium_web.runs.damage import distrust_what_damaged_files_gave
from somnarium_web.services.schema import drop_remnants, drop_tables, migrate, own_tables, refuse_later
from somnarium_web.storage import locks, ownership, store


def restore(folder: Path, say: Callable[[str], None], *, replace: bool, take_store: bool) -> list[str]:
    """The database comes back whole or not at all. Returns what is wrong with files that could not."""
    snapshot = read_snapshot(folder)
    refuse_later(snapshot.migrations, snapshot.software_version, f"The backup {folder}")
    say(f"The snapshot is {_age(made_at(folder))}, and is of Somnarium {snapshot.software_version}.")
    # A site that has only been started has nothing to lose.
    holds_a_site = _count("archive_study") > 0 or _count("accounts_user") > 1
    if n_later := _count("archive_activity", after=made_at(folder)):
        say(f"The site here has logged {counted(n_later, 'action')} since, which the snapshot does not hold.")
    if holds_a_site and not replace:
        raise InputError("There is a site here already. Give --replace to put the backup in its place.")
    drop_remnants()
    token = ownership.token_for_restoring(take=take_store, replaces_a_site=holds_a_site)
    if own_tables():
        say(f"The database that it replaces is saved in {save_database()}.")
    with transaction.atomic():
        locks.hold()
        drop_tables(own_tables())
        executor = MigrationExecutor(connection)
        last_of_each_app = dict(sorted(set(snapshot.migrations) & set(executor.loader.graph.nodes)))
        executor.migrate(list(last_of_each_app.items()))
        load_tables(folder, snapshot)
        migrate()
        ownership.take(token)
        Upload.objects.all().delete()  # Their files were never in the store, and so not in the backup.
        return mend_files(folder.parents[1])


def _age(made: dt.datetime) -> str:
    when = f"{made:%Y-%m-%d %H:%M} UTC"
    if made > timezone.now():
        return f"dated {when}, so a clock was or is wrong"
    return f"{timesince(made)} old ({when})".replace("\xa0", " ")


def _count(table: str, after: dt.datetime | None = None) -> int:
    """Without the models, since the database may be of any earlier version."""
    if table not in own_tables():
        return 0
    query = sql.SQL("SELECT count(*) FROM {}").format(sql.Identifier(table))
    with connection.cursor() as cursor:
        cursor.execute(query + sql.SQL(" WHERE at > {}").format(after) if after else query)
        return int(cursor.fetchone()[0])


def mend_files(backup: Path | None) -> list[str]:
    """Checks every needed file, and takes those that are missing or damaged from the backup, if it can."""
    problems = []
    for sha256, words in tqdm(needed_files().items(), "Checking", unit="file", leave=False, disable=None):
        if not (fault := store.check(sha256)):
            continue
        if not backup:
            problems.append(f"{words} {fault.label}")
        elif (copy := file_in(backup, sha256)).is_file() and file_sha256(copy) == sha256:
            store.keep(copy, sha256, link=False)
        else:
            problems.append(f"{words} {fault.label}, and the backup has no good copy")
    distrust_what_damaged_files_gave()
    return problems
