from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from somnarium_web.archive.access import abilities, get_permitted
from somnarium_web.archive.forms import SubjectForm
from somnarium_web.archive.listings import RECORDINGS
from somnarium_web.archive.models import Role, Study, Subject
from somnarium_web.archive.views.editing import edit_page


def create(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    return edit_page(request, SubjectForm, Subject(study=study), "New subject")


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_permitted(request, Subject, pk, Role.ANALYST)
    return edit_page(request, SubjectForm, subject, f"Edit subject {subject}")


def detail(request: HttpRequest, pk: int) -> HttpResponse:
    subject = get_permitted(request, Subject, pk)
    context = {
        **abilities(request, subject.study),
        "subject": subject,
        "columns": sorted(subject.columns.items()),
        "recordings": RECORDINGS.prepared(subject.recordings.all()),
    }
    return render(request, "archive/subject.html", context)
