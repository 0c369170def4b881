"""A worker's job on each night: survey its signals, and say what is wrong with it."""

from django.db.models import Exists, OuterRef, QuerySet

from somnarium.basics.words import listed
from somnarium.framework.inputs.night import Night
from somnarium.framework.inputs.night_checks import Problem, check_night
from somnarium.framework.running.steps import software_version
from somnarium.pages.figures.thumbnail import night_thumbnail
from somnarium.reading.recordings.overview import Overview
from somnarium.reading.scorings.event_kinds import kind_title
from somnarium_web.archive.fingerprints import fingerprints
from somnarium_web.archive.models import Recording
from somnarium_web.archive.models.sources import from_whole_file
from somnarium_web.quality.models import Check
from somnarium_web.storage.models import Fault, FileCheck
from somnarium_web.work import queue
from somnarium_web.work.attempts import JobKind
from somnarium_web.work.jobs import State, claim

_MOST_AT_ONCE = 500


def ask_for_checks(recordings: QuerySet[Recording]) -> None:
    """Of those that have changed since their last. A check that is under way on one loses its token."""
    known = dict(
        Check.objects.filter(recording__in=recordings.values("pk")).values_list("recording", "fingerprint")
    )
    faults = FileCheck.objects.filter(pk=OuterRef("sha256")).exclude(fault=Fault.NONE)
    bad = set(recordings.filter(Exists(faults)).values_list("pk", flat=True))
    now = {pk: f"{own} {software_version()} {pk in bad}" for pk, own in fingerprints(recordings).items()}
    if due := [
        Check(recording_id=pk, fingerprint=own) for pk, own in sorted(now.items()) if known.get(pk) != own
    ]:
        renewed = ["fingerprint", "state", "token", "attempts", "error", "troubled_since", "not_before"]
        Check.objects.bulk_create(
            due, update_conflicts=True, unique_fields=["recording"], update_fields=renewed
        )
        queue.hint(CHECKS.queue)


def ask_for_first_checks() -> None:
    """Of nights that came by an import or an upgrade."""
    unchecked = Recording.objects.filter(quality_check=None).values_list("pk", flat=True)
    if numbers := list(unchecked[:_MOST_AT_ONCE]):
        ask_for_checks(Recording.objects.filter(pk__in=numbers))


def _check(check: Check) -> None:
    recording = Recording._base_manager.get(pk=check.recording_id)
    night = Night(source := recording.source())
    with from_whole_file(source):
        found = check_night(night)
    found = found.model_copy(update={"problems": [*found.problems, *_unchosen_events(recording)]})
    spectrogram = Overview.model_validate(recording.overview).spectrogram if recording.overview else None
    picture = night_thumbnail(night.scored_phases, spectrogram, recording.end_s or 0, night.span_s)
    check.finish(found=found.model_dump(mode="json"), picture=picture)


def _unchosen_events(recording: Recording) -> list[Problem]:
    kinds = listed(kind_title(kind).lower() for kind in recording.event_sources().in_doubt)
    text = f"Its {kinds} events have several sources, and only one is counted. Choose on its page."
    return [Problem(key=f"sources of {kinds}", text=text, severity=0.35)] if kinds else []


def _fail(check: Check, reason: str) -> None:
    check.finish(State.FAILED, error=reason, found=None)


# They share the queue of uploads, whose worker takes one only while no upload waits.
CHECKS = JobKind("uploads", Check, lambda: claim(Check.objects.all()), _check, _fail)
