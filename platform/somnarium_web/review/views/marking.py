"""Mark an event in the viewer, move or resize one, or remove it."""

from django.db import transaction
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.views.decorators.http import require_POST
from pydantic import Field

from somnarium import Event
from somnarium.errors import InputError
from somnarium.reading.recordings.channels import ChannelFinder
from somnarium_web.accounts.models import User
from somnarium_web.archive.access import user_of
from somnarium_web.archive.models import Action, Mark, Recording, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.archive.models.event_sources import EventSources
from somnarium_web.review.signals import AVERAGE, LESS, lying_behind
from somnarium_web.review.views.requests import MAX_CHANNELS, Line, Number, Seconds, Sent, checked
from somnarium_web.review.views.sight import Sight, locked_sight


class Placed(Sent):
    """`scoring` is the one that the viewer has open. Without one, it is the scoring in use.

    `is_unsaved` says that the viewer has a new scoring open, which has no stage yet.
    """

    scoring: Number | None = None
    onset_s: Seconds
    duration_s: Seconds = Field(ge=0)
    is_blind: bool = False
    is_unsaved: bool = False


class Drawn(Placed):
    onset_s: Seconds = Field(ge=0)
    duration_s: Seconds = Field(gt=0)
    label: Line
    channels: list[str] = Field(default_factory=list, max_length=MAX_CHANNELS)


class Changed(Placed):
    """`key` is the event's, as the screen gave it."""

    key: Line
    removed: bool = False


@require_POST
@transaction.atomic
def mark(request: HttpRequest, pk: int) -> HttpResponse:
    sight, drawn, user = locked_sight(request, pk), checked(Drawn, request), user_of(request)
    _check_scoring(sight, drawn)
    _check_place(sight, drawn)
    channels = _stored_behind(sight.recording, drawn.channels)
    if sight.assignment:
        origin = {"assignment": sight.assignment, "has_origin": True}
    else:
        event = Event(drawn.onset_s, drawn.duration_s, drawn.label, channels=tuple(channels))
        origin = {"assignment": None} | _sources(sight.recording, drawn).origin_for(event)
    made, is_new = sight.recording.marks.get_or_create(
        **drawn.model_dump(include={"onset_s", "duration_s", "label"}),
        **origin,
        channels=channels,
        deleted_at=None,
        rejected=False,
        defaults={"added_by": user},
    )
    if is_new and not sight.assignment:
        log(user, Action.CREATED, made)
    return JsonResponse(
        {"key": f"mark-{made.pk}", "remove": made.bin_url("delete")} if is_new else {"remove": None}
    )


@require_POST
@transaction.atomic
def change(request: HttpRequest, pk: int) -> HttpResponse:
    """A file's event stays as it is stored, and a mark takes its place. Answers with that mark's key."""
    sight, changed, user = locked_sight(request, pk), checked(Changed, request), user_of(request)
    _check_scoring(sight, changed)
    own = _mark_behind(sight, changed, user)
    if (changed.onset_s, changed.duration_s) != (own.onset_s, own.duration_s):
        _check_place(sight, changed)
        own.moved_from = own.first_times
    before, own.onset_s, own.duration_s = str(own), changed.onset_s, changed.duration_s
    own.deleted_at, own.deleted_by = None, None
    if own.corrects:
        own.rejected = changed.removed
    elif changed.removed:
        own.deleted_at, own.deleted_by = timezone.now(), user
    own.save()
    if not sight.assignment:
        moved = change_text("event", before, own) if before != str(own) else ""
        log(user, Action.DELETED if changed.removed else Action.CHANGED, own, moved)
    return JsonResponse({"key": f"mark-{own.pk}"})


def _check_scoring(sight: Sight, placed: Placed) -> None:
    """Refuse what would land in another scoring than the one that the viewer shows."""
    if sight.assignment:
        return
    if placed.is_blind:
        raise InputError("This night has been finished or withdrawn meanwhile.")
    if placed.is_unsaved and sight.recording.main_scoring_id:
        raise InputError("Stage an epoch first. That begins your scoring, and your marks then belong to it.")


def _check_place(sight: Sight, placed: Placed) -> None:
    end_s = sight.recording.end_s
    if end_s and placed.onset_s + placed.duration_s > end_s + 0.01:
        raise InputError(f"The mark ends after the recording, which is {end_s:g} s long.")


def _sources(recording: Recording, placed: Placed) -> EventSources:
    if placed.scoring is None:
        return recording.event_sources()
    return EventSources(recording, get_object_or_404(recording.scorings, pk=placed.scoring))


def _mark_behind(sight: Sight, changed: Changed, user: User) -> Mark:
    """For a file's event it is a new one, which is not saved yet."""
    recording, number = sight.recording, changed.key.removeprefix("mark-")
    if sight.assignment or number.isdecimal():
        marks = recording.marks.filter(assignment=sight.assignment)
        return get_object_or_404(marks, pk=number[:18] if number.isdecimal() else 0)
    held = next((own for own in _sources(recording, changed).held if own.key == changed.key), None)
    if not held:
        raise InputError("That event has been changed meanwhile. Turn the page to see how it is now.")
    event = held.event
    return Mark(
        recording=recording,
        added_by=user,
        onset_s=event.onset_s,
        duration_s=event.duration_s,
        label=event.label[:200],
        channels=list(event.channels),
        corrects=held.own_times,
        has_origin=True,
        **held.source.fields,
    )


def _stored_behind(recording: Recording, shown: list[str]) -> list[str]:
    """The file's own names for the channels of these traces, without a reference that many traces share."""
    own_names = {channel: name for name, channel in recording.own_names.items()}
    finder = ChannelFinder(list(own_names), recording.montage.derivations)
    stored = [channel.name for channel in own_names]
    mastoids = [channel.name for channel in own_names if channel.site in ("M1", "M2")]
    names = []
    for name in shown:
        first, *references = [name] if name in stored else name.split(LESS)
        names += [first, *(own for own in references if own not in (AVERAGE, *mastoids))]
    return list(dict.fromkeys(own_names[own] for name in names for own in lying_behind(finder.recipe(name))))
