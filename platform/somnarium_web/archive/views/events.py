"""Show and choose whose events a night's analyses take."""

from collections import defaultdict
from dataclasses import dataclass

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.reading.scorings.event_kinds import ADDING_UP, choice_matters, kind_of, kind_title
from somnarium_web.archive.access import get_locked, user_of
from somnarium_web.archive.models import Action, Recording, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.archive.models.event_sources import ALL, EventSources


@dataclass(frozen=True)
class KindRow:
    """`options` has the words for each value that can be chosen. It is empty where there is no choice."""

    kind: str
    title: str
    n_events: int
    in_use: str
    left_out: str
    options: dict[str, str]
    chosen: str


def kind_rows(sources: EventSources) -> list[KindRow]:
    counted_events, giving = defaultdict(set), defaultdict(set)
    for held in sources.held:
        counted_events[kind_of(held.event)].add(held.event)
        giving[kind_of(held.event)].add(held.source)
    rows = []
    for kind in sources.kinds:
        having, used = sources.having(kind), sources.in_use(kind)
        if kind in ADDING_UP:  # Of the imported scorings, only one gives its artefacts.
            used = [own for own in used if own in giving[kind]]
        titles = {own.key: f"{own} ({own.counts[kind]:,})" for own in having}
        has_a_choice = kind not in ADDING_UP and (len(having) > 1 or sources.chosen(kind))
        rows.append(
            KindRow(
                kind=kind,
                title=kind_title(kind),
                n_events=len(counted_events[kind]),
                in_use=listed(used),
                left_out=listed(titles[own.key] for own in having if own not in used),
                options={"": "Automatic", **titles, ALL: "All of them together"} if has_a_choice else {},
                chosen=sources.chosen(kind),
            )
        )
    return rows


def whose_events(recording: Recording) -> str:
    """A sentence for each source in use, about the kinds that analyses know."""
    titles = defaultdict(list)
    for row in kind_rows(recording.event_sources()):
        if choice_matters(row.kind):
            titles[row.in_use].append(row.title.lower())
    return " ".join(f"The {listed(kinds)} events are those of {source}." for source, kinds in titles.items())


@require_POST
@transaction.atomic
def choose_source(request: HttpRequest, pk: int) -> HttpResponse:
    recording = get_locked(request, Recording, pk)
    sources, key = recording.event_sources(), request.POST.get("source", "")
    row = next((own for own in kind_rows(sources) if own.kind == request.POST.get("kind")), None)
    if not row or key not in row.options:
        raise InputError("This recording has no such events, or no such source of them. Reload its page.")
    sources.choose(row.kind, key)
    now = listed(recording.event_sources().in_use(row.kind))
    log(user_of(request), Action.CHANGED, recording, change_text(f"{row.title} events", row.in_use, now))
    messages.success(request, f"New runs take the {row.title.lower()} events of {now}.")
    return redirect(f"{recording.get_absolute_url()}#events")
