"""A backup folder: `files/`, shared by all snapshots, and under `snapshots/` the database at each time.

Tables are in the text of PostgreSQL's COPY, so they load into any version of it without its tools.
"""

import datetime as dt
import fcntl
import gzip
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from django.db import connection
from django.db.migrations.recorder import MigrationRecorder
from psycopg import sql
from pydantic import BaseModel, ValidationError

from somnarium.errors import InputError
from somnarium.framework.running.steps import software_version
from somnarium.reading.files.checksums import file_sha256
from somnarium_web.services.durable import PARTIAL, flush
from somnarium_web.services.schema import own_tables, served_version

FORMAT = 1
_HEADER, _NAME = "snapshot.json", "%Y-%m-%dT%H-%M-%S.%fZ"
# A sign-in that was ended since must not come back.
_LEFT_OUT = ("django_migrations", "django_session")


class Table(BaseModel):
    columns: list[str]
    sha256: str


class Snapshot(BaseModel):
    """`files` are those that its rows need, with the words that identify each.

    `number` counts the snapshots of its folder, and `follows` names those that were there before it. The
    first release wrote neither.
    """

    format: int = FORMAT
    software_version: str
    migrations: list[tuple[str, str]]
    tables: dict[str, Table]
    files: dict[str, str]
    number: int = 0
    follows: list[str] = []


def file_in(backup: Path, sha256: str) -> Path:
    return backup / "files" / sha256[:2] / sha256


def table_in(folder: Path, name: str) -> Path:
    return folder / f"{name}.copy.gz"


def snapshots_in(backup: Path) -> list[Path]:
    """The finished ones, in the order of their making.

    Their names are by the clock, which may have been wrong.
    """
    orders = {path.parent: _order_in(path) for path in backup.glob(f"snapshots/[0-9]*/{_HEADER}")}

    def place(folder: Path) -> tuple[int, bool, str]:
        if number := orders[folder][0]:
            return number, False, folder.name
        before = [number for number, follows in orders.values() if folder.name not in follows]
        return max(before), True, folder.name

    return sorted(orders, key=place)


def _order_in(header: Path) -> tuple[int, list[str]]:
    try:
        snapshot = Snapshot.model_validate_json(header.read_bytes())
    except ValidationError:
        return 0, []
    return snapshot.number, snapshot.follows


def made_at(folder: Path) -> dt.datetime:
    """By the clock of the machine that made it."""
    try:
        return dt.datetime.strptime(folder.name, _NAME).replace(tzinfo=dt.UTC)
    except ValueError:  # Somebody has renamed it.
        return dt.datetime.fromtimestamp((folder / _HEADER).stat().st_mtime, dt.UTC)


def read_snapshot(folder: Path) -> Snapshot:
    """With its tables checked."""
    try:
        snapshot = Snapshot.model_validate_json((folder / _HEADER).read_bytes())
    except ValidationError:
        raise InputError(f"{folder} is damaged, or was written by a later Somnarium.") from None
    if snapshot.format != FORMAT:
        raise InputError(
            f"{folder} has format {snapshot.format}, and this Somnarium reads {FORMAT}. Upgrade it."
        )
    for name, table in snapshot.tables.items():
        if not (path := table_in(folder, name)).is_file() or file_sha256(path) != table.sha256:
            raise InputError(f"{path} is missing or damaged. Choose another snapshot.")
    return snapshot


@contextmanager
def alone_in(backup: Path) -> Iterator[None]:
    """Two at once could prune what the other needs. What an interrupted one left is cleared."""
    held = [path for path in backup.glob("[!.]*") if path.name != "lost+found"]
    if held and not (backup / "snapshots").is_dir():
        raise InputError(f"{backup} holds other things than a backup. Give an empty or a new folder.")
    backup.mkdir(mode=0o700, parents=True, exist_ok=True)
    (backup / "snapshots").mkdir(mode=0o700, exist_ok=True)
    with (backup / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"Another backup is being written to {backup}.") from None
        for folder in backup.glob(f"snapshots/{PARTIAL}*"):
            shutil.rmtree(folder)
        for path in backup.glob(f"files/??/{PARTIAL}*"):
            path.unlink()
        yield


@contextmanager
def new_snapshot(backup: Path, files: dict[str, str]) -> Iterator[Path]:
    """Writes the tables as the current transaction sees them. It counts once the block has ended well."""
    name = dt.datetime.now(dt.UTC).strftime(_NAME)
    scratch, tables = backup / "snapshots" / f"{PARTIAL}{name}", {}
    scratch.mkdir(mode=0o700)
    with connection.cursor() as cursor:
        for table in sorted(set(own_tables()) - set(_LEFT_OUT)):
            columns = [own.name for own in connection.introspection.get_table_description(cursor, table)]
            with (
                gzip.open(path := table_in(scratch, table), "wb", compresslevel=1) as file,
                cursor.copy(_copy(table, columns, "TO STDOUT")) as copy,
            ):
                file.writelines(copy)
            tables[table] = Table(columns=columns, sha256=file_sha256(flush(path)))
    earlier = snapshots_in(backup)
    migrations = list(MigrationRecorder(connection).applied_migrations())
    snapshot = Snapshot(
        # The database's own, so that the version before an upgrade can restore what the upgrade saved.
        software_version=served_version() or software_version(),
        migrations=migrations,
        tables=tables,
        files=files,
        number=1 + max((_order_in(folder / _HEADER)[0] for folder in earlier), default=0),
        follows=[folder.name for folder in earlier],
    )
    (scratch / _HEADER).write_text(snapshot.model_dump_json(indent=1), encoding="utf-8")
    flush(scratch / _HEADER)
    yield scratch.with_name(name)
    flush(flush(scratch).rename(scratch.with_name(name)).parent)


def load_tables(folder: Path, snapshot: Snapshot) -> None:
    """Into empty tables of the snapshot's own schema, inside a transaction."""
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL DEFERRED")  # Making the tables has set some to immediate.
        for name, table in snapshot.tables.items():
            with (
                gzip.open(table_in(folder, name)) as file,
                cursor.copy(_copy(name, table.columns, "FROM STDIN")) as copy,
            ):
                while block := file.read(2**20):
                    copy.write(block)
            if "id" in table.columns:
                following = sql.SQL("SELECT setval(pg_get_serial_sequence({}, 'id'), max(id)) FROM {}")
                cursor.execute(following.format(name, sql.Identifier(name)))
        connection.check_constraints()


def _copy(table: str, columns: Sequence[str], direction: str) -> sql.Composed:
    names = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("COPY {} ({}) {}").format(sql.Identifier(table), names, sql.SQL(direction))
