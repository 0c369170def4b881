import tempfile
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.db.models import prefetch_related_objects
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

import somnarium
from somnarium.analyses import ANALYSES
from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.framework.sources import Source
from somnarium.methods.seizures.marks import counting
from somnarium.pages import numbers
from somnarium.pages.blocks import Figure, Section
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.night import night_overview
from somnarium.pages.html import section_html
from somnarium.reading.recordings.channels import unique_names
from somnarium.reading.recordings.overview import EPOCH_S, Overview
from somnarium.reading.recordings.quality import MARKS
from somnarium.reading.recordings.units import MICROVOLTS, PLAUSIBLE_SPREADS
from somnarium.reading.writers.recordings import write_clean
from somnarium.reading.writers.scorings import FORMATS
from somnarium_web.access import abilities, get_downloadable, get_locked, get_permitted, user_of
from somnarium_web.archive.forms import RecordingForm
from somnarium_web.archive.models import Action, Recording, Role, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.archive.views.editing import edit_page
from somnarium_web.downloads import download, download_stored_file
from somnarium_web.lists import RUNS
from somnarium_web.runs.forms import eligible

_MAX_LISTED_SEIZURES = 200


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    recording = get_permitted(request, Recording, pk)
    prefetch_related_objects([recording], "scorings__added_by", "event_lists", "marks__added_by")
    source, scorings = recording.source(), recording.current_scorings()
    versions = recording.scoring_versions()
    overview = Overview.model_validate(recording.overview or {"marks": {}, "spectrogram": None})
    seizures = counting(source.events, "seizure")
    events = [*seizures, *(event for event in source.events if event.kind != "seizure")]
    context: dict[str, Any] = {
        **abilities(request, recording.study),
        "recording": recording,
        "start": source.clock and str(recording.clock)[:19],
        "analyses": [a for a in ANALYSES.values() if eligible(recording.study, a).filter(pk=pk).exists()],
        "night": _night_figure(recording, source, overview),
        "scorings": scorings,
        "event_counts": Counter(_title(event.kind) for event in events).most_common(),
        "seizures": seizures[:_MAX_LISTED_SEIZURES],
        "earlier_versions": [s for s in versions if s not in scorings],
        "n_versions": len(versions),
        "n_scorers": len(recording.scored_by_people()),
        "formats": FORMATS.items(),
        "marks": recording.current_marks(),
        "runs": RUNS.prepared(recording.study.runs.filter(inputs__recording=recording))[:10],
        "comments": recording.comments.filter(deleted_at=None).select_related("added_by"),
    }
    if recording.sha256:
        try:
            context |= _channel_context(recording, source.open(), overview)
        except (InputError, OSError) as error:
            context["unreadable"] = f"{error.strerror}." if isinstance(error, OSError) else error
    return render(request, "archive/recording.html", context)


def _title(kind: str) -> str:
    return kind.replace("_", " ").capitalize()


def _night_figure(recording: Recording, source: Source, overview: Overview) -> str:
    marks: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for event in source.events:
        if event.kind != "other":
            marks[_title(event.kind)].append((event.onset_s, event.duration_s))
    for mark in MARKS:
        for epoch in sorted({epoch for own in overview.marks.values() for epoch in own[mark]}):
            marks[_title(mark)].append((epoch * EPOCH_S, EPOCH_S))
    scorings = [(str(scoring), scoring.placed) for scoring in recording.current_scorings()[:6]]
    if not (scorings or marks or overview.spectrogram):
        return ""
    figure = night_overview(
        scorings, marks, overview.spectrogram, TimeAxis(source.clock), recording.end_s or 0
    )
    caption = (
        "Bright is much power. Where the scoring is in the right place, N3 lies over bright slow activity "
        "and N2 over the band of spindles near 13 Hz. "
    ) * bool(scorings and overview.spectrogram) + "Drag across the figure to zoom."
    shown = Figure("Through the night", figure, caption, recording=recording.name)
    return section_html(Section("night", "", lambda _: [shown]))


def _channel_context(recording: Recording, opened: somnarium.Recording, overview: Overview) -> dict[str, Any]:
    rows = []
    groups: dict[tuple[str, ...], dict[str, Any]] = {}
    for channel in opened.channels:
        own_name, alone = opened.own_names[channel], opened.stands_out(channel)
        marks = {mark: len(overview.marks[own_name][mark]) for mark in MARKS if own_name in overview.marks}
        state = {"doubt": alone or opened.unit_doubt(channel), "corrected": recording.units.get(own_name)}
        rows.append({"channel": channel, "marks": marks, **state})
        key = (channel.kind, channel.unit, own_name * alone, state["corrected"] or "")
        if channel.kind in PLAUSIBLE_SPREADS and key not in groups:
            spread = opened.own_spread(channel) if alone else opened.typical_spread(channel)
            amplitudes = [(unit, numbers.plain(spread * factor)) for unit, factor in MICROVOLTS.items()]
            groups[key] = {
                "kind": channel.kind,
                "unit": channel.unit,
                "only": key[2],
                "amplitudes": amplitudes,
                **state,
            }
    return {"channels": rows, "unit_groups": groups.values(), "warnings": opened.warnings}


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    recording = get_permitted(request, Recording, pk, Role.ANALYST)
    return edit_page(request, RecordingForm, recording, f"Edit recording {recording}")


@require_POST
@transaction.atomic
def correct_unit(request: HttpRequest, pk: int) -> HttpResponse:
    """Sets, or with an empty `unit` withdraws, the true unit of the channels of one kind and stated unit."""
    recording = get_locked(request, Recording, pk)
    unit, group = request.POST.get("unit", ""), (request.POST.get("kind"), request.POST.get("stated"))
    if unit and unit not in MICROVOLTS:
        return HttpResponse("That is no unit of voltage.", status=400, content_type="text/plain")
    chosen = recording.study.recordings.defer("overview")
    changed = 0
    for each in chosen if request.POST.get("everywhere") else chosen.filter(pk=pk):
        own_names = zip(
            unique_names([channel.label for channel in each.channels]), each.channels, strict=True
        )
        if names := [
            name
            for name, channel in own_names
            if (channel.kind, channel.unit) == group and request.POST.get("only", "") in ("", name)
        ]:
            kept = {name: own for name, own in each.units.items() if name not in names}
            before, each.units = each.units, kept | dict.fromkeys(names if unit else [], unit)
            log(user_of(request), Action.CHANGED, each, change_text("units", before, each.units))
            each.save(update_fields=["units"])
            changed += 1
    done = f"is now read as {unit}" if unit else "is read as the file states it again"
    messages.success(
        request,
        (
            f"The {request.POST.get('only') or group[0]} of {counted(changed, 'recording')} {done}. Earlier "
            "runs keep their numbers."
        ),
    )
    return redirect(recording)


def download_stored(request: HttpRequest, pk: int) -> HttpResponseBase:
    return download_stored_file(request, get_downloadable(request, Recording, pk))


def download_clean(request: HttpRequest, pk: int) -> HttpResponseBase:
    recording = get_downloadable(request, Recording, pk)
    if not recording.sha256:
        raise Http404
    if recording.main_scoring:
        recording.main_scoring.close()
        recording.refresh_from_db()
    source = recording.source()
    # The open file outlives its name, and takes its space with it when the download ends.
    with tempfile.NamedTemporaryFile(dir=settings.DATA_FOLDER / "uploads") as scratch:
        try:
            write_clean(opened := source.open(), source.scoring, source.events, Path(scratch.name))
        except (InputError, OSError) as error:
            messages.error(request, f"The clean file could not be written. {error}")
            return redirect(recording)
        log(user_of(request), Action.DOWNLOADED, recording, "as a clean file")
        return download(
            Path(scratch.name).open("rb"), f"{recording.name}_clean.{'bdf' if opened.bits == 24 else 'edf'}"
        )
