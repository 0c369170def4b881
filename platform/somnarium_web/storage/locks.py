"""Keep files from being removed while somebody adds or copies them."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection

_LOCK = 0x50_4D_4E  # Any number: it names the store among PostgreSQL's advisory locks.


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
