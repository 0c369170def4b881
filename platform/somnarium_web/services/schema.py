"""The database's schema against this version of the software."""

import re
from collections.abc import Iterable
from importlib import metadata
from typing import NamedTuple

from django.apps import apps
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from psycopg import sql

from somnarium.errors import InputError


def _own_apps() -> list[str]:
    return [app.label for app in apps.get_app_configs() if app.name.startswith("somnarium_web.")]


def own_tables() -> list[str]:
    """An external database may hold other programs' tables too."""
    prefixes = tuple(f"{label}_" for label in (*_own_apps(), "axes", "django"))
    known = connection.introspection.django_table_names()
    return [
        name for name in connection.introspection.table_names() if name in known or name.startswith(prefixes)
    ]


def drop_tables(names: Iterable[str]) -> None:
    with connection.cursor() as cursor:
        for name in names:
            cursor.execute(sql.SQL("DROP TABLE {} CASCADE").format(sql.Identifier(name)))


def drop_remnants() -> None:
    """Of apps that an earlier version does not know, its restore leaves the tables but not the migrations."""
    migrated = {label for label, _ in MigrationExecutor(connection).loader.applied_migrations}
    if "archive" in migrated:
        forgotten = [model for model in apps.get_models(True) if model._meta.app_label not in migrated]
        drop_tables({model._meta.db_table for model in forgotten} & set(own_tables()))


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False, skip_checks=True)


def refuse_later(migrations: Iterable[tuple[str, str]], version: str, what: str) -> None:
    """Older software would misread newer data, and then write over it."""
    known, own = MigrationExecutor(connection).loader.disk_migrations, metadata.version("somnarium")
    unknown = [key for key in migrations if key[0] in _own_apps() and key not in known]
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


class Standing(NamedTuple):
    """`version` is that of the software which last served the site."""

    holds_a_site: bool
    migrations_are_due: bool
    version: str


def served_version() -> str:
    """That of the software which last served the site, or nothing."""
    if "archive_site" not in connection.introspection.table_names():
        return ""
    with connection.cursor() as cursor:  # The model may have columns that the table has not yet.
        cursor.execute("SELECT software_version FROM archive_site")
        (version,) = cursor.fetchone() or ("",)
    return str(version)


def standing() -> Standing:
    """A newer database is refused."""
    executor, version = MigrationExecutor(connection), served_version()
    applied = executor.loader.applied_migrations
    refuse_later(applied, version, "The database")
    return Standing(bool(applied), bool(executor.migration_plan(executor.loader.graph.leaf_nodes())), version)


def require_current() -> None:
    exists, due, _ = standing()
    if due:
        state = "is of an earlier version" if exists else "holds no site"
        raise InputError(f"The database {state}. Run `somnarium serve` on it once.")
