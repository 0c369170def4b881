"""The page with one form that every kind of thing is made and edited on."""

from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from somnarium_web.archive.access import abilities, user_of
from somnarium_web.archive.forms import ModelForm, save_and_log
from somnarium_web.archive.models import Deletable


@transaction.atomic
def edit_page(
    request: HttpRequest, form_class: type[ModelForm], thing: Deletable, heading: str
) -> HttpResponse:
    if request.method == "POST" and thing.pk:
        thing.home.lock()
        thing.refresh_from_db()
    context = {**abilities(request, thing.home), "heading": heading, "deletable": thing.pk and thing}
    form = form_class(request.POST if request.method == "POST" else None, instance=thing)
    if form.is_valid():
        return redirect(save_and_log(form, user_of(request)))
    return render(request, "form_page.html", {**context, "form": form})
