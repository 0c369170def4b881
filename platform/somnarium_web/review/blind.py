"""Assign nights to be scored blind, and take in a finished one."""

import secrets
from collections.abc import Sequence
from dataclasses import replace

from django.db.models import Max
from django.utils import timezone

from somnarium.errors import InputError
from somnarium.reading.scorings.stages import UNSCORED
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, Assignment, Recording, log
from somnarium_web.archive.models.annotations import SCORING
from somnarium_web.review.rescoring import editable


def assign(recordings: Sequence[Recording], scorer: User, owner: User) -> int:
    """Returns how many were new. They are numbered in a random order, which tells no group."""
    if not recordings:
        return 0
    theirs = Assignment.objects.filter(scorer=scorer, recording__study=recordings[0].study_id)
    taken, last = (
        set(theirs.values_list("recording", flat=True)),
        theirs.aggregate(last=Max("number"))["last"],
    )
    new = [own for own in recordings if own.pk not in taken]
    secrets.SystemRandom().shuffle(new)
    for number, recording in enumerate(new, (last or 0) + 1):
        # The epochs are those of the scoring in use, so that the two can be compared.
        grid = editable(recording, recording.main_scoring)
        empty = replace(
            grid, stages=[UNSCORED] * len(grid.stages), events=[], warnings=[], start=None, by_model=False
        )
        data = SCORING.dump_python(empty, mode="json")
        made = Assignment.objects.create(recording=recording, scorer=scorer, number=number, data=data)
        log(owner, Action.CREATED, made)
    return len(new)


def finish(assignment: Assignment) -> None:
    """The draft becomes a scoring, with its marks. The caller holds the study's lock."""
    recording, scorer = assignment.recording, assignment.scorer
    if not assignment.n_staged:
        raise InputError("No epoch has a stage yet.")
    name = f"Scored blind by {scorer}"
    assignment.scoring = recording.add_placed(
        assignment.draft, recording.scoring_called(name), name=name, added_by=scorer
    )
    assignment.finished_at = timezone.now()
    assignment.save(update_fields=["scoring", "finished_at"])
    assignment.marks.exclude(deleted_at=None).delete()
    assignment.marks.update(assignment=None, scoring=assignment.scoring)
    log(scorer, Action.CREATED, assignment.scoring, f"for {recording}")
