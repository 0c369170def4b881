from urllib.parse import urlencode

from django.contrib import messages
from django.db.models import Case, When
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from somnarium.analyses import ANALYSES
from somnarium.framework.analysis import model_in
from somnarium.framework.reporting.causes import notes_html
from somnarium.pages.html import finding_html, thumbnail_html
from somnarium_web.archive.access import abilities, get_permitted, permitted, user_of
from somnarium_web.archive.models import READER, Role, Study
from somnarium_web.runs import lifecycle, records
from somnarium_web.runs.changes import changes_since
from somnarium_web.runs.comparing import side_by_side
from somnarium_web.runs.current import run_again
from somnarium_web.runs.forms import RunForm
from somnarium_web.runs.models import Run, SavedModel
from somnarium_web.runs.repeating import command_line
from somnarium_web.work.delays import why_delayed
from somnarium_web.work.jobs import State


def create(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    if not (analysis := ANALYSES.get(name)):
        raise Http404
    initial = dict(analysis.presets.get(request.GET.get("preset", ""), analysis.proposed))
    models = permitted(request, SavedModel)
    if "model" in request.GET:
        initial["model"] = request.GET["model"]
    if request.GET.get("like", "").isdecimal():
        earlier = get_object_or_404(study.runs, pk=request.GET["like"][:15], analysis_name=name)
        initial = {
            **earlier.stored_parameters,
            **earlier.scope.model_dump(include={"groups", "conditions"}),
        }
        if not earlier.scope.follows:
            initial["recordings"] = list(earlier.inputs.values_list("recording", flat=True))
        initial["model"] = (
            earlier.applied_model and models.filter(sha256=earlier.applied_model.sha256()).first()
        )
    if chosen := request.GET.getlist("recording"):
        initial["recordings"] = chosen
    form = RunForm(study, analysis, models, request.POST if request.method == "POST" else None, initial)
    if form.is_valid():
        recordings = form.cleaned_data.get("recordings", form.offered)
        return redirect(
            lifecycle.start(study, user_of(request), analysis, form.parameters, recordings, form.scope)
        )
    context = {
        **abilities(request, study),
        "analysis": analysis,
        "form": form,
        "n_unsuited": study.recordings.count() - len(form.offered),
    }
    return render(request, "runs/new.html", context)


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_permitted(request, Run, pk)
    context = {
        **abilities(request, run.study),
        "run": run,
        "comments": run.comments.filter(deleted_at=None).select_related("added_by"),
        "parameters": run.described_parameters,
        "applied": run.applied_model
        and permitted(request, SavedModel).filter(sha256=run.applied_model.sha256()).first(),
        "command": command_line(run),
    }
    if run.state == State.DONE:
        record, trained = records.record_of(run), model_in(run.tables)
        context |= {
            "record": record,
            "methods_caution": records.methods_caution(run, record),
            "finding": finding_html(record.finding, record.key_numbers),
            "links": run.shared_links.select_related("made_by"),
            "notes": notes_html(run.notes),
            "offers": records.offers_of(run),
            "trained": trained and run.study.saved_models.filter(sha256=trained.sha256()).first(),
            "n_reused": run.parts.filter(started_at=None).count(),
            "outdated": changes_since(run),
        }
    elif run.state == State.RUNNING:
        context |= {"progress": run.progress(), "delay": why_delayed(run.parts.all(), "parts")}
    else:
        context["failures"] = (
            run.parts.filter(state=State.FAILED).exclude(input=None).select_related("input")[:100]
        )
    return render(request, "runs/run.html", context)


def progress(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_permitted(request, Run, pk)
    if run.state != State.RUNNING:
        return HttpResponse(headers={"HX-Refresh": "true"})
    return render(
        request,
        "runs/progress.html",
        {
            "run": run,
            "is_update": True,
            "progress": run.progress(),
            "delay": why_delayed(run.parts.all(), "parts"),
        },
    )


@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_permitted(request, Run, pk, Role.ANALYST)
    lifecycle.cancel(run, user_of(request))
    return redirect(run)


@require_POST
def repeat(request: HttpRequest, pk: int) -> HttpResponse:
    """The same settings on the nights as they are now. A run on the whole study takes the new ones too."""
    run = get_permitted(request, Run, pk, Role.ANALYST)
    if run.misfit and run.analysis_name in ANALYSES:
        advice = "The form holds the others, so check it before you run."
        messages.warning(
            request, f"This version does not take all of run {pk}'s settings. {run.misfit} {advice}"
        )
        return redirect(f"{reverse('run-new', args=[run.study_id, run.analysis_name])}?like={pk}")
    messages.success(request, f"This repeats run {run.pk}. What has not changed since is reused.")
    return redirect(run_again(run, user_of(request)))


def finished(request: HttpRequest, pk: int, role: int = READER) -> Run:
    run = get_permitted(request, Run, pk, role)
    if run.state != State.DONE:
        raise Http404
    return run


def section(request: HttpRequest, pk: int, key: str) -> HttpResponse:
    run = finished(request, pk)
    if key not in records.record_of(run).sections:
        raise Http404
    return HttpResponse(records.section_html(run, key, request.GET.dict()))


def picture(request: HttpRequest, pk: int) -> HttpResponse:
    figure = records.main_figure(finished(request, pk))
    return HttpResponse(thumbnail_html(figure) if figure else "")


def proposals(request: HttpRequest, pk: int) -> HttpResponse:
    run = finished(request, pk, Role.ANALYST)
    return render(request, "runs/proposals.html", {"run": run, "proposals": run.proposals()})


def to_viewer(request: HttpRequest, pk: int) -> HttpResponse:
    """Where a click on a plot leads. A result knows a recording only by the name that it had in the run."""
    own = get_object_or_404(finished(request, pk).inputs.defer("data"), name=request.GET.get("recording", ""))
    place = urlencode({"at": request.GET.get("at", "0"), "run": pk})
    return redirect(f"{reverse('viewer', args=[own.recording_id])}?{place}")


def compare(request: HttpRequest, pk: int) -> HttpResponse:
    run = finished(request, pk)
    others = permitted(request, Run).filter(analysis_name=run.analysis_name, state=State.DONE).exclude(pk=pk)
    others = others.select_related("study").order_by(Case(When(study=run.study, then=0), default=1), "-pk")
    number = request.GET.get("with", "")
    other = get_object_or_404(others, pk=number[:20]) if number.isdecimal() else others.first()
    context = {**abilities(request, run.study), "run": run, "others": others.defer("parameters")[:100]}
    if other:
        context |= {"other": other, "pair": [run, other], **side_by_side(run, other)}
    return render(request, "runs/compare.html", context)
