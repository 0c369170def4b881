from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.pages.blocks import Figure, Section
from somnarium.pages.figures.hypnogram import TimeAxis
from somnarium.pages.figures.night import night_overview
from somnarium.pages.html import section_html
from somnarium.reading.recordings.overview import Overview
from somnarium.reading.scorings.alignment import placed, time_of_day
from somnarium_web.archive.access import get_permitted, permitted, user_of
from somnarium_web.archive.models import Role, Study, Upload
from somnarium_web.archive.models.uploads import CHUNK_BYTES
from somnarium_web.intake.batch import Batch
from somnarium_web.intake.confirming import confirm
from somnarium_web.intake.forms import Review
from somnarium_web.intake.gathering import gather
from somnarium_web.intake.placing import Item
from somnarium_web.work.delays import why_delayed
from somnarium_web.work.jobs import UNFINISHED, State


class BeginForm(forms.Form):
    name = forms.CharField(max_length=1000)
    size = forms.IntegerField(min_value=0, max_value=2**62)
    fingerprint = forms.CharField(max_length=100, required=False)


@require_POST
def begin(request: HttpRequest, pk: int) -> HttpResponse:
    study, form = get_permitted(request, Study, pk, Role.ANALYST), BeginForm(request.POST)
    study.refuse_if_simulated()
    form.fields["subject"] = forms.ModelChoiceField(study.subjects.all(), required=False)
    form.fields["recording"] = forms.ModelChoiceField(study.recordings.all(), required=False)
    if not form.is_valid():
        return JsonResponse(
            {"error": "; ".join(f"{name}: {errors[0]}" for name, errors in form.errors.items())}, status=400
        )
    return _status(Upload.begin(study, user_of(request), **form.cleaned_data))


@require_POST
def chunk(request: HttpRequest, pk: int) -> HttpResponse:
    """The body is the file's bytes from `offset` on. The answer always says how much has arrived."""
    upload, offset = own_upload(request, pk), request.GET.get("offset", "")
    try:
        if not offset.isdecimal() or len(offset) >= 20:
            raise InputError("A chunk needs an offset.")
        upload.append(int(offset), chunk_of(request))
    except InputError as error:
        return JsonResponse({"error": str(error)}, status=400)
    return _status(upload)


def own_upload(request: HttpRequest, pk: int) -> Upload:
    return get_object_or_404(permitted(request, Upload, Role.ANALYST), pk=pk, user=user_of(request))


def chunk_of(request: HttpRequest) -> bytes:
    length = request.headers.get("Content-Length", "")
    if not (length.isdecimal() and len(length) < 20 and 0 < int(length) <= CHUNK_BYTES):
        raise InputError(f"A chunk needs a Content-Length of 1 to {CHUNK_BYTES} bytes.")
    return request.body


def _status(upload: Upload) -> HttpResponse:
    url = reverse("upload-chunk", args=[upload.pk])
    return JsonResponse(
        {"url": url, "received": upload.received, "chunk_bytes": CHUNK_BYTES, "error": upload.error}
    )


def _own_uploads(request: HttpRequest, study: Study) -> QuerySet[Upload]:
    return (
        study.uploads.filter(user=user_of(request)).defer("overview").select_related("subject", "recording")
    )


def progress(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    gather(study, user_of(request))
    return _reading_page(request, study, "archive/reading_progress.html") or HttpResponse(
        headers={"HX-Refresh": "true"}
    )


def _reading_page(request: HttpRequest, study: Study, template: str) -> HttpResponse | None:
    states = list(_own_uploads(request, study).exclude(state=State.RECEIVING).values_list("state", flat=True))
    if not (unread := sum(state in UNFINISHED for state in states)):
        return None
    context = {
        "study": study,
        "total": len(states),
        "read": len(states) - unread,
        "delay": why_delayed(_own_uploads(request, study), "uploads"),
    }
    return render(request, template, context)


@transaction.atomic
def review(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    if request.method != "POST" or "join" in request.POST:
        gather(study, user_of(request), request.POST.getlist("join"))
    if "join" in request.POST:
        return redirect("upload-review", study.pk)
    if request.method != "POST" and (page := _reading_page(request, study, "archive/reading.html")):
        return page
    if "confirm" in request.POST or "discard" in request.POST:
        study.lock()
    uploads = list(_own_uploads(request, study))
    if "discard" in request.POST:
        shown = [upload for upload in uploads if str(upload.pk) in request.POST.getlist("listed")]
        for upload in shown:
            upload.discard()
        messages.success(request, f"{counted(len(shown), 'file')} discarded. Nothing was added.")
        return redirect(study)
    if not uploads:
        return redirect(study)

    form = Review(Batch(study, [upload for upload in uploads if upload.state == State.DONE]), request.POST)
    refused = [upload for upload in uploads if upload.state == State.FAILED]
    if "confirm" in request.POST and form.can_be_confirmed:
        try:
            with transaction.atomic():
                form.labels.save(user_of(request))  # First, so that the runs which start follow it.
                added = confirm(form.batch)
        except InputError as error:
            messages.error(request, str(error))
            return redirect("upload-review", study.pk)
        for upload in refused:
            upload.discard()
        messages.success(request, f"{counted(len(added), 'file')} added.")
        nights = {item.target or item.name for item in added} - {""}
        return redirect(study.recordings.get(name=nights.pop()) if len(nights) == 1 else study)

    scored = [item for item, _ in form.coded if item.scoring] or [
        item for item in form.batch.included if item.scoring
    ]
    chosen = next((item for item in scored if str(item.upload.pk) == request.POST.get("preview")), None)
    # The night with the most stages shows most of what the codes do.
    shown_item = chosen or max(
        scored,
        key=lambda item: (len(set(item.scoring.stages if item.scoring else [])), bool(item.target)),
        default=None,
    )
    context = {
        "study": study,
        "review": form,
        "uploads": uploads,
        # A header and what was to be made of it have one name, and only the later says what is wrong.
        "refused": {upload.name: upload for upload in sorted(refused, key=lambda own: own.pk)}.values(),
        "interrupted": [upload for upload in uploads if upload.state == State.RECEIVING],
        "scored": scored,
        "shown": shown_item,
        "preview": shown_item and _preview(form.batch, shown_item),
        "not_confirmed": "confirm" in request.POST,
    }
    return render(request, "archive/review.html", context)


def _preview(batch: Batch, item: Item) -> str:
    """The hypnogram that the choices give, over its recording's spectrogram."""
    assert item.scoring
    name = item.target or item.name
    host = next(
        (own for own in batch.items if own.makes_recording and own.name == name and own.found.recording), None
    )
    known = batch.existing.get(name)
    facts, stored = (
        (host.found.recording, host.upload.overview)
        if host
        else (known.facts, known.overview)
        if known
        else (None, None)
    )
    clock = facts.clock if facts else item.scoring.start
    scoring = placed(item.scoring, clock, facts.end_s if facts else None)
    spectrogram = Overview.model_validate(stored).spectrogram if stored else None
    figure = night_overview(
        [(item.upload.file_name, scoring)],
        {},
        spectrogram,
        TimeAxis(time_of_day(clock)),
        facts.end_s if facts else 0,
    )
    caption = (
        "A night usually begins awake, has most N3 early and most REM late, and spends about half its sleep "
        "in N2."
    )
    return section_html(
        Section("preview", "", lambda _: [Figure("The hypnogram as it would be stored", figure, caption)])
    )
