"""The page with one form that every kind of thing is made and edited on."""

from urllib.parse import urlencode

from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.html import format_html

from somnarium_web.archive.access import abilities, user_of
from somnarium_web.archive.forms import ModelForm, save_and_log
from somnarium_web.archive.models import Deletable, Study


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
        if thing.pk and not isinstance(thing, Study):
            _say_what_keeps_the_name(request, form, owns=bool(context["owns"]))
        return redirect(save_and_log(form, user_of(request)))
    return render(request, "form_page.html", {**context, "form": form})


def _say_what_keeps_the_name(request: HttpRequest, form: ModelForm, *, owns: bool) -> None:
    for field in {"name", "code"} & set(form.changed_data):
        query = urlencode({"find": form.initial[field], "new": form.cleaned_data[field]})
        address = f"{reverse('names', args=[form.instance.home.pk])}?{query}"
        link = format_html('<a href="{}">Replace it there too</a>.', address)
        way = link if owns else "An owner can replace it there too."
        messages.warning(request, format_html("Earlier results and the log keep the old name. {}", way))
