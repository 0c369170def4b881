"""Put things into the bin, and take them out again."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.db import IntegrityError, transaction
from django.utils import timezone

from somnarium.errors import InputError
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import (
    Action,
    Deletable,
    EventList,
    Mark,
    Recording,
    Scoring,
    Study,
    Subject,
    log,
)
from somnarium_web.archive.models.scored_nights import CONSENSUS
from somnarium_web.questions.models import SavedQuestion
from somnarium_web.review.models import Comment
from somnarium_web.runs import lifecycle
from somnarium_web.runs.models import Run
from somnarium_web.work.jobs import State

KINDS: Mapping[str, type[Deletable]] = {
    model.bin_word(): model
    for model in (Study, Subject, Recording, Run, Scoring, EventList, Mark, Comment, SavedQuestion)
}


def in_bin(study: Study) -> list[Deletable]:
    """The latest first. What something else in the bin hides comes back with that, and is not listed."""
    found: list[Deletable] = []
    for model in list(KINDS.values())[1:]:
        holders = ("subject",) if model is Recording else model.holders
        rows = model._base_manager.filter(**{model.study_path: study}, deleted_at__isnull=False)
        if model is Mark:  # A blind scorer's are nobody else's to see.
            rows = rows.exclude(pk__in=Mark.objects.exclude(assignment=None))
        authors = ["deleted_by", "added_by"] if model is Comment else ["deleted_by"]
        found += (
            rows.filter(**{f"{own}__deleted_at": None for own in holders})
            .select_related(*authors, *holders)
            .defer(*_heavy(model, holders))
        )
    return sorted(found, key=lambda thing: thing.deleted_at or timezone.now(), reverse=True)


def _heavy(model: type[Deletable], holders: Iterable[str]) -> list[str]:
    by_model: dict[type[Deletable], list[str]] = {
        Recording: ["overview"],
        Scoring: ["data"],
        EventList: ["data"],
    }
    fields = by_model.get(model, [])
    return [*fields, "recording__overview"] if "recording" in holders else fields


@transaction.atomic
def delete(thing: Deletable, user: User) -> None:
    if is_in_bin(thing):
        return
    if isinstance(thing, Scoring):
        thing.refuse_if_replaced()
    stamp = {"deleted_at": timezone.now(), "deleted_by": user}
    if isinstance(thing, Subject):
        thing.recordings.update(**stamp)
    runs = thing.runs.filter(state=State.RUNNING) if isinstance(thing, Study) else [thing]
    for run in runs:
        if isinstance(run, Run):
            lifecycle.cancel(run, user)
    _mark(thing, user, stamp)
    log(user, Action.DELETED, thing)


@transaction.atomic
def restore(thing: Deletable, user: User) -> None:
    if not is_in_bin(thing):
        return
    if isinstance(thing, Recording) and not Subject.objects.filter(pk=thing.subject_id).exists():
        raise InputError(f"Its subject {thing.subject} is in the bin too. Restore that first.")
    if isinstance(thing, Scoring) and (twin := thing.recording.scoring_called(thing.name)):
        raise InputError(f"{thing} cannot come back while the recording has {twin}. Delete that one first.")
    stamp = {"deleted_at": None, "deleted_by": None}
    try:
        if isinstance(thing, Subject):
            Recording._base_manager.filter(subject=thing, deleted_at=thing.deleted_at).update(**stamp)
        _mark(thing, user, stamp)
    except IntegrityError:
        raise InputError(
            f"{thing} cannot come back, because the study has another subject or recording of its name now. "
            "Rename that one first."
        ) from None
    log(user, Action.RESTORED, thing)


def is_in_bin(thing: Deletable) -> bool:
    """Asked under the study's lock, since a button may be pressed twice."""
    thing.home.lock()
    thing.refresh_from_db(fields=["deleted_at"])
    return thing.deleted_at is not None


def _mark(thing: Deletable, user: User, stamp: Mapping[str, Any]) -> None:
    type(thing)._base_manager.filter(pk=thing.pk).update(**stamp)
    if isinstance(thing, Scoring):
        _settle_scorings(thing, user, stamp)


def _settle_scorings(scoring: Scoring, user: User, stamp: Mapping[str, Any]) -> None:
    """A consensus that needs the scoring goes and comes back with it, and so does being in use."""
    recording = Recording.objects.get(pk=scoring.recording_id)
    consensus = recording.scoring_called(CONSENSUS)
    if not stamp["deleted_at"]:
        if not consensus:
            recording.scorings.filter(deleted_at=scoring.deleted_at).update(**stamp)
        for back in recording.scorings.filter(was_in_use=True, deleted_at=None):
            recording.scorings.filter(pk=back.pk).update(was_in_use=False)
            recording.follow(back)
    elif consensus and len(recording.scored_by_people()) < 2:
        recording.scorings.filter(pk=consensus.pk).update(**stamp)
    recording.keep_main_current()
    recording.keep_consensus_current(user)
