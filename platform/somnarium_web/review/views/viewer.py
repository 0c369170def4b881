"""The viewer's page, and what it fetches at each turn."""

import time
from collections.abc import Iterable
from typing import Any

from django.db.models import prefetch_related_objects
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from plotly.colors import sequential
from pydantic import Field

from somnarium import Event
from somnarium.basics.words import listed
from somnarium.framework.analysis import CANDIDATE, UNCERTAIN
from somnarium.pages.blocks import Section
from somnarium.pages.figures.theme import STAGE_COLOURS, stage_title
from somnarium.pages.html import section_html
from somnarium.reading.recordings.channels import channels_meant
from somnarium.reading.recordings.filters import Filters
from somnarium.reading.scorings.alignment import time_of_day
from somnarium.reading.scorings.clocks import seconds_of_day
from somnarium_web.archive.access import abilities, get_permitted, permitted, user_of
from somnarium_web.archive.models import Action, Recording, log
from somnarium_web.review import signals
from somnarium_web.review.overlays import Overlays, found_artefacts
from somnarium_web.review.rescoring import editable, editor_state, own_name
from somnarium_web.review.views.requests import MAX_CHANNELS, Number, Seconds, Sent, checked

_MAX_EVENTS = 1000


class Place(Sent):
    at: Seconds = 0
    run: Number | None = None


class Screen(Place):
    span: float = Field(30, ge=1, le=300)
    pixels: int = Field(1000, ge=50, le=4000)
    channels: list[str] = Field(max_length=MAX_CHANNELS)
    low: float | None = Field(None, ge=0.1, le=100)
    high: float | None = Field(None, ge=5, le=500)
    notch: float | None = Field(None, ge=10, le=400)
    scoring: Number | None = None


def page(request: HttpRequest, pk: int) -> HttpResponse:
    recording, place = get_permitted(request, Recording, pk), checked(Place, request)
    prefetch_related_objects([recording], "scorings__added_by")
    versions, wanted = recording.scoring_versions(), request.GET.get("scoring", "")
    current = recording.current_scorings()
    scoring = next((own for own in versions if str(own.pk) == wanted), next(iter(current), None))
    mine = recording.scoring_called(own_name(user_of(request)))
    scoring = mine if wanted == "new" else scoring
    if not recording.sha256 and not current:
        raise Http404
    _log_opening(request, recording)
    context: dict[str, Any] = abilities(request, recording.study)
    newer = scoring and scoring.latest_version() != scoring and scoring.latest_version()
    clock, detected = time_of_day(recording.clock), Overlays(recording, place.run).detections()
    setup = {
        "urls": {
            name: reverse(f"viewer-{name}", args=[pk]) for name in ("screen", "beside", "stages", "mark")
        },
        "end_s": recording.end_s or editable(recording, scoring).end_s,
        "clock_s": clock and seconds_of_day(clock),
        "default_channels": signals.default_channels(recording),
        "max_channels": MAX_CHANNELS,
        "less": signals.LESS,
        "scoring": editor_state(recording, scoring),
        "may_mark": context["may_change"],
        "may_score": context["may_change"] and not newer,
        "uncertain": _spans(e for e in detected if e.label == UNCERTAIN),
        "candidates": _spans(e for e in detected if e.label == CANDIDATE),
        "seizures": _spans(e for e in recording.events(scoring) if e.kind == "seizure"),
        "detected": sorted({e.label.partition(" (")[0] for e in detected}),
        "found": found_artefacts(recording),
        "bad_channels": [
            own.name for name, own in recording.own_names.items() if name in recording.decisions.bad_channels
        ],
        "stages": {stage: [stage_title(stage), colour] for stage, colour in STAGE_COLOURS.items()},
        "spectrogram": recording.overview and recording.overview["spectrogram"],
        "palette": sequential.Viridis,
    }
    context |= {
        "recording": recording,
        "setup": setup,
        "scoring": scoring,
        "scorings": [*current, *(own for own in reversed(versions) if own not in current)],
        "newer": newer,
        "mine": mine,
        "channels": [channel.name for channel in recording.channels],
        "derivations": list(recording.study.derivations),
        "average": signals.AVERAGE,
    }
    return render(request, "review/viewer.html", context)


def _log_opening(request: HttpRequest, recording: Recording) -> None:
    """Once an hour in a sign-in, and not at every turn of the page."""
    now = time.time()
    lately = {pk: at for pk, at in request.session.get("opened", {}).items() if now - at < 3600}
    if recording.sha256 and str(recording.pk) not in lately:
        log(user_of(request), Action.OPENED, recording, "its signals, in the viewer")
        request.session["opened"] = lately | {str(recording.pk): now}


def _spans(events: Iterable[Event]) -> list[tuple[float, float]]:
    return [(float(event.onset_s), float(event.duration_s)) for event in events]


def screen(request: HttpRequest, pk: int) -> HttpResponse:
    """The traces, events and comments from `at` on."""
    recording = get_object_or_404(
        permitted(request, Recording).defer("overview").select_related("study"), pk=pk
    )
    asked = checked(Screen, request, channels=request.GET.getlist("channel"))
    start_s, stop_s = asked.at, asked.at + asked.span
    _log_opening(request, recording)

    def is_shown(event: Event) -> bool:
        return event.onset_s < stop_s and (
            event.onset_s >= start_s or event.onset_s + event.duration_s > start_s
        )

    prefetch_related_objects([recording], "marks")
    scoring = recording.scorings.filter(pk=asked.scoring or recording.main_scoring_id or 0).first()
    removals = {
        mark.event: mark.bin_url("delete") for mark in recording.current_marks() if is_shown(mark.event)
    }
    marked = [
        _event(e, detected=False, remove=removals.get(e), on=_traces_under(e, recording, asked.channels))
        for e in recording.events(scoring)
        if is_shown(e)
    ]
    detected = [_event(e, detected=True) for e in Overlays(recording, asked.run).detections() if is_shown(e)]
    comments = recording.comments.filter(deleted_at=None, at_s__gte=start_s, at_s__lt=stop_s)
    filters = Filters(asked.low, asked.high, asked.notch)
    return JsonResponse(
        {
            "traces": signals.packed_traces(
                recording, asked.channels, start_s, stop_s, asked.pixels, filters
            ),
            "events": [*marked, *detected][:_MAX_EVENTS],
            "comments": list(comments.values("at_s", "text", "added_by__username")),
        }
    )


def _event(event: Event, **more: object) -> dict[str, object]:
    times = {"onset_s": float(event.onset_s), "duration_s": float(event.duration_s)}
    label, channels = event.label.partition("@@")[0], listed(event.channels, most=3)
    named = f"{label} ({channels})" if channels not in label else label
    return {"label": named, "kind": event.kind, **times, **more}


def _traces_under(event: Event, recording: Recording, shown: list[str]) -> list[str] | None:
    """For an artefact on some channels, or its overruling. None for what lies across the screen."""
    if not event.channels or event.kind not in ("artefact", "no_artefact"):
        return None
    by_own_name, names = recording.own_names, set[str]()
    for name in event.channels:
        meant = (
            [by_own_name[name]] if name in by_own_name else channels_meant(name, list(by_own_name.values()))
        )
        if meant is None:
            return None
        names |= {name, *(channel.name for channel in meant)}
    return [trace for trace in shown if names & {trace, *trace.split(signals.LESS)}]


def beside(request: HttpRequest, pk: int) -> HttpResponse:
    recording, place = get_permitted(request, Recording, pk), checked(Place, request)
    blocks = list(Overlays(recording, place.run).beside_traces(place.at))
    return HttpResponse(
        section_html(Section("beside", "", lambda _: blocks), interactive=False) if blocks else ""
    )
