"""The database's schema against this version of the software."""

import re
from collections.abc import Iterable
from importlib import metadata

from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor

from somnarium.errors import InputError

_OWN_APPS = ("accounts", "archive", "questions", "review", "runs")


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def refuse_later(migrations: Iterable[tuple[str, str]], version: str, what: str) -> None:
    """Older software would misread newer data, and then write over it."""
    known, own = MigrationExecutor(connection).loader.disk_migrations, metadata.version("somnarium")
    unknown = [key for key in migrations if key[0] in _OWN_APPS and key not in known]
    if unknown or _release(version) > _release(own):
        later = f"{unknown[0][0]}.{unknown[0][1]}" if unknown else version
        raise InputError(
            f"{what} was written by a newer Somnarium ({later}) than this one, {own}. Upgrade it."
        )


def _release(version: str) -> list[int]:
    """
    >>> _release("0.10.2+3fa9") > _release("0.9.0") > _release("")
    True
    """
    return [int(number) for number in re.findall(r"\d+", version.partition("+")[0])[:3]]


def standing() -> tuple[bool, bool]:
    """Whether the database holds a site, and whether migrations are due. A newer one is refused."""
    executor, version = MigrationExecutor(connection), ""
    if "archive_site" in connection.introspection.table_names():
        with connection.cursor() as cursor:  # The model may have columns that the table has not yet.
            cursor.execute("SELECT software_version FROM archive_site")
            (version,) = cursor.fetchone() or ("",)
    applied = executor.loader.applied_migrations
    refuse_later(applied, version, "The database")
    return bool(applied), bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def require_current() -> None:
    exists, due = standing()
    if due:
        state = "is of an earlier version" if exists else "holds no site"
        raise InputError(f"The database {state}. Run `somnarium serve` on it once.")
