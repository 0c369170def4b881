"""Pages for what a run leaves for later: trained models, and scorings that a member can accept."""

import tempfile
from dataclasses import replace
from pathlib import Path

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.views.decorators.http import require_POST

from somnarium.analyses import analysis_named
from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Proposal
from somnarium.framework.trained import TrainedModel
from somnarium.reading.scorings.alignment import shifted_events
from somnarium_web.accounts.models import User
from somnarium_web.archive.access import get_permitted, permitted, user_of
from somnarium_web.archive.downloads import download
from somnarium_web.archive.models import Action, Recording, Role, Study, log
from somnarium_web.runs.lifecycle import start_automatic
from somnarium_web.runs.models import Run, SavedModel
from somnarium_web.work.jobs import State


def download_model(request: HttpRequest, pk: int) -> HttpResponseBase:
    saved = get_permitted(request, SavedModel, pk)
    log(user_of(request), Action.DOWNLOADED, saved)
    return download(
        saved.model.without_subjects().model_dump_json(), saved.model.file_name, "application/json"
    )


@require_POST
def upload_model(request: HttpRequest, pk: int) -> HttpResponse:
    study, file = get_permitted(request, Study, pk, Role.ANALYST), request.FILES.get("model")
    try:
        if file is None:
            raise InputError("Choose a model.json first.")
        with tempfile.TemporaryDirectory() as folder:
            with (path := Path(folder) / "The file").open("wb") as copy:
                copy.writelines(file.chunks())
            # Another study's subject codes would be taken for this one's.
            model = TrainedModel.read(path).without_subjects()
        analysis_named(model.analysis).parameters.checked({"model": model})
        saved = SavedModel.keep(study, model, user_of(request))
        log(user_of(request), Action.UPLOADED, saved)
    except InputError as error:
        messages.error(request, str(error))
    else:
        messages.success(request, f"{saved} is saved. The form of its analysis now offers it.")
    return redirect(study)


@require_POST
@transaction.atomic
def accept(request: HttpRequest, pk: int) -> HttpResponse:
    """Store the ticked proposals of a run as scorings."""
    get_permitted(request, Run, pk, Role.ANALYST).study.lock()
    run = get_object_or_404(permitted(request, Run), pk=pk, state=State.DONE)
    recordings = dict(run.inputs.filter(recording__deleted_at=None).values_list("name", "recording"))
    ticked, stored, stale = request.POST.getlist("proposal"), [], []
    for number, proposal in enumerate(run.proposals()):
        if str(number) in ticked and proposal.recording in recordings:
            recording = Recording.objects.get(pk=recordings[proposal.recording])
            if proposal.corrects and recording.source().scoring != run.sources[proposal.recording].scoring:
                stale.append(recording)
            elif _store(run, proposal, recording, user_of(request)):
                log(user_of(request), Action.CHANGED, recording, f"took a scoring from run {run.pk}")
                stored.append(recording)
    start_automatic(run.study, user_of(request), stored)
    messages.success(
        request, f"{counted(len(stored), 'scoring')} saved. Each recording's page shows its own."
    )
    if stale:
        messages.warning(
            request,
            (
                f"The scoring of {listed(stale)} has changed since this run, and was not corrected. Repeat "
                "the run."
            ),
        )
    return redirect(run)


def _store(run: Run, proposal: Proposal, recording: Recording, user: User) -> bool:
    main = recording.main_scoring
    # Events are placed as the stages are: a correction moves them, and a prediction leaves them.
    shift_s = proposal.scoring.onset_s - main.placed.onset_s if main and proposal.corrects else 0.0
    scoring = replace(proposal.scoring, events=shifted_events(main.placed.events, shift_s) if main else [])
    if main and proposal.corrects:
        latest = main.latest_version()  # Analyses may be following an earlier one.
        moved_s = main.offset_in_use_s + shift_s - latest.offset_in_use_s
        recording.follow(
            recording.add_placed(scoring, latest, moved_s, name=main.name, origin=main.origin, added_by=user)
        )
        return True
    name = f"Predicted by a model in run {run.pk}"
    if recording.scoring_called(name):
        return False
    recording.add_placed(scoring, added_by=user, name=name, origin="model")
    return True
