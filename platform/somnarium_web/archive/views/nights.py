"""All of a study's nights in one grid: their subjects, groups, conditions and further columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render

from somnarium.basics.words import counted, quoted
from somnarium.reading.folders.designs import Design
from somnarium_web.accounts.models import User
from somnarium_web.archive.access import abilities, get_permitted, user_of
from somnarium_web.archive.design import design_of, set_design
from somnarium_web.archive.forms import SubjectForm, save_and_log
from somnarium_web.archive.listings import page_of
from somnarium_web.archive.models import Action, Recording, Role, Study, Subject, log
from somnarium_web.archive.models.activity import change_text

_MOST_FREE_COLUMNS = 60


@dataclass(frozen=True)
class Column:
    """A free one has its name in its key, so that a form still fits after somebody has added another."""

    name: str
    of_subject: bool = False
    is_free: bool = False

    @property
    def key(self) -> str:
        return (
            f"{'subject' if self.of_subject else 'night'}-{self.name.encode().hex()}"
            if self.is_free
            else self.name
        )

    @property
    def title(self) -> str:
        return self.name if self.is_free else self.name.capitalize()

    def value_in(self, recording: Recording) -> Any:
        holder = recording.subject if self.of_subject else recording
        if self.is_free:
            return holder.columns.get(self.name, "")
        return recording.subject.code if self.name == "subject" else getattr(holder, self.name)

    def field(self, recording: Recording) -> forms.Field:
        value = self.value_in(recording)
        widget = forms.TextInput({"aria-label": f"{self.title} of {recording}"})
        options: dict[str, Any] = {
            "required": self.key == "subject",
            "widget": widget,
            "show_hidden_initial": True,
        }
        if self.key == "night":
            return forms.IntegerField(min_value=0, max_value=9999, initial=value, **options)
        if self.key == "age":
            return forms.FloatField(min_value=0, max_value=130, initial=value and f"{value:g}", **options)
        return forms.CharField(max_length=1000 if self.is_free else 100, initial=value, **options)


class RowForm(forms.Form):
    """Only what the sender has changed is saved, so a colleague's edits meanwhile stay."""

    def __init__(self, recording: Recording, columns: Sequence[Column], posted: QueryDict | None) -> None:
        prefix = f"night-{recording.pk}"
        super().__init__(posted if posted and f"{prefix}-subject" in posted else None, prefix=prefix)
        self.recording, self._columns = recording, columns
        self.fields.update({column.key: column.field(recording) for column in columns})

    def changes(self, *, of_subject: bool) -> dict[Column, Any]:
        changed = [column for column in self._columns if column.key in self.changed_data]
        return {
            column: self.cleaned_data[column.key] for column in changed if column.of_subject == of_subject
        }


def _columns(study: Study, query: QueryDict) -> list[Column]:
    """With the one that the address adds, which lasts once a cell of it is filled in."""
    columns = [Column("subject"), Column("night"), Column("condition")]
    columns += [Column(name, of_subject=True) for name in ("group", "age", "sex")]
    for of_subject, holders in ((False, study.recordings), (True, study.subjects)):
        names = sorted({name for own in holders.values_list("columns", flat=True) for name in own})
        added = query.get("add", "").strip()[:100] if (query.get("of") == "subject") == of_subject else ""
        names = [*names[:_MOST_FREE_COLUMNS], *filter(None, [added])]
        columns += [Column(name, of_subject, is_free=True) for name in dict.fromkeys(names)]
    return columns


@transaction.atomic
def grid(request: HttpRequest, pk: int) -> HttpResponse:
    study = get_permitted(request, Study, pk, Role.ANALYST)
    posted = request.POST if request.method == "POST" else None
    if posted:
        study.lock()
    columns = _columns(study, request.GET)
    recordings = study.recordings.defer("overview").select_related("subject", "study")
    page = page_of(request, recordings)
    shown = recordings.filter(pk__in=_posted_numbers(posted)) if posted else page
    rows = [RowForm(recording, columns, posted) for recording in shown]
    if posted and all(row.is_valid() for row in rows):
        with transaction.atomic():
            n_changed = _save(rows, user_of(request))
            transaction.set_rollback(any(row.errors for row in rows))
        if not any(row.errors for row in rows):
            messages.success(request, f"{counted(n_changed, 'night')} changed. Questions follow at once.")
            return redirect(f"{request.path}?page={page.number}")
    context = {"columns": columns, "rows": rows, "page": page, "has_errors": any(row.errors for row in rows)}
    return render(request, "archive/nights.html", context | abilities(request, study))


def _posted_numbers(posted: QueryDict) -> Iterator[int]:
    numbers = (
        name.split("-")[1] for name in posted if name.startswith("night-") and name.endswith("-subject")
    )
    return (int(number[:18]) for number in numbers if number.isdecimal())


def _save(rows: Iterable[RowForm], user: User) -> int:
    """Adds an error to a row that gives its subject another value than an earlier row did."""
    n_changed, given = 0, dict[tuple[int, Column], Any]()
    for row in rows:
        recording, changes = row.recording, row.changes(of_subject=False)
        if changes:
            design = Design(**design_of(recording)._asdict() | _by_name(changes, is_free=False))
            set_design(recording, design, recording.columns | _by_name(changes, is_free=True), user)
        if of_subject := row.changes(of_subject=True):
            for column, value in of_subject.items():
                if given.setdefault((recording.subject_id, column), value) != value:
                    row.add_error(
                        column.key, f"Another row gives {quoted(recording.subject.code)} another one."
                    )
            _change_subject(Subject.objects.get(pk=recording.subject_id), of_subject, user)
        n_changed += bool(changes or of_subject)
    return n_changed


def _by_name(changes: dict[Column, Any], *, is_free: bool) -> dict[str, Any]:
    return {column.name: value for column, value in changes.items() if column.is_free == is_free}


def _change_subject(subject: Subject, changes: dict[Column, Any], user: User) -> None:
    save_and_log(
        SubjectForm(forms.model_to_dict(subject) | _by_name(changes, is_free=False), instance=subject), user
    )
    columns = {
        name: text for name, text in (subject.columns | _by_name(changes, is_free=True)).items() if text
    }
    if columns != subject.columns:
        log(user, Action.CHANGED, subject, change_text("columns", subject.columns, columns))
        Subject.objects.filter(pk=subject.pk).update(columns=columns)
