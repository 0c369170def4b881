"""Which stored files the catalogue needs, and the removal of those that it has let go."""

from django.db import transaction

from somnarium_web.archive import store
from somnarium_web.archive.models import EventList, Recording, ReleasedFile, Scoring, StoredSurvey

_HOLDERS = (Recording, Scoring, EventList)


def needed_files() -> dict[str, str]:
    """By checksum, the words that lead an administrator to each. Those in the bin are needed too."""
    needed: dict[str, str] = {}
    for model in reversed(_HOLDERS):
        rows = model._base_manager.exclude(sha256="").values_list("sha256", "file_name", model.study_path)
        needed |= {sha256: f"{name} of study {study}" for sha256, name, study in rows}
    return needed


def remove_released() -> None:
    """While a backup or a confirmation holds the store, this waits for the next sweep."""
    if not ReleasedFile.objects.exists():
        return
    with transaction.atomic():
        for released in ReleasedFile.objects.all()[:200] if store.may_remove() else []:
            if not any(model._base_manager.filter(sha256=released.sha256).exists() for model in _HOLDERS):
                store.remove(released.sha256)
                StoredSurvey.objects.filter(sha256=released.sha256).delete()
            released.delete()


def clear_cache() -> None:
    """A purged file must not live on in this machine's copies from the bucket."""
    cached = {path.name: path for path in store.cached()}
    for model in _HOLDERS:
        for sha256 in set(
            model._base_manager.filter(sha256__in=list(cached)).values_list("sha256", flat=True)
        ):
            del cached[sha256]
    for path in cached.values():
        path.unlink(missing_ok=True)
