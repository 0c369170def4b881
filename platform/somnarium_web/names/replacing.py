"""Replace a text in a study's rows, stored files, results and log."""

import re
import tempfile
from collections.abc import Collection
from pathlib import Path

from django.conf import settings
from django.db import DataError, IntegrityError, transaction

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.reading.files.checksums import file_sha256
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.recordings.blanking import copy_without, holds_text
from somnarium.reading.scorings.events import event_meaning
from somnarium.reading.scorings.meanings import Meaning
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, EventList, Mark, Recording, ReleasedFile, Scoring, Study, log
from somnarium_web.names.changes import Changes
from somnarium_web.names.places import FIELDS, LABELS, rows_of, texts_of
from somnarium_web.names.results import change_rows, rewrite_results
from somnarium_web.runs.models import RunInput
from somnarium_web.services.room import require_room
from somnarium_web.services.texts import with_texts
from somnarium_web.storage import locks, store
from somnarium_web.work.jobs import State

REMOVED = "(removed)"


def pattern_of(text: str) -> re.Pattern[str]:
    return re.compile(re.escape(text), re.IGNORECASE)


@transaction.atomic
def replace(
    study: Study, user: User, wanted: str, new: str, chosen: Collection[str], *, in_files: bool
) -> str:
    """Within the `chosen` texts. Returns what was done, in words that do not repeat the name."""
    study.lock()
    if study.runs.filter(state=State.RUNNING).exists():
        raise InputError("A run is under way, and would store the old names. Let it finish, or cancel it.")
    pattern, known = pattern_of(wanted), texts_of(study)
    new_texts = {old: pattern.sub(lambda _: new, old).strip() or REMOVED for old in chosen if old in known}
    files = _without_text(study, wanted, new_texts) if in_files else {}
    changes = Changes(new_texts | {old: own for old, own in files.items() if own}, study.vocabulary)
    try:
        _rewrite_rows(study, changes, files)
        rewrite_results(study, changes)
    except (IntegrityError, DataError):
        raise InputError(
            "Two subjects or recordings would have one name, or a name would be too long."
        ) from None
    given = RunInput.objects.filter(run__study=study)
    if given.values("run", "name").distinct().count() < given.count():
        raise InputError("Two recordings of one result would have the same name.")
    change_rows(
        study.activity.all(),
        **dict.fromkeys(["name", "details"], lambda text: pattern.sub(lambda _: new, text)),
    )
    done = f"{counted(len(new_texts), 'text')} and {counted(len(files), 'stored file')}"
    log(user, Action.CHANGED, study, f"replaced a name in {done}")
    return done


def _meanings_of_marks(study: Study, changes: Changes) -> dict[str, Meaning]:
    """Entries for the vocabulary, so that a mark stays of its kind under its new label."""
    meanings = {}
    for label in set(rows_of(Mark, study).filter(corrects__isnull=True).values_list("label", flat=True)):
        changed = changes.event({"label": label})
        if changed.get("taken_as", "other") != "other" and event_meaning(changed["label"], ()) == "other":
            meanings[changed["label"]] = changed["taken_as"]
    return meanings


def _rewrite_rows(study: Study, changes: Changes, files: dict[str, str]) -> None:
    of_marks = _meanings_of_marks(study, changes)
    for model, fields in FIELDS.items():
        change_rows(
            rows_of(model, study), **dict.fromkeys(fields, lambda value: with_texts(value, changes.whole))
        )
    change_rows(rows_of(Scoring, study), data=changes.scoring)
    change_rows(rows_of(EventList, study), data=lambda events: list(map(changes.event, events)))
    vocabulary = {
        label: meaning for label, meaning in study.vocabulary.items() if changes.whole(label) == label
    }
    Study.objects.filter(pk=study.pk).update(vocabulary=of_marks | vocabulary)
    for old, new in files.items():
        for model in (Recording, Scoring, EventList):
            rows_of(model, study).filter(sha256=old).update(sha256=new)
        ReleasedFile.objects.create(sha256=old)


def _without_text(study: Study, text: str, chosen: Collection[str]) -> dict[str, str]:
    """By the checksum of each stored file that holds it, that of a copy without it.

    A workbook cannot be searched, and is given up if one of its labels holds the text. What was read from it
    stays.
    """
    locks.hold()
    labelled, files = set[str](), set[str]()
    for model, field in ((Scoring, "data__events"), (EventList, "data")):
        for sha256, events in (
            rows_of(model, study).exclude(sha256="").values_list("sha256", field).iterator(100)
        ):
            files.add(sha256)
            if any(pattern_of(text).search(event.get(key, "")) for event in events or [] for key in LABELS):
                labelled.add(sha256)
    recordings = rows_of(Recording, study).exclude(sha256="")
    # Going through a recording takes seconds, so that is done only where something speaks for it.
    files = files - set(recordings.values_list("sha256", flat=True)) | labelled
    files.update(
        recordings.filter(identity_blanked=False).exclude(identity=[]).values_list("sha256", flat=True)
    )
    copies: dict[str, str] = {}
    for sha256 in files:
        path = store.fetch(sha256)
        if container_of(path) == "workbook":
            copies |= {sha256: ""} if sha256 in labelled else {}
        elif holds_text(text, path, chosen):
            require_room(path.stat().st_size)
            with tempfile.TemporaryDirectory(dir=settings.DATA_FOLDER / "uploads") as folder:
                copy_without(text, path, copy := Path(folder) / "copy", chosen)
                copies[sha256] = file_sha256(copy)
                store.keep(copy, copies[sha256])
    return copies
