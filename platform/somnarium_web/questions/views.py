"""The Questions tab. A question that is not saved lives in its page's address."""

from typing import Any

from django.contrib import messages
from django.db import transaction
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_POST

from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.pages.html import section_html
from somnarium.questions.files import Answered
from somnarium_web.archive.access import abilities, get_locked, get_permitted, user_of
from somnarium_web.archive.listings import page_of
from somnarium_web.archive.models import Action, Role, Study, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.questions import answering
from somnarium_web.questions.downloads import answer_file
from somnarium_web.questions.forms import QuestionForm, TitleForm, query_of
from somnarium_web.questions.measures import StudyMeasures
from somnarium_web.questions.models import SavedQuestion


def index(request: HttpRequest, pk: int) -> HttpResponse:
    """The saved questions and the form, or with a question in the address, its answer and the form."""
    study = get_permitted(request, Study, pk)
    measures, is_asked = StudyMeasures(study), "effect" in request.GET
    context: dict[str, Any] = {**abilities(request, study), "is_asked": is_asked}
    if not is_asked:
        page = page_of(request, study.questions.select_related("added_by"))
        context |= {"page": page, "saved": [(own, answering.why_outdated(own, measures)) for own in page]}
    if not measures.table.empty:
        form = QuestionForm(measures.table, request.GET if is_asked else None)
        counts = {
            "n_measures": measures.table.dropna(subset="value")["measure"].nunique(),
            "n_nights": measures.table["recording"].nunique(),
        }
        context |= {"form": form, **counts}
        if form.is_valid():
            try:
                answered = answering.answer(form.question, measures)
            except InputError as error:
                form.add_error(None, str(error))
            else:
                context |= _shown(answered, reverse("questions", args=[pk]), f"?{query_of(form.question)}")
    return render(request, "questions/index.html", context)


def _shown(answered: Answered, address: str, query: str = "") -> dict[str, Any]:
    return {
        "answered": answered,
        "section": section_html(answered.section),
        "address": address,
        "query": query,
    }


def _asked(request: HttpRequest, study: Study) -> Answered:
    measures = StudyMeasures(study)
    form = QuestionForm(measures.require_some(), request.GET)
    if not form.is_valid():
        raise InputError(" ".join(str(errors[0]) for errors in form.errors.values()))
    return answering.answer(form.question, measures)


def section(request: HttpRequest, pk: int) -> HttpResponse:
    answered = _asked(request, get_permitted(request, Study, pk))
    return HttpResponse(section_html(answered.section, request.GET.dict()))


def file(request: HttpRequest, pk: int, name: str) -> HttpResponseBase:
    study = get_permitted(request, Study, pk)
    return answer_file(request, study, "A question across nights", _asked(request, study), name)


@require_POST
def save(request: HttpRequest, pk: int) -> HttpResponse:
    study, form = get_permitted(request, Study, pk, Role.ANALYST), TitleForm(request.POST)
    if not form.is_valid():
        raise InputError("A saved question needs a title of up to 200 letters.")
    question = _asked(request, study).question
    return redirect(answering.save(study, user_of(request), form.cleaned_data["title"], question))


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    saved = get_permitted(request, SavedQuestion, pk)
    context = {
        **abilities(request, saved.study),
        "saved": saved,
        "outdated": answering.why_outdated(saved, StudyMeasures(saved.study)),
        "as_query": query_of(saved.question),
    }
    if answered := saved.answered():
        context |= _shown(answered, saved.get_absolute_url())
    return render(request, "questions/question.html", context)


def _kept(saved: SavedQuestion) -> Answered:
    if not (answered := saved.answered()):
        raise Http404
    return answered


def saved_section(request: HttpRequest, pk: int) -> HttpResponse:
    answered = _kept(get_permitted(request, SavedQuestion, pk))
    return HttpResponse(section_html(answered.section, request.GET.dict()))


def saved_file(request: HttpRequest, pk: int, name: str) -> HttpResponseBase:
    saved = get_permitted(request, SavedQuestion, pk)
    return answer_file(request, saved.study, saved.title, _kept(saved), name)


@require_POST
@transaction.atomic
def answer_again(request: HttpRequest, pk: int) -> HttpResponse:
    saved = get_locked(request, SavedQuestion, pk)
    before = saved.finding
    answering.answer_again(saved)
    if saved.error:
        messages.error(request, saved.error)
    elif saved.finding != before:
        log(user_of(request), Action.CHANGED, saved, change_text("finding", before, saved.finding))
    return redirect(saved)


@require_POST
def update_study(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    started, stuck = answering.update_study(study, user_of(request))
    if started:
        text = "Only what is new or changed is computed, and the questions follow."
        messages.success(request, f"{counted(len(started), 'run')} started. {text}")
    elif not stuck:
        messages.success(request, "No further run is needed, and the questions follow the latest ones.")
    if stuck:
        messages.warning(
            request, f"{listed(stuck)} cannot be repeated as it is. Open it, and change its settings."
        )
    return redirect(study)
