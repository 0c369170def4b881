"""The forms for a study, a subject and a recording."""

from typing import TYPE_CHECKING, Any

from django import forms
from django.db.models import QuerySet

from somnarium.basics.limits import MAX_DURATION_S
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, Recording, Study, Subject, log
from somnarium_web.archive.models.activity import changes_in

if TYPE_CHECKING:
    ModelForm = forms.ModelForm[Any]
else:  # Django's class takes no type parameter at run time.
    ModelForm = forms.ModelForm


class StudyForm(ModelForm):
    class Meta:
        model = Study
        fields = ["name", "description", "blank_identity", "open_to_lab"]
        widgets = {"description": forms.Textarea({"rows": 3})}


class SubjectForm(ModelForm):
    class Meta:
        model = Subject
        fields = ["code", "group", "age", "sex"]

    def clean_code(self) -> str:
        return _unused(
            self.instance.study.subjects.exclude(pk=self.instance.pk), code=self.cleaned_data["code"]
        )

    def clean_group(self) -> str:
        """`Control` beside `control` would make two groups."""
        others = self.instance.study.subjects.exclude(pk=self.instance.pk)
        known = others.filter(group__iexact=self.cleaned_data["group"]).first()
        return str(known.group if known else self.cleaned_data["group"])


class RecordingForm(ModelForm):
    class Meta:
        model = Recording
        fields = ["name", "subject", "night", "condition"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["subject"] = forms.ModelChoiceField(self.instance.study.subjects.all(), empty_label=None)

    def clean_name(self) -> str:
        return _unused(
            self.instance.study.recordings.exclude(pk=self.instance.pk), name=self.cleaned_data["name"]
        )

    def save(self, commit: bool = True) -> Recording:
        if "name" in self.changed_data:
            self.instance.rename_files(self.initial["name"])
        recording: Recording = super().save(commit)
        return recording


class OffsetForm(forms.Form):
    offset_s = forms.FloatField(required=False, min_value=-MAX_DURATION_S, max_value=MAX_DURATION_S)


def _unused(others: QuerySet[Any], **field: str) -> str:
    ((name, value),) = field.items()
    if others.filter(**field).exists():
        raise forms.ValidationError(f"This {name} is already used in the study.")
    return value


def save_and_log(form: ModelForm, user: User) -> Any:
    action = Action.SHARED if "open_to_lab" in form.changed_data else Action.CHANGED
    action = action if form.instance.pk else Action.CREATED
    thing = form.save()
    if form.has_changed():
        log(user, action, thing, changes_in(form))
    return thing
