"""A recording's page: its night, channels, scorings, events, runs and comments."""

from collections import Counter, defaultdict
from typing import Any

from django.db.models import prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

import somnarium
from somnarium.analyses import ANALYSES
from somnarium.errors import InputError
from somnarium.framework.sources import Source
from somnarium.methods.seizures.marks import counting
from somnarium.pages import numbers
from somnarium.pages.blocks import Figure, Section
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.night import night_overview
from somnarium.pages.html import section_html
from somnarium.reading.recordings.overview import EPOCH_S, Overview
from somnarium.reading.recordings.quality import MARKS
from somnarium.reading.recordings.units import MICROVOLTS, PLAUSIBLE_SPREADS
from somnarium.reading.writers.scorings import FORMATS
from somnarium_web.archive.access import abilities, get_permitted
from somnarium_web.archive.models import Recording
from somnarium_web.runs.listings import RUNS
from somnarium_web.runs.scope import eligible

_MAX_LISTED_SEIZURES = 200


def page(request: HttpRequest, pk: int) -> HttpResponse:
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
