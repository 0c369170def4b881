"""The event labels of a study or a batch, what each is taken for, and a member's changes to that."""

import hashlib
from collections.abc import Iterator, Mapping

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

from somnarium import Event
from somnarium.basics.words import counted, quoted
from somnarium.reading.scorings.meanings import Meaning
from somnarium.reading.scorings.vocabulary import LabelUse, label_key, labels_in
from somnarium_web.accounts.models import User
from somnarium_web.archive.access import abilities, get_locked, get_permitted, user_of
from somnarium_web.archive.models import Action, EventList, Role, Scoring, Study, log
from somnarium_web.archive.models.activity import change_text
from somnarium_web.archive.models.annotations import EVENTS
from somnarium_web.quality.checking import ask_for_checks

MOST_SHOWN = 200
TITLES: dict[Meaning, str] = {
    "other": "Nothing that analyses use",
    "seizure": "A seizure, or its start",
    "seizure_end": "The end of a seizure",
    "artefact": "An artefact, or its start",
    "artefact_end": "The end of an artefact",
    "no_artefact": "A stretch without artefact",
    "arousal": "An arousal",
    "apnoea": "An apnoea",
    "hypopnoea": "A hypopnoea",
    "desaturation": "A desaturation",
    "lights_off": "Lights off",
    "lights_on": "Lights on",
}


class LabelsForm:
    """Only what the sender changed is saved, so that a page left open undoes nobody's decision."""

    def __init__(self, study: Study, labels: Mapping[str, LabelUse], posted: QueryDict) -> None:
        self._study = study
        ordered = sorted(labels.values(), key=lambda use: (taken_for(study, use) == "other", -use.n_events))
        self.n_labels, self.n_hidden = len(ordered), max(0, len(ordered) - MOST_SHOWN)
        self._uses = {field_name(use.label): use for use in ordered[:MOST_SHOWN]}
        answers: dict[str, str] = {}
        for name, use in self._uses.items():
            is_answered = posted.get(name) in TITLES and f"initial-{name}" in posted
            for key in (name, f"initial-{name}"):
                answers[key] = str(posted[key]) if is_answered else taken_for(study, use)
        self._form = forms.Form(answers)
        for name in self._uses:
            self._form.fields[name] = forms.ChoiceField(choices=TITLES, show_hidden_initial=True)

    @property
    def rows(self) -> list[tuple[LabelUse, forms.BoundField, str]]:
        """Each with what its words alone say, where the study has decided otherwise."""
        return [
            (
                use,
                self._form[name],
                TITLES[use.recognised] if taken_for(self._study, use) != use.recognised else "",
            )
            for name, use in self._uses.items()
        ]

    def save(self, user: User) -> int:
        """Returns how many labels changed. The caller holds the study's lock."""
        changes: dict[str, Meaning | None] = {}
        for name in self._form.changed_data:
            use, chosen = self._uses[name], self._form.data[name]
            changes[use.label] = None if chosen == use.recognised else chosen
        change_vocabulary(self._study, changes, user)
        return len(changes)


def field_name(label: str) -> str:
    """A label may be any text, and a field's name may not."""
    return f"label-{hashlib.sha256(label_key(label).encode()).hexdigest()[:16]}"


def taken_for(study: Study, use: LabelUse) -> Meaning:
    meaning: Meaning = study.vocabulary.get(label_key(use.label), use.recognised)
    return meaning


def change_vocabulary(study: Study, changes: Mapping[str, Meaning | None], user: User) -> None:
    """None leaves a label to its words again. The caller holds the study's lock."""
    study.refresh_from_db(fields=["vocabulary"])
    logged = []
    for label, meaning in changes.items():
        before = study.vocabulary.pop(label_key(label), None)
        if meaning:
            study.vocabulary[label_key(label)] = meaning
        if meaning != before:
            logged.append(change_text(f"label {quoted(label)}", before, meaning))
    if logged:
        study.save(update_fields=["vocabulary"])
        log(user, Action.CHANGED, study, "; ".join(logged))
        ask_for_checks(study.recordings.all())


def labels_of(study: Study) -> dict[str, LabelUse]:
    """Those of its files, and those that it has decided on and no file has."""
    unused = labels_in(Event(0, 0, label) for label in study.vocabulary)
    return {key: LabelUse(use.label, 0, use.recognised) for key, use in unused.items()} | labels_in(
        _events_of(study)
    )


def _events_of(study: Study) -> Iterator[Event]:
    current = {"recording__in": study.recordings.all(), "deleted_at": None}
    in_scorings = Scoring.objects.filter(replaced_by=None, **current).values_list("data__events", flat=True)
    in_lists = EventList.objects.filter(**current).values_list("data", flat=True)
    for rows in (in_scorings, in_lists):
        for events in rows.iterator(chunk_size=50):
            yield from EVENTS.validate_python(events or [])


@transaction.atomic
def page(request: HttpRequest, pk: int) -> HttpResponse:
    study = (
        get_locked(request, Study, pk)
        if request.method == "POST"
        else get_permitted(request, Study, pk, Role.ANALYST)
    )
    search = request.GET.get("q", "")
    labels = {key: use for key, use in labels_of(study).items() if label_key(search) in key}
    form = LabelsForm(study, labels, request.POST)
    if request.method == "POST":
        n_changed = form.save(user_of(request))
        messages.success(
            request, f"{counted(n_changed, 'label')} changed. New runs and the viewer follow that."
        )
        return redirect("vocabulary", study.pk)
    context = {**abilities(request, study), "labels": form, "search": search}
    return render(request, "archive/vocabulary.html", context)
