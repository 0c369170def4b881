from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from somnarium_web.archive.access import get_permitted, user_of
from somnarium_web.archive.forms import StudyForm
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Role, Study
from somnarium_web.archive.views.editing import edit_page


def create(request: HttpRequest) -> HttpResponse:
    form = StudyForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        save_with_owner(form.instance, user_of(request))
        return redirect(form.instance)
    return render(
        request, "form_page.html", {"form": form, "heading": "New study", "action": "Create the study"}
    )


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    return edit_page(
        request, StudyForm, get_permitted(request, Study, pk, Role.OWNER), "Settings of the study"
    )
