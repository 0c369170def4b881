"""Find out whose the marks of the first release are, at a start or after an import."""

from django.db import transaction

from somnarium.methods.seizures.marks import ACCEPTED
from somnarium_web.archive.models import Mark, Recording, Scoring
from somnarium_web.archive.models.event_sources import EventSources


def settle_old_marks() -> None:
    unsettled = Mark.objects.filter(has_origin=False)
    for recording in Recording._base_manager.filter(pk__in=unsettled.values("recording")).defer("overview"):
        with transaction.atomic():
            _settle(recording, list(unsettled.filter(recording=recording)))


def _settle(recording: Recording, marks: list[Mark]) -> None:
    """Each goes where it would go today, had its author drawn it on their own scoring."""
    in_use = next(iter(recording.current_scorings()), None)
    authors = {mark.added_by_id for mark in marks}
    seen_by = {
        author: EventSources(recording, _only_scoring_by(author, recording) or in_use, with_marks=False)
        for author in authors
    }
    for mark in marks:
        is_a_candidate = mark.label == ACCEPTED  # It was decided on a run's page, and in no scoring.
        seen = (
            EventSources(recording, in_use, with_marks=False) if is_a_candidate else seen_by[mark.added_by_id]
        )
        Mark.objects.filter(pk=mark.pk).update(**seen.origin_for(mark.event))


def _only_scoring_by(author: int, recording: Recording) -> Scoring | None:
    """The one that they began in the viewer, or else the only one that they have added or edited."""
    firsts, versions = recording.first_versions(), recording.scorings.filter(added_by=author)
    begun = {own.pk for own in versions if not own.sha256 and not own.replaces_id}
    for chains in (begun, {firsts[own.pk] for own in versions}):
        theirs = [own for own in recording.scored_by_people() if firsts[own.pk] in chains]
        if len(theirs) == 1:
            return theirs[0]
    return None
