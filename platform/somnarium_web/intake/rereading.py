"""Hold what is stored of a study's scorings and event lists against today's reading of their files."""

from dataclasses import dataclass, field, replace

from django.contrib import messages
from django.core.paginator import Paginator
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

import somnarium
from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.reading.scorings import differences
from somnarium.reading.scorings.alignment import Clock
from somnarium.reading.scorings.building import build_events, has_stages
from somnarium.reading.scorings.events import events_of
from somnarium.reading.scorings.reading import read_timelines
from somnarium.reading.scorings.timeline import Timeline
from somnarium_web.accounts.models import User
from somnarium_web.archive.access import abilities, get_permitted, user_of
from somnarium_web.archive.models import Action, EventList, Recording, Role, Scoring, Study, log
from somnarium_web.archive.models.annotations import CLOCK, EVENTS
from somnarium_web.quality.checking import ask_for_checks
from somnarium_web.runs.lifecycle import start_automatic
from somnarium_web.storage import store

# A page opens all their files, and a recording's annotations lie throughout it.
_RECORDINGS_ON_A_PAGE = 25
_UPLOAD_AGAIN = "Upload the file again, and choose there."


@dataclass
class Rereading:
    """`scoring` or `events` is what the file gives today. With a `problem` it gives neither."""

    stored: Scoring | EventList
    differences: list[str] = field(default_factory=list)
    scoring: somnarium.Scoring | None = None
    events: list[somnarium.Event] = field(default_factory=list)
    start: Clock = None
    problem: str = ""
    # Members' edits since the file was read. They are not carried over.
    was_edited: bool = False

    @property
    def key(self) -> str:
        return f"{self.stored._meta.model_name}-{self.stored.pk}"

    def take(self, user: User) -> None:
        """A scoring gets its next version. What cannot have one goes into the bin."""
        stored, recording = self.stored, self.stored.recording
        source = _last_from_a_file(stored) if isinstance(stored, Scoring) else stored
        assert source
        origin = {"file_name": source.file_name, "sha256": source.sha256, "added_by": user}
        added: Scoring | EventList
        if isinstance(stored, Scoring) and self.scoring:
            offset_s = stored.offset_for(self.scoring)
            added = recording.add_scoring(self.scoring, stored, name=stored.name, offset_s=offset_s, **origin)
        else:
            type(stored).objects.filter(pk=stored.pk).update(deleted_at=timezone.now(), deleted_by=user)
            recording.keep_main_current()
            recording.keep_consensus_current(user)
            added = recording.add_events(self.events, self.start, **origin)
            for rows in (recording.marks, recording.event_choices):
                rows.filter(_naming(stored)).update(scoring=None, event_list=added)
        log(user, Action.CHANGED, added, f"read again for {recording}")


def _naming(stored: Scoring | EventList) -> Q:
    """The marks and choices that belong to it, in any of its versions."""
    if isinstance(stored, EventList):
        return Q(event_list=stored)
    firsts = stored.recording.first_versions()
    return Q(scoring__in=[pk for pk, first in firsts.items() if first == firsts[stored.pk]])


def rereadings(recording: Recording) -> list[Rereading]:
    """Of its current scorings and event lists, those whose files give something else today."""
    scorings = [scoring for scoring in recording.current_scorings() if _last_from_a_file(scoring)]
    lists = [events for events in recording.current_event_lists() if events.sha256]
    rows: list[Scoring | EventList] = [*scorings, *lists]
    changed = []
    for stored in rows:
        try:
            rereading = _of_scoring(stored) if isinstance(stored, Scoring) else _of_events(stored)
        except (InputError, OSError) as error:
            reason = f"{error.strerror}." if isinstance(error, OSError) else str(error)
            rereading = Rereading(stored, problem=f"It cannot be compared. {reason}")
        if rereading.differences or rereading.problem:
            changed.append(rereading)
    return changed


def _last_from_a_file(scoring: Scoring | None) -> Scoring | None:
    while scoring and not scoring.sha256:
        scoring = scoring.replaces
    return scoring


def _of_scoring(stored: Scoring) -> Rereading:
    source = _last_from_a_file(stored)
    assert source
    timelines = read_timelines(store.fetch(source.sha256))
    chosen = [own for column, own in timelines.items() if source.name.endswith(f": {column}")]
    readings = [_read_like(stored, source, timeline) for timeline in chosen or timelines.values()]
    closest = min(readings, key=lambda reading: len(reading.differences))
    if len(readings) > 1 and closest.differences:
        return Rereading(stored, problem=f"The file holds several scorings. {_UPLOAD_AGAIN}")
    return closest


def _read_like(stored: Scoring, source: Scoring, timeline: Timeline) -> Rereading:
    earlier, was_edited = source.as_read, stored != source
    if not (scoring := differences.scoring_like(timeline, earlier)):
        events = build_events(timeline)
        words = f"It is a list of {counted(len(events), 'event')}, and was stored as a scoring."
        return Rereading(stored, [words], events=events, start=timeline.start, was_edited=was_edited)
    if source.sha256 == stored.recording.sha256:  # A recording's own events are a list of their own.
        scoring = replace(scoring, events=[])
    return Rereading(
        stored, differences.scoring_differences(earlier, scoring), scoring, was_edited=was_edited
    )


def _of_events(stored: EventList) -> Rereading:
    earlier, recording = EVENTS.validate_python(stored.data), stored.recording
    readings = []
    for timeline in read_timelines(store.fetch(stored.sha256)).values():
        if has_stages(timeline) and stored.sha256 != recording.sha256:
            return Rereading(
                stored, problem=f"It holds stages, and was stored as an event list. {_UPLOAD_AGAIN}"
            )
        events = events_of(recording.name, build_events(timeline), timeline.recordings)
        sentences = differences.start_differences(CLOCK.validate_python(stored.start), timeline.start)
        sentences += differences.event_differences(earlier, events)
        readings.append(Rereading(stored, sentences, events=events, start=timeline.start))
    closest = min(readings, key=lambda reading: len(reading.differences))
    if len(readings) > 1 and closest.differences:
        return Rereading(
            stored, problem=f"The file holds the events of several scorers or runs. {_UPLOAD_AGAIN}"
        )
    return closest


@transaction.atomic
def page(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    if request.method == "POST":
        study.lock()
    recordings = study.recordings.defer("overview")
    shown = Paginator(recordings, _RECORDINGS_ON_A_PAGE).get_page(request.GET.get("page"))
    changed = [rereading for recording in shown for rereading in rereadings(recording)]
    if request.method != "POST":
        context = {**abilities(request, study), "rereadings": changed, "shown": shown}
        return render(request, "archive/rereading.html", context)

    taken = [own for own in changed if own.key in request.POST.getlist("take") and not own.problem]
    for rereading in taken:
        rereading.take(user_of(request))
    if taken:
        nights = study.recordings.filter(pk__in=[own.stored.recording_id for own in taken])
        ask_for_checks(nights)
        start_automatic(study, user_of(request), [night for night in nights if night.main_scoring_id])
        messages.success(request, f"{counted(len(taken), 'file')} read again. New runs follow that.")
    if shown.has_next():
        return redirect(f"{request.path}?page={shown.next_page_number()}")
    Study.objects.filter(pk=study.pk).update(has_old_readings=False)
    return redirect(study)
