"""A study's common channel names and derivations."""

from collections import Counter
from typing import Any

from django import forms
from django.contrib import messages
from django.core.validators import RegexValidator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.recordings.channels import ChannelFinder, named_channels, unique_names
from somnarium.reading.recordings.labels import Label, recognise_together
from somnarium.reading.recordings.montage import Derivation, Montage
from somnarium_web.archive.access import get_permitted, user_of
from somnarium_web.archive.models import Action, Role, Study, log
from somnarium_web.archive.models.activity import change_text

_NO_COMMA = [RegexValidator(",", "A name cannot hold a comma.", inverse_match=True)]


class NameForm(forms.Form):
    label = forms.CharField(widget=forms.HiddenInput, strip=False)
    name = forms.CharField(required=False, max_length=40, validators=_NO_COMMA)


class DerivationForm(forms.Form):
    name = forms.CharField(required=False, max_length=40, validators=_NO_COMMA)
    channel = forms.CharField(required=False, max_length=40)
    references = forms.CharField(required=False, max_length=2000)

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if any(values.values()) and not self.errors and not all(values.values()):
            raise forms.ValidationError(
                "A derivation needs a name, a channel and a reference. Empty all three to remove it."
            )
        return values


def edit(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    stored = {r.name: r.facts.channels for r in study.recordings.defer("overview") if r.facts}
    labels = Counter(
        name for channels in stored.values() for name in unique_names([label for label, _, _ in channels])
    )
    meanings: dict[str, Label] = {}
    for own_labels in {tuple(label for label, _, _ in channels) for channels in stored.values()}:
        for name, meaning in zip(unique_names(own_labels), recognise_together(own_labels), strict=True):
            # A site is suggested only if every recording means one: A1 is none on a numbered cap.
            if name not in meanings or not meaning.site:
                meanings[name] = meaning
    posted, suggest = request.POST if request.method == "POST" else None, "suggest" in request.GET
    initial = [
        {
            "label": label,
            "name": study.channel_names.get(label)
            or (_suggestion(label, meanings[label]) if suggest else ""),
        }
        for label in labels
    ]
    names = forms.formset_factory(NameForm, extra=0, max_num=5000)(posted, initial=initial, prefix="names")
    derived = [
        {"name": name, "channel": own["channel"], "references": ", ".join(own["references"]) or "average"}
        for name, own in study.derivations.items()
    ]
    derivations = forms.formset_factory(DerivationForm, extra=3)(
        posted, initial=derived, prefix="derivations"
    )
    problem = None
    if names.is_valid() and derivations.is_valid():
        montage = Montage(
            names={row["label"]: row["name"] for row in names.cleaned_data if row.get("name")},
            derivations={
                row["name"]: _derivation(row) for row in derivations.cleaned_data if row.get("name")
            },
        )
        if not (problem := _problem(montage, stored)):
            changes = [
                change_text("channel names", study.channel_names, montage.names),
                change_text("derivations", study.derivations, montage.model_dump(mode="json")["derivations"]),
            ]
            log(user_of(request), Action.CHANGED, study, "; ".join(changes))
            study.channel_names, study.derivations = (
                montage.names,
                montage.model_dump(mode="json")["derivations"],
            )
            study.save(update_fields=["channel_names", "derivations"])
            messages.success(request, "The channel names are saved. New runs use them.")
            return redirect(study)
    rows = [(form, labels[form["label"].value()], meanings.get(form["label"].value())) for form in names]
    context = {"study": study, "names": names, "rows": rows, "derivations": derivations, "problem": problem}
    return render(request, "archive/montage.html", context)


def _suggestion(label: str, meaning: Label) -> str:
    name = meaning.common_name if " #" not in label else None
    return name if name and name != label else ""


def _derivation(row: dict[str, str]) -> Derivation:
    references = [name.strip() for name in row["references"].split(",") if name.strip()]
    return Derivation(
        channel=row["channel"], references=() if row["references"].lower() == "average" else tuple(references)
    )


def _problem(montage: Montage, stored: dict[str, list[tuple[str, float, str]]]) -> str | None:
    for recording, channels in stored.items():
        names = Counter(
            montage.names.get(name, name) for name in unique_names([label for label, _, _ in channels])
        )
        if clash := next(
            (name for name, count in names.items() if count + (name in montage.derivations) > 1), None
        ):
            return f"Two channels of {recording} would both be called {quoted(clash)}."
    finders = [
        ChannelFinder(named_channels(channels, montage), montage.derivations) for channels in stored.values()
    ]
    for name in montage.derivations:
        errors = [error for finder in finders if (error := _error_in_deriving(finder, name))]
        if finders and len(errors) == len(finders):
            return f"{name} cannot be derived in any recording. {errors[0]}"
    return None


def _error_in_deriving(finder: ChannelFinder, name: str) -> str | None:
    try:
        return None if any(finder.recipe(name).values()) else "A channel less itself is nothing."
    except InputError as error:
        return str(error)
