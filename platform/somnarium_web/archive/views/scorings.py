from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from somnarium.basics.words import counted
from somnarium.reading.writers.scorings import FORMATS
from somnarium_web.archive.access import get_downloadable, get_locked, user_of
from somnarium_web.archive.downloads import download, download_stored_file
from somnarium_web.archive.forms import OffsetForm
from somnarium_web.archive.models import READER, Action, Recording, Scoring, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.archive.models.scored_nights import CONSENSUS
from somnarium_web.archive.views.events import whose_events


@require_POST
@transaction.atomic
def use(request: HttpRequest, pk: int) -> HttpResponse:
    scoring = get_locked(request, Scoring, pk)
    recording = scoring.recording
    if scoring.latest_version() != scoring:
        old, scoring = scoring, recording.go_back_to(scoring, user_of(request))
        copied = f"Version {old.version} is taken up again as version {scoring.version}."
        messages.success(request, "It follows its scorers again." if old.name == CONSENSUS else copied)
    log(user_of(request), Action.CHANGED, recording, change_text("scoring", recording.main_scoring, scoring))
    recording.follow(scoring)
    messages.success(request, f"New runs follow {scoring}. {whose_events(recording)}".strip())
    return redirect(recording)


@require_POST
@transaction.atomic
def set_offset(request: HttpRequest, pk: int) -> HttpResponse:
    scoring, form = get_locked(request, Scoring, pk), OffsetForm(request.POST)
    scoring.refuse_if_replaced()
    if form.is_valid():
        before, scoring.offset_s = scoring.offset_s, form.cleaned_data["offset_s"]
        scoring.revision += 1
        scoring.save(update_fields=["offset_s", "revision"])
        log(user_of(request), Action.CHANGED, scoring, change_text("offset (s)", before, scoring.offset_s))
        if scoring.is_main:
            scoring.recording.follow(scoring)
        scoring.recording.keep_consensus_current(user_of(request))
        messages.success(request, f"{scoring} is placed with an offset of {scoring.offset_in_use_s:g} s.")
    else:
        messages.error(request, "The offset must be a number of seconds, within 7 days either way.")
    return redirect(scoring.recording)


@require_POST
@transaction.atomic
def make_consensus(request: HttpRequest, pk: int) -> HttpResponse:
    recording = get_locked(request, Recording, pk)
    if not (agreed := recording.make_consensus(user_of(request))):
        messages.error(request, "A consensus needs at least two scorings by people.")
        return redirect(recording)
    log(user_of(request), Action.CHANGED, recording, "made the consensus")
    undecided = counted(agreed.stages.count("UNSCORED"), "epoch")
    made = f"The consensus is made. It leaves {undecided} unscored, where no stage has a majority."
    messages.success(request, made)
    return redirect(recording)


def download_stored(request: HttpRequest, pk: int) -> HttpResponseBase:
    return download_stored_file(request, get_downloadable(request, Scoring, pk))


@transaction.atomic
def export(request: HttpRequest, pk: int, kind: str) -> HttpResponseBase:
    """With the events that go with it, in seconds from its first sample."""
    scoring = get_locked(request, Scoring, pk, READER)
    if not (chosen := FORMATS.get(kind)):
        raise Http404
    scoring.close()
    log(user_of(request), Action.DOWNLOADED, scoring, f"of {scoring.recording}, as {chosen.title}")
    recording = scoring.recording
    content = chosen.write(scoring.placed, [*recording.events(scoring), *recording.rejected_candidates()])
    return download(content, f"{scoring.recording}{chosen.ending}")
