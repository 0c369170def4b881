"""The form that starts a run, made from the analysis's own parameters."""

import types
import typing
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal

from annotated_types import Ge, Gt, Le, Lt
from django import forms
from django.db.models import QuerySet
from django.http import QueryDict
from django.utils.html import escape
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from somnarium.framework.analysis import Analysis
from somnarium.framework.parameters import Advanced, Parameters, choice_text, has_one_value
from somnarium_web.archive.models import Recording, Study
from somnarium_web.runs.models import SavedModel
from somnarium_web.runs.scope import Scope, eligible


class RunForm(forms.Form):
    parameters: Parameters

    def __init__(
        self,
        study: Study,
        analysis: Analysis[Any],
        models: QuerySet[SavedModel],
        data: QueryDict | None,
        initial: Mapping[str, Any],
    ) -> None:
        """`models` are all that the user may see, in any study."""
        self._study = study
        self._analysis, self.offered = analysis, eligible(study, analysis)
        self._declared: dict[str, FieldInfo] = {
            name: field
            for name, field in analysis.parameters.model_fields.items()
            if not has_one_value(field)
        }
        defaults = analysis.parameters.checked({}).model_dump(mode="json")
        super().__init__(data, initial={"recordings": self.offered, **defaults, **initial})
        for name, declared in self._declared.items():
            if name == "model":
                field: forms.Field = forms.ModelChoiceField(
                    models.filter(analysis_name=analysis.name).defer("text"),
                    required=False,
                    empty_label="none",
                )
            else:
                field = _channel_field(study, self.offered) if name == "channels" else _field(declared)
            field.label, field.help_text = declared.title or name, escape(declared.description or "")
            self.fields[name] = field
        if analysis.needs != "nothing":
            self.fields["recordings"] = forms.ModelMultipleChoiceField(
                self.offered,
                widget=forms.CheckboxSelectMultiple,
                error_messages={"required": "Choose at least one recording."},
            )
        for name, column in (("groups", "subject__group"), ("conditions", "condition")):
            levels = sorted(set(self.offered.values_list(column, flat=True)) - {""})
            if len(levels) > 1:
                self.fields[name] = forms.MultipleChoiceField(
                    label=f"Only these {name}",
                    required=False,
                    choices=[(level, level) for level in levels],
                    widget=forms.CheckboxSelectMultiple,
                )

    @property
    def scope(self) -> Scope:
        return Scope(
            groups=self.cleaned_data.get("groups", []), conditions=self.cleaned_data.get("conditions", [])
        )

    @property
    def main_fields(self) -> list[forms.BoundField]:
        return [
            self[name]
            for name, own in self._declared.items()
            if Advanced not in own.metadata and name != "channels"
        ]

    @property
    def advanced_fields(self) -> list[forms.BoundField]:
        return [self[name] for name, own in self._declared.items() if Advanced in own.metadata]

    def clean(self) -> dict[str, Any]:
        if not self.errors:
            values = {name: value for name, value in self.cleaned_data.items() if name in self._declared}
            if saved := values.get("model"):
                values["model"] = saved.model_for(self._study)
            # An empty box means none where that is allowed, and otherwise the default.
            given = {n: v for n, v in values.items() if v not in (None, "") or _options(self._declared[n])[1]}
            try:
                self.parameters = self._analysis.parameters.model_validate(
                    {n: None if v == "" else v for n, v in given.items()}
                )
            except ValidationError as error:
                for problem in error.errors():
                    name = str(problem["loc"][0]) if problem["loc"] else None
                    self.add_error(name, f"{problem['msg'].removeprefix('Value error, ').rstrip('.')}.")
        return self.cleaned_data


def _options(declared: FieldInfo) -> tuple[Any, bool]:
    """The parameter's type, and whether it may also be None."""
    annotation = declared.annotation
    if typing.get_origin(annotation) in (typing.Union, types.UnionType):
        return typing.get_args(annotation)[0], type(None) in typing.get_args(annotation)
    return annotation, False


class _CommaSeparated(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return ", ".join(map(str, value)) if isinstance(value, list | tuple) else value


def _field(declared: FieldInfo) -> forms.Field:
    kind, optional = _options(declared)
    if kind is bool:
        return forms.BooleanField(required=False)
    if kind in (int, float):
        lowest = next(
            (b.ge if isinstance(b, Ge) else b.gt for b in declared.metadata if isinstance(b, Ge | Gt)), None
        )
        highest = next(
            (b.le if isinstance(b, Le) else b.lt for b in declared.metadata if isinstance(b, Le | Lt)), None
        )
        number: Any = forms.IntegerField if kind is int else forms.FloatField
        field: forms.Field = number(required=False, min_value=lowest, max_value=highest)
        return field
    if typing.get_origin(kind) is Literal:
        return _one_of(typing.get_args(kind), optional)
    if typing.get_origin(kind) is tuple and typing.get_origin(item := typing.get_args(kind)[0]) is Literal:
        return forms.MultipleChoiceField(
            required=False, choices=_choices(typing.get_args(item)), widget=forms.CheckboxSelectMultiple
        )
    return _CommaSeparated(required=False, max_length=2000)


def _choices(values: tuple[Any, ...]) -> list[tuple[str, str]]:
    return [(str(value), choice_text(value)) for value in values]


def _one_of(values: tuple[Any, ...], optional: bool) -> forms.Field:
    by_text = {str(value): value for value in values}
    choices = [("", "none"), *_choices(values)] if optional else _choices(values)
    return forms.TypedChoiceField(required=False, choices=choices, coerce=by_text.get)


def _channel_field(study: Study, recordings: QuerySet[Recording]) -> forms.Field:
    """The study's channels, EEG and EOG first, with a count where some recordings lack one."""
    with_signals = [recording for recording in recordings if recording.sha256]
    counts = Counter(
        (channel.name, channel.kind) for recording in with_signals for channel in recording.channels
    )
    choices = {name: f"{name} (derived)" for name in study.derivations}
    for (name, _), count in sorted(
        counts.items(), key=lambda item: (item[0][1] != "EEG", item[0][1] != "EOG", -item[1])
    ):
        choices[name] = name if count == len(with_signals) else f"{name} (in {count} of {len(with_signals)})"
    return forms.MultipleChoiceField(
        required=False, choices=list(choices.items()), widget=forms.CheckboxSelectMultiple
    )
