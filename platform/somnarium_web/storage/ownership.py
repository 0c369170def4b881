"""A store belongs to one site, and a site knows its store. Both hold the same token."""

import errno
import secrets
from collections.abc import Sequence
from typing import Literal

from django.conf import settings
from django.db import connection
from pydantic import BaseModel, ValidationError

from somnarium.errors import InputError
from somnarium_web.storage.models import Ownership
from somnarium_web.storage.places import place

_TAKE = "If it really is to be this site's from now on, give --take-store."


class Stamp(BaseModel):
    """A stored format. `folder` is the data folder of the site that wrote it."""

    format: Literal[1] = 1
    token: str
    folder: str


def require_own() -> None:
    """Before a file is added, removed or called missing. A store that is not mounted has no stamp."""
    own, stamp = Ownership.objects.first(), _stamp()
    if own and not stamp:
        raise OSError(errno.EIO, f"The store is not there ({place()} lacks its stamp)")
    if own and stamp and not _belongs_to(own, stamp):
        raise OSError(errno.EPERM, f"The store belongs to another site ({place()})")


def refuse_another(needed: Sequence[str]) -> None:
    """Unless this is the site's own store. `needed` are some of the files that its database names."""
    own, stamp = Ownership.objects.first(), _stamp()
    if own and own.bucket != settings.S3_BUCKET:
        raise InputError(
            f"This site keeps its files in {own}, and was given {place()}. Check SOMNARIUM_S3_BUCKET. {_TAKE}"
        )
    if own and stamp:
        is_taken = not _belongs_to(own, stamp)
    elif stamp:  # Going back to a version without tokens, and on again, loses the database's.
        is_taken = not (needed and stamp.folder == str(settings.DATA_FOLDER.root))
    else:
        is_taken = bool(settings.S3_BUCKET) and not (own or needed or place().is_empty())
    if is_taken:
        raise _taken(stamp)
    if needed and not stamp and not any(map(place().holds, needed)):
        raise InputError(
            f"The site's files are not in {place()}. Is it mounted, and is SOMNARIUM_S3_BUCKET as it was? "
            "If they are lost, `somnarium verify --mend-from` brings them back from a backup."
        )


def token_for_restoring(*, take: bool, replaces_a_site: bool) -> str:
    """A restored database is a new site, unless it takes the place of the store's own."""
    has_table = Ownership._meta.db_table in connection.introspection.table_names()
    own, stamp = Ownership.objects.first() if has_table else None, _stamp()
    if own and stamp and _belongs_to(own, stamp):
        return own.token
    if stamp:
        is_free = not settings.S3_BUCKET and stamp.folder == str(settings.DATA_FOLDER.root)
    else:
        is_free = not settings.S3_BUCKET or replaces_a_site or place().is_empty()
    if not (is_free or take):
        raise _taken(stamp)
    return new_token()


def new_token() -> str:
    return secrets.token_hex(16)


def take(token: str | None = None) -> None:
    """Makes the store this site's. Without a token, the site keeps the one that it has."""
    own = Ownership.objects.first()
    token = token or (own.token if own else new_token())
    Ownership.objects.update_or_create(pk=1, defaults={"token": token, "bucket": settings.S3_BUCKET})
    stamp = Stamp(token=token, folder=str(settings.DATA_FOLDER.root))
    if stamp != _stamp():
        place().write_stamp(stamp.model_dump_json())


def is_stamped() -> bool:
    return _stamp() is not None


def _stamp() -> Stamp | None:
    try:
        return Stamp.model_validate_json(place().read_stamp())
    except (FileNotFoundError, ValidationError):
        return None


def _belongs_to(own: Ownership, stamp: Stamp) -> bool:
    """A copy of a data folder has the embedded database's token too, and must not share the bucket."""
    is_copy = (
        settings.S3_BUCKET and settings.EMBEDS_DATABASE and stamp.folder != str(settings.DATA_FOLDER.root)
    )
    return stamp.token == own.token and not is_copy


def _taken(stamp: Stamp | None) -> InputError:
    whose = f"another site, whose data folder is {stamp.folder}" if stamp else "another site"
    return InputError(
        f"The store, {place()}, belongs to {whose}. Sharing it would let one site remove the other's files. "
        f"Check DATABASE_URL and SOMNARIUM_S3_BUCKET. {_TAKE}"
    )
