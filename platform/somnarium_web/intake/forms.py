"""The form on which a sender corrects and confirms a batch."""

import hashlib
from dataclasses import dataclass
from typing import Any

from django import forms
from django.http import QueryDict

from somnarium.basics.words import listed, quoted
from somnarium.pages.figures.theme import stage_title
from somnarium.reading.scorings.codes import CodesNeededError, code_key, likeliest_codes
from somnarium.reading.scorings.reading import ColumnNeededError
from somnarium.reading.scorings.stages import STAGES
from somnarium.reading.scorings.vocabulary import labels_in
from somnarium_web.intake.batch import Batch
from somnarium_web.intake.placing import Item
from somnarium_web.intake.vocabulary import LabelsForm

_MAX_CODES = 40
# A change to a control of this class draws the page again.
_UPDATES = {"class": "updates"}


class ItemForm(forms.Form):
    shown = forms.BooleanField(widget=forms.HiddenInput, initial=True)
    include = forms.BooleanField(required=False, widget=forms.CheckboxInput(_UPDATES))
    target = forms.CharField(required=False, widget=forms.Select(_UPDATES), strip=False)
    subject = forms.CharField(required=False, max_length=100)
    night = forms.IntegerField(required=False, min_value=0, max_value=9999)
    condition = forms.CharField(required=False, max_length=100)
    column = forms.CharField(required=False, widget=forms.Select(_UPDATES), strip=False)


@dataclass(frozen=True)
class Row:
    item: Item
    form: ItemForm

    @property
    def problem(self) -> str:
        """The engine's two questions name flags of the command line, which this page has boxes for."""
        if isinstance(self.item.problem, ColumnNeededError):
            return f"{self.item.problem.reason}. Choose which to take."
        if isinstance(self.item.problem, CodesNeededError):
            unknown = listed(map(quoted, self.item.problem.unknown), most=8)
            return f"{self.item.problem.explanation} Say above which stage is meant by {unknown}.".strip()
        return str(self.item.problem or "")


class Review:
    """Applies a posted form to the batch. A file or code that the sender was not shown is never confirmed."""

    def __init__(self, batch: Batch, posted: QueryDict) -> None:
        self.batch = batch
        self.complete = True
        self.rows = [Row(item, self._item_form(item, posted)) for item in batch.items]
        self.coded = batch.needing_codes()
        self.scheme, proposed = likeliest_codes([error for _, error in self.coded])
        self.settings = self._settings_form(proposed, posted)
        values = self.settings.cleaned_data if self.settings.is_valid() else self.settings.initial
        self.complete &= self.settings.is_valid()
        self.codes = {code: stage for code, name in self._code_fields.items() if (stage := values[name])}
        batch.interpret(self.codes, values.get("epoch_s"))
        self.labels = LabelsForm(batch.study, labels_in(batch.events), posted)

        targets = [(name, name) for name in batch.targets]
        for row in self.rows:
            own = {"recording": "A recording of its own", "scoring": "No recording"}.get(
                row.item.found.kind, "Choose…"
            )
            others = [
                choice for choice in targets if not (row.item.makes_recording and choice[0] == row.item.name)
            ]
            row.form.fields["target"].widget.choices = [("", own), *others]
            row.form.fields["column"].widget.choices = [
                ("", "Choose…"),
                *((n, n) for n in row.item.found.timelines),
            ]
        # Each file stands under the recording that it belongs to.
        self.rows.sort(key=lambda row: (row.item.target or row.item.name, not row.item.makes_recording))

    @property
    def can_be_confirmed(self) -> bool:
        return (
            self.complete
            and bool(self.batch.included)
            and not any(item.problem for item in self.batch.included)
        )

    @property
    def asks_epoch_length(self) -> bool:
        timelines = (timeline for item in self.batch.included for timeline in item.found.timelines.values())
        return any(timeline.timing == "epochs" and not timeline.epoch_s for timeline in timelines)

    @property
    def code_fields(self) -> list[forms.BoundField]:
        return [self.settings[name] for name in self._code_fields.values()]

    def _item_form(self, item: Item, posted: QueryDict) -> ItemForm:
        prefix, names = (
            f"file-{item.upload.pk}",
            ("include", "target", "subject", "night", "condition", "column"),
        )
        form = ItemForm(
            posted if f"{prefix}-shown" in posted else None,
            prefix=prefix,
            initial={n: getattr(item, n) for n in names},
        )
        for name in names:
            form.fields[name].widget.attrs["aria-label"] = f"{name.capitalize()} of {item.upload.name}"
        if form.is_valid():
            for name in names:
                setattr(item, name, form.cleaned_data[name])
            item.target, item.column = item.target if item.can_be_attached else "", item.column or None
        self.complete &= form.is_valid()
        return form

    def _settings_form(self, proposed: dict[str, str], posted: QueryDict) -> forms.Form:
        unknown = dict.fromkeys(code_key(label) for _, error in self.coded for label in error.unknown)
        ordered = [code for code in dict.fromkeys([*proposed, *unknown]) if code in unknown][:_MAX_CODES]
        # A label may be any text, and a field's name may not.
        self._code_fields = {
            code: f"code-{code if code in proposed else hashlib.sha256(code.encode()).hexdigest()[:12]}"
            for code in ordered
        }
        initial: dict[str, Any] = {name: proposed.get(code, "") for code, name in self._code_fields.items()}
        if any(error.explanation for _, error in self.coded):  # No scheme of ours fits such a scoring.
            initial = dict.fromkeys(initial, "")
        initial["epoch_s"] = None
        answers = initial | {name: posted[name] for name in initial if name in posted}
        self.complete &= all(name in posted for name in self._code_fields.values())
        form = forms.Form(answers, initial=initial)
        for code, name in self._code_fields.items():
            choices = [("", "Choose…"), *((stage, stage_title(stage)) for stage in STAGES)]
            form.fields[name] = forms.ChoiceField(
                label=code, choices=choices, required=False, widget=forms.Select(_UPDATES)
            )
        form.fields["epoch_s"] = forms.FloatField(required=False, min_value=1, max_value=30)
        form.fields["epoch_s"].widget.attrs |= {"placeholder": "30", **_UPDATES}
        return form
