import hashlib

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from somnarium.errors import InputError
from somnarium_web.archive.access import abilities, get_permitted, user_of
from somnarium_web.archive.models import Role, Study
from somnarium_web.names.places import texts_of
from somnarium_web.names.replacing import pattern_of, replace

_MOST_SHOWN = 500


class ReplaceForm(forms.Form):
    """A shorter text, or one without a letter, would also be found in stage codes and times."""

    find = forms.RegexField(
        r"^(?=.*[^\W\d_]).{3,200}$|^\S{8,200}$",
        error_messages={"invalid": "Give at least three characters with a letter, or eight without."},
    )
    new = forms.CharField(
        label="Replace it with", max_length=100, required=False, help_text="Leave it empty to remove it."
    )
    in_files = forms.BooleanField(
        label="Also overwrite it in the stored files",
        required=False,
        initial=True,
        help_text=(
            "In scoring files, and in a recording's annotations and header. The samples are never touched."
        ),
    )


def page(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.OWNER)
    wanted = request.POST.get("find", request.GET.get("find", "")).strip()
    texts = {
        text: places for text, places in sorted(texts_of(study).items()) if pattern_of(wanted).search(text)
    }
    # By their checksums, since a browser changes the line breaks in a value.
    keys = {hashlib.sha256(text.encode()).hexdigest()[:16]: text for text in list(texts)[:_MOST_SHOWN]}
    form = ReplaceForm(
        request.POST if request.method == "POST" else None, initial={"new": request.GET.get("new")}
    )
    if form.is_valid():
        chosen = [keys[key] for key in request.POST.getlist("text") if key in keys]
        try:
            done = replace(
                study,
                user_of(request),
                wanted,
                form.cleaned_data["new"],
                chosen,
                in_files=form.cleaned_data["in_files"],
            )
        except InputError as error:
            messages.error(request, f"Nothing was changed. {error}")
        else:
            messages.success(request, f"It is replaced in {done}, and in the results and the log.")
            return redirect("names", study.pk)
    rows = [(key, text, texts[text].items()) for key, text in keys.items()]
    context = {"form": form, "wanted": wanted, "rows": rows, "n_more": len(texts) - len(rows)}
    return render(request, "archive/names.html", context | abilities(request, study))
