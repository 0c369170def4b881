"""A recording's page: its night, channels, scorings, events, runs and comments."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import pandas as pd
from django.db.models import prefetch_related_objects
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

import somnarium
from somnarium.analyses import ANALYSES
from somnarium.errors import InputError
from somnarium.framework.inputs.night import USUAL_EPOCH_S
from somnarium.framework.inputs.night_checks import fault_title, faults_of
from somnarium.framework.inputs.signal_survey import surveyed_channels
from somnarium.framework.inputs.sources import Source
from somnarium.methods.seizures.marks import counting
from somnarium.pages import numbers
from somnarium.pages.blocks import Figure, Section
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.night import night_overview
from somnarium.pages.html import section_html
from somnarium.reading.recordings.overview import Overview
from somnarium.reading.recordings.units import MICROVOLTS, PLAUSIBLE_SPREADS
from somnarium.reading.scorings.event_kinds import kind_title
from somnarium.reading.writers.scorings import FORMATS
from somnarium_web.archive.access import abilities, get_permitted
from somnarium_web.archive.models import Recording
from somnarium_web.archive.views.events import kind_rows
from somnarium_web.quality.board import Board
from somnarium_web.quality.forms import DECISIONS
from somnarium_web.runs.listings import RUNS
from somnarium_web.runs.scope import eligible
from somnarium_web.services.refusals import refusal

_MAX_LISTED_SEIZURES, _MAX_LISTED_KINDS = 200, 14
# By channel, as `faults_of` gives them.
Faults = Mapping[str, pd.Series]


def page(request: HttpRequest, pk: int) -> HttpResponse:
    recording = get_permitted(request, Recording, pk)
    prefetch_related_objects(
        [recording], "scorings__added_by", "event_lists", "marks__added_by", "event_choices"
    )
    source, scorings = recording.source(), recording.current_scorings()
    versions = recording.scoring_versions()
    overview = Overview.model_validate(recording.overview or {"spectrogram": None})
    faults, unreadable = {}, ""
    try:
        opened = source.open() if recording.sha256 else None
        if opened and (night := recording.surveyed_night(source)):
            faults = {own.name: faults_of(night, own.name) for own in surveyed_channels(opened)}
    except (InputError, OSError) as error:
        opened, unreadable = None, refusal(error)[1]
    seizures = counting(source.events, "seizure")
    sources = recording.event_sources()
    kinds = kind_rows(sources)
    context: dict[str, Any] = {
        **abilities(request, recording.study),
        "recording": recording,
        "start": source.clock and str(recording.clock)[:19],
        "analyses": [a for a in ANALYSES.values() if eligible(recording.study, a).filter(pk=pk).exists()],
        "night": _night_figure(recording, source, overview, faults),
        "unreadable": unreadable,
        "quality": next(row for row in Board(recording.study).rows if row.recording == recording),
        "decisions": DECISIONS,
        "channel_names": [channel.name for channel in recording.channels],
        "scorings": scorings,
        "kinds": kinds[:_MAX_LISTED_KINDS] + [row for row in kinds[_MAX_LISTED_KINDS:] if row.options],
        "n_kinds": len(kinds),
        "seizures": seizures[:_MAX_LISTED_SEIZURES],
        "earlier_versions": [s for s in versions if s not in scorings],
        "n_versions": len(versions),
        "n_scorers": len(recording.scored_by_people()),
        "formats": FORMATS.items(),
        "marks": [mark for mark in sources.marks if mark.corrects or not mark.rejected],
        "runs": RUNS.prepared(recording.study.runs.filter(inputs__recording=recording))[:10],
        "comments": recording.comments.filter(deleted_at=None).select_related("added_by"),
    }
    if opened:
        context |= _channel_context(recording, opened, faults)
    return render(request, "archive/recording.html", context)


def _night_figure(recording: Recording, source: Source, overview: Overview, faults: Faults) -> str:
    marks: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for event in source.events:
        if event.kind != "other":
            marks[kind_title(event.kind)].append((event.onset_s, event.duration_s))
    for epoch, fault in sorted({own for epochs in faults.values() for own in epochs.items()}):
        if fault not in ("", "artefact"):
            marks[fault_title(fault)].append((epoch * USUAL_EPOCH_S, USUAL_EPOCH_S))
    scorings = [(str(scoring), scoring.placed) for scoring in recording.current_scorings()[:6]]
    if not (scorings or marks or overview.spectrogram):
        return ""
    figure = night_overview(
        scorings, marks, overview.spectrogram, TimeAxis(source.clock), recording.end_s or 0
    )
    caption = "Drag across the figure to zoom."
    if scorings and overview.spectrogram:
        caption = (
            "Bright is much power. Where the scoring is in the right place, N3 lies over bright slow "
            f"activity and N2 over the band of spindles near 13 Hz. {caption}"
        )
    shown = Figure("Through the night", figure, caption, recording=recording.name)
    return section_html(Section("night", "", lambda _: [shown]))


def _lost(epochs: pd.Series | None) -> dict[str, str]:
    if epochs is None or epochs.empty:
        return {}
    counts = epochs[epochs != ""].value_counts()
    lost = ", ".join(f"{fault_title(str(fault)).lower()} {count:,}" for fault, count in counts.items())
    return {"usable": f"{epochs.eq('').mean():.0%}", "lost": lost}


def _channel_context(recording: Recording, opened: somnarium.Recording, faults: Faults) -> dict[str, Any]:
    rows = []
    groups: dict[tuple[str, ...], dict[str, Any]] = {}
    for channel in opened.channels:
        own_name, alone = opened.own_names[channel], opened.stands_out(channel)
        state = {"doubt": alone or opened.unit_doubt(channel), "corrected": recording.units.get(own_name)}
        rows.append(
            {"channel": channel, "is_bad": channel in opened.bad, **_lost(faults.get(channel.name)), **state}
        )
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
