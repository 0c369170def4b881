"""The viewer's page: to look and rescore, to score blind, or to review a run's candidates."""

from collections.abc import Iterable
from typing import Any

from django.db.models import prefetch_related_objects
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from plotly.colors import sequential

from somnarium import Event
from somnarium.framework.analysis import CANDIDATE, UNCERTAIN
from somnarium.pages.figures.theme import STAGE_COLOURS, stage_title
from somnarium.reading.scorings.alignment import time_of_day
from somnarium.reading.scorings.clocks import seconds_of_day
from somnarium_web.archive.access import abilities, user_of
from somnarium_web.archive.models import Assignment, Recording
from somnarium_web.archive.models.annotations import Origin
from somnarium_web.review import signals
from somnarium_web.review.overlays import Overlays, found_artefacts
from somnarium_web.review.rescoring import draft_state, editable, editor_state, own_name
from somnarium_web.review.views.montages import montages_for
from somnarium_web.review.views.requests import MAX_CHANNELS, checked
from somnarium_web.review.views.screen import Place, log_opening
from somnarium_web.review.views.sight import sight_of
from somnarium_web.runs.candidates import review_of
from somnarium_web.work.jobs import State

_LABELS = (
    *("Artefact", "Arousal", "Obstructive apnoea", "Central apnoea", "Mixed apnoea", "Hypopnoea"),
    *("Desaturation", "Limb movement", "Spindle", "K-complex", "Seizure", "Spike", "Lights off", "Lights on"),
)
_MOST_OWN_LABELS = 30
# For each kind of channel: the ending of its settings' names, its µV between traces, and the AASM's band.
_KINDS = (
    ("EEG", "", "150", "0.3", "35"),
    ("EOG", "_EOG", "150", "0.3", "35"),
    ("EMG", "_EMG", "100", "10", "100"),
    ("ECG", "_ECG", "2000", "0.3", "70"),
)


def page(request: HttpRequest, pk: int) -> HttpResponse:
    sight = sight_of(request, pk)
    recording, context = sight.recording, abilities(request, sight.recording.study)
    clock, bad = time_of_day(recording.clock), recording.decisions.bad_channels
    setup = {
        "urls": {
            name: reverse(f"viewer-{name}", args=[pk])
            for name in ("screen", "beside", "stages", "mark", "change", "montage")
        },
        "study": recording.study_id,
        "clock_s": clock and seconds_of_day(clock),
        "montages": montages_for(request, recording),
        "channels": [channel.name for channel in recording.channels],
        "max_channels": MAX_CHANNELS,
        "less": signals.LESS,
        "average": signals.AVERAGE,
        "may_mark": context["may_change"],
        "bad_channels": [own.name for name, own in recording.own_names.items() if name in bad],
        "stages": {stage: [stage_title(stage), colour] for stage, colour in STAGE_COLOURS.items()},
        "spectrogram": recording.overview and recording.overview["spectrogram"],
        "palette": sequential.Viridis,
    }
    if sight.assignment:
        own_setup, own_context = _blind(sight.assignment)
    else:
        own_setup, own_context = _with_sight(request, recording, may_change=bool(context["may_change"]))
    log_opening(request, recording)
    present = {channel.kind for channel in recording.channels}
    context |= {
        "setup": setup | own_setup,
        "channels": setup["channels"],
        "derivations": list(recording.study.derivations),
        "kinds": [kind for kind in _KINDS if kind[0] in {"EEG", *present}],
        **own_context,
    }
    return render(request, "review/viewer.html", context)


def _blind(assignment: Assignment) -> tuple[dict[str, Any], dict[str, Any]]:
    """The script's setup and the template's context. Neither has the recording's name."""
    nothing: dict[str, Any] = {
        name: [] for name in ("uncertain", "candidates", "seizures", "detected", "found")
    }
    own = {
        "end_s": assignment.recording.end_s,
        "scoring": draft_state(assignment),
        "may_mark": True,
        "may_score": True,
    }
    return nothing | own, {"assignment": assignment, "title": assignment.title, "labels": _LABELS}


def _with_sight(
    request: HttpRequest, recording: Recording, *, may_change: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    prefetch_related_objects([recording], "scorings__added_by", "event_lists", "marks", "event_choices")
    versions, current = recording.scoring_versions(), recording.current_scorings()
    if not recording.sha256 and not current:
        raise Http404
    place, wanted = checked(Place, request), request.GET.get("scoring", "")
    mine = recording.scoring_called(own_name(user_of(request)))
    scoring = next((own for own in versions if str(own.pk) == wanted), next(iter(current), None))
    scoring = mine if wanted == "new" else scoring
    newer = scoring and scoring.latest_version() != scoring and scoring.latest_version()
    overlays, events = Overlays(recording, place.run), recording.events(scoring)
    detected, review = overlays.detections(), None
    if place.candidate is not None:
        run = get_object_or_404(
            recording.study.runs, pk=place.run, state=State.DONE, inputs__recording=recording
        )
        review = review_of(run, recording) | {"curve": overlays.curve(0, recording.end_s or 0)}
    setup = {
        "end_s": recording.end_s or editable(recording, scoring).end_s,
        "scoring": editor_state(recording, scoring),
        "may_score": may_change and not newer and not review,
        "is_settling": bool(scoring and scoring.origin == Origin.CONSENSUS and not review),
        "review": review,
        "uncertain": _spans(e for e in detected if e.label == UNCERTAIN),
        "candidates": _spans(e for e in detected if e.label == CANDIDATE),
        "seizures": _spans(e for e in events if e.kind == "seizure"),
        "detected": sorted({e.label.partition(" (")[0] for e in detected}),
        "found": found_artefacts(recording),
    }
    own_labels = sorted({e.label for e in events if e.duration_s and e.kind != "no_artefact"} - set(_LABELS))
    context = {
        "recording": recording,
        "title": recording.name,
        "scoring": scoring,
        "scorings": [*current, *(own for own in reversed(versions) if own not in current)],
        "newer": newer,
        "mine": mine,
        "labels": [*_LABELS, *own_labels[:_MOST_OWN_LABELS]],
    }
    return setup, context


def _spans(events: Iterable[Event]) -> list[tuple[float, float]]:
    return [(float(event.onset_s), float(event.duration_s)) for event in events]
