import tempfile
from pathlib import Path

from django.conf import settings
from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.reading.recordings.units import MICROVOLTS
from somnarium.reading.writers.recordings import write_clean
from somnarium_web.archive.access import get_downloadable, get_locked, get_permitted, user_of
from somnarium_web.archive.downloads import download, download_stored_file
from somnarium_web.archive.forms import RecordingForm
from somnarium_web.archive.models import Action, Recording, Role, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.archive.views.editing import edit_page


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
        if names := [
            name
            for name, channel in each.own_names.items()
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
        return download(Path(scratch.name), f"{recording.name}_clean.{'bdf' if opened.bits == 24 else 'edf'}")
