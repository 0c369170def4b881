"""Which stored files the catalogue needs, which of them have gone bad, and the removal of the others."""

import datetime as dt
from collections.abc import Collection, Iterator
from pathlib import Path

from django.db import transaction
from django.db.models import Exists, OuterRef

from somnarium_web.archive.models import EventList, Recording, ReleasedFile, Scoring, StoredSurvey
from somnarium_web.archive.models.annotations import FromFile
from somnarium_web.storage import cache, locks, store
from somnarium_web.storage.models import Fault, FileCheck

_HOLDERS = (Recording, Scoring, EventList)


def needed_files() -> dict[str, str]:
    """By checksum, the words that lead an administrator to each. Those in the bin are needed too."""
    needed: dict[str, str] = {}
    for model in reversed(_HOLDERS):
        rows = model._base_manager.exclude(sha256="").values_list("sha256", "file_name", model.study_path)
        needed |= {sha256: f"{name} of study {study}" for sha256, name, study in rows}
    return needed


def some_needed_files() -> list[str]:
    """Enough to tell whether a store is this catalogue's."""
    latest = [model._base_manager.exclude(sha256="").order_by("-pk")[:10] for model in _HOLDERS]
    return [sha256 for rows in latest for sha256 in rows.values_list("sha256", flat=True)]


def needed_among(checksums: Collection[str]) -> set[str]:
    rows = [model._base_manager.filter(sha256__in=checksums) for model in _HOLDERS]
    return {sha256 for own in rows for sha256 in own.values_list("sha256", flat=True)}


def unchecked_since(moment: dt.datetime) -> str | None:
    """A needed file that nobody has read through since then."""
    checked = FileCheck.objects.filter(pk=OuterRef("sha256"), checked_at__gte=moment)
    for model in _HOLDERS:
        due = model._base_manager.exclude(sha256="").filter(~Exists(checked)).order_by("?")
        if sha256 := due.values_list("sha256", flat=True).first():
            return str(sha256)
    return None


def bad_files() -> Iterator[tuple[FromFile, FileCheck]]:
    """Each row whose file was missing or damaged when it was last read."""
    checks = FileCheck.objects.exclude(fault=Fault.NONE).in_bulk()
    for model in _HOLDERS:
        for row in model._base_manager.filter(sha256__in=checks).order_by("pk"):
            yield row, checks[row.sha256]


def mend_with(path: Path, sha256: str) -> bool:
    """Whether the archive needs this file and had no good copy of it until now."""
    if not (sha256 and needed_among([sha256]) and store.check(sha256)):
        return False
    with transaction.atomic():
        locks.hold()
        store.keep(path, sha256, link=False)
    return True


def remove_released() -> None:
    """While a backup or a confirmation holds the store, this waits for the next sweep."""
    if not ReleasedFile.objects.exists():
        return
    with transaction.atomic():
        for released in ReleasedFile.objects.all()[:200] if locks.may_remove() else []:
            if not needed_among([released.sha256]):
                store.remove(released.sha256)
                StoredSurvey.objects.filter(sha256=released.sha256).delete()
            released.delete()


def clear_cache() -> None:
    """A purged file must not live on in this machine's copies from the bucket."""
    cached = {path.name: path for path in cache.cached()}
    for sha256 in cached.keys() - needed_among(list(cached)):
        cached[sha256].unlink(missing_ok=True)
