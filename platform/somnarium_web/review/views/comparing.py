from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render

from somnarium.pages.blocks import Section
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.html import section_html
from somnarium.pages.two_scorings import compared_scorings
from somnarium.reading.scorings.alignment import time_of_day
from somnarium_web.archive.access import abilities, get_permitted
from somnarium_web.archive.models import Recording


def scorings(request: HttpRequest, pk: int) -> HttpResponse:
    """Any two versions. At first: the scoring in use, and the next one or else its own earlier version."""
    recording = get_permitted(request, Recording, pk)
    offered = list(dict.fromkeys([*recording.current_scorings(), *reversed(recording.scoring_versions())]))
    if len(offered) < 2:
        raise Http404
    pair = [
        next((scoring for scoring in offered if str(scoring.pk) == request.GET.get(name)), default)
        for name, default in zip(("first", "second"), offered, strict=False)
    ]
    first, second = ((str(scoring), scoring.placed) for scoring in pair)
    blocks = compared_scorings(recording.name, first, second, TimeAxis(time_of_day(recording.clock)))
    context = {
        **abilities(request, recording.study),
        "recording": recording,
        "offered": offered,
        "chosen": dict(zip(("first", "second"), pair, strict=True)),
        "comparison": section_html(Section("comparison", "", lambda _: blocks)),
    }
    return render(request, "review/compare.html", context)
