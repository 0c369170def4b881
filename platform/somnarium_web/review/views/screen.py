"""What the viewer fetches at each turn of the page."""

import time
from collections.abc import Iterator
from typing import Any

from django.db.models import prefetch_related_objects
from django.http import HttpRequest, HttpResponse, JsonResponse
from pydantic import Field

from somnarium import Event
from somnarium.basics.words import listed
from somnarium.pages.blocks import Section
from somnarium.pages.html import section_html
from somnarium.reading.recordings.channels import channels_meant
from somnarium.reading.recordings.filters import Filters
from somnarium_web.archive.access import get_permitted, user_of
from somnarium_web.archive.models import Action, Recording, log
from somnarium_web.archive.models.event_sources import EventSources, Held
from somnarium_web.review import signals
from somnarium_web.review.overlays import Overlays
from somnarium_web.review.views.requests import MAX_CHANNELS, Number, Seconds, Sent, checked
from somnarium_web.review.views.sight import Sight, sight_of

_MAX_EVENTS = 1000
_OTHER_KINDS = ("EOG", "EMG", "ECG")


class Place(Sent):
    """`candidate` is set while the `run`'s candidates are reviewed."""

    at: Seconds = 0
    run: Number | None = None
    candidate: Number | None = None


class Band(Sent):
    low: float | None = Field(None, ge=0.1, le=100)
    high: float | None = Field(None, ge=5, le=500)


class Screen(Place, Band):
    """The band is the EEG's. Another kind has its own where `low_EMG` and `high_EMG`, say, are given."""

    span: float = Field(30, ge=1, le=300)
    pixels: int = Field(1000, ge=50, le=4000)
    channels: list[str] = Field(max_length=MAX_CHANNELS)
    notch: float | None = Field(None, ge=10, le=400)
    scoring: Number | None = None
    bands: dict[str, Band]

    def shows(self, event: Event) -> bool:
        has_begun = event.onset_s < self.at + self.span
        return has_begun and (event.onset_s >= self.at or event.onset_s + event.duration_s > self.at)


def screen(request: HttpRequest, pk: int) -> HttpResponse:
    """The traces, events and comments from `at` on."""
    sight, given = sight_of(request, pk), request.GET
    bands = {
        kind: {edge: given.get(f"{edge}_{kind}") or None for edge in ("low", "high")}
        for kind in _OTHER_KINDS
        if f"low_{kind}" in given
    }
    asked = checked(Screen, request, channels=given.getlist("channel"), bands=bands)
    recording, stop_s = sight.recording, asked.at + asked.span
    log_opening(request, recording)
    filters = Filters(asked.low, asked.high, asked.notch)
    by_kind = {kind: Filters(band.low, band.high, asked.notch) for kind, band in asked.bands.items()}
    traces = signals.packed_traces(
        recording, asked.channels, asked.at, stop_s, asked.pixels, filters, by_kind
    )
    shown: dict[str, Any] = {"traces": traces, "events": list(_marked(sight, asked)), "comments": []}
    if not sight.assignment:
        overlays = Overlays(recording, asked.run)
        shown["events"] += [_event(own, detected=True) for own in overlays.detections() if asked.shows(own)]
        comments = recording.comments.filter(deleted_at=None, at_s__gte=asked.at, at_s__lt=stop_s)
        shown["comments"] = list(comments.values("at_s", "text", "added_by__username"))
        if asked.candidate is not None:
            shown["curve"] = overlays.curve(asked.at, stop_s)
    return JsonResponse(shown | {"events": shown["events"][:_MAX_EVENTS]})


def log_opening(request: HttpRequest, recording: Recording) -> None:
    """Once an hour in a sign-in, and not at every turn of the page."""
    now = time.time()
    lately = {pk: at for pk, at in request.session.get("opened", {}).items() if now - at < 3600}
    if recording.sha256 and str(recording.pk) not in lately:
        log(user_of(request), Action.OPENED, recording, "its signals, in the viewer")
        request.session["opened"] = lately | {str(recording.pk): now}


def _marked(sight: Sight, asked: Screen) -> Iterator[dict[str, object]]:
    recording = sight.recording
    if sight.assignment:
        for mark in sight.assignment.marks.filter(deleted_at=None):
            if asked.shows(mark.event):
                yield _event(
                    mark.event, detected=False, key=f"mark-{mark.pk}", on=_lies_on(mark.event, recording)
                )
        return
    prefetch_related_objects([recording], "scorings", "event_lists", "marks", "event_choices")
    wanted = asked.scoring or recording.main_scoring_id
    scoring = next((own for own in recording.scorings.all() if own.pk == wanted), None)
    held = {own.event: own for own in EventSources(recording, scoring).held}
    for event in filter(asked.shows, recording.with_lights(held)):
        yield _event(event, detected=False, on=_lies_on(event, recording), **_origin(held.get(event)))


def _origin(held: Held | None) -> dict[str, object]:
    """Lights that were set on the quality board have none, and are changed there."""
    if not held:
        return {}
    return {"key": held.key, "source": str(held.source), "remove": held.mark and held.mark.bin_url("delete")}


def _event(event: Event, **more: object) -> dict[str, object]:
    times = {"onset_s": float(event.onset_s), "duration_s": float(event.duration_s)}
    label, channels = event.label.partition("@@")[0], listed(event.channels, most=3)
    named = f"{label} ({channels})" if channels not in label else label
    return {"label": named, "kind": event.kind, **times, **more}


def _lies_on(event: Event, recording: Recording) -> list[str] | None:
    """The names of its stored channels. None for what lies across the screen, as a seizure does."""
    if not event.channels or event.kind not in ("artefact", "no_artefact", "other"):
        return None
    by_own_name, names = recording.own_names, []
    for name in event.channels:
        meant = (
            [by_own_name[name]] if name in by_own_name else channels_meant(name, list(by_own_name.values()))
        )
        if meant is None:
            return None
        names += [channel.name for channel in meant]
    return list(dict.fromkeys(names))


def beside(request: HttpRequest, pk: int) -> HttpResponse:
    recording, place = get_permitted(request, Recording, pk), checked(Place, request)
    blocks = list(Overlays(recording, place.run).beside_traces(place.at))
    return HttpResponse(
        section_html(Section("beside", "", lambda _: blocks), interactive=False) if blocks else ""
    )
