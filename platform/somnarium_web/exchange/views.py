from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, StreamingHttpResponse
from django.shortcuts import redirect, render

from somnarium.errors import InputError
from somnarium_web.archive.access import get_downloadable, user_of
from somnarium_web.archive.downloads import download
from somnarium_web.archive.models import Action, Study, log
from somnarium_web.exchange.exporting import Export
from somnarium_web.exchange.importing import import_export


class ImportForm(forms.Form):
    file = forms.FileField(
        label="The zip that “Export as BIDS” gave",
        help_text="It becomes a new study of yours, with its scorings and results. A very large one is "
        "better imported on the server, with somnarium import. Other BIDS folders are dropped on a study's "
        "page.",
        widget=forms.FileInput({"accept": ".zip"}),
    )


def export_study(request: HttpRequest, pk: int) -> StreamingHttpResponse:
    study = get_downloadable(request, Study, pk)
    export = Export(study)
    log(user_of(request), Action.DOWNLOADED, study, "as BIDS, with all recordings")
    return download(export.zipped(), f"{study.name}.zip", "application/zip")


def import_study(request: HttpRequest) -> HttpResponse:
    form = ImportForm(request.POST, request.FILES) if request.method == "POST" else ImportForm()
    if form.is_valid():
        try:
            user = user_of(request)
            study = import_export(form.cleaned_data["file"], user, keep_authors=user.is_superuser)
        except InputError as error:
            form.add_error("file", str(error))
        else:
            messages.success(request, "The study is imported. You are its only member.")
            return redirect(study)
    return render(request, "form_page.html", {"form": form, "heading": "Import a study", "action": "Import"})
