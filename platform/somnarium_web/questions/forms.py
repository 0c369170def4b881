"""The form that puts a question. Its choices are what the study's measures have."""

from collections.abc import Iterable
from itertools import islice
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from django import forms
from django.http import QueryDict

from somnarium.analyses import ANALYSES
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.measures.table import design_columns
from somnarium.methods.statistics.effects import Term
from somnarium.pages.figures.theme import stage_title, stages_among
from somnarium.questions.question import MAIN, Question
from somnarium.questions.terms import MOST_LEVELS, term_of
from somnarium_web.questions.measure_boxes import AnalysisBoxes

_ONLY = "only-"


def query_of(question: Question) -> str:
    """The address's part that fills the form with this question. Names are short, since measures are many."""
    effect, _, within = question.effect.partition("*")
    nights = {_ONLY + column: values for column, values in question.nights.items()}
    lists = {"m": question.measures, "primary": question.primary, "covariates": question.covariates}
    lists |= {"stages": question.stages, "channels": question.channels}
    return urlencode({"effect": effect, "within": within, **lists, **nights}, doseq=True)


def _ticks(label: str, choices: Iterable[Any], help_text: str = "") -> forms.MultipleChoiceField:
    return forms.MultipleChoiceField(
        label=label,
        choices=list(choices),
        help_text=help_text,
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )


class QuestionForm(forms.Form):
    def __init__(self, measures: pd.DataFrame, query: QueryDict | None) -> None:
        super().__init__(query)
        nights = measures.drop_duplicates("recording")
        self.unreadable: list[str] = []
        terms = [term for name in design_columns(measures) if (term := self._term(name, nights[name]))]
        effects = [(term.name, _described(term)) for term in terms if len(term.levels) <= MOST_LEVELS]
        stages = stages_among(measures["stage"].unique())
        if len(stages) > 1:
            effects.append(("stage", "stage, within each night"))
        self.can_ask = bool(effects)
        self.fields["effect"] = forms.ChoiceField(label="Compare by", choices=effects)
        self.fields["within"] = forms.ChoiceField(
            label="In interaction with",
            choices=[("", "nothing"), *effects],
            required=False,
            help_text="Such as: does the condition act differently in the groups?",
        )
        self.fields["covariates"] = _ticks("Adjust for", ((term.name, term.name) for term in terms))
        self._add_measures(measures)
        if stages:
            self.fields["stages"] = _ticks(
                "Stages", ((own, stage_title(own)) for own in stages), "With none ticked, all."
            )
        if len(channels := [name for name in measures["channel"].unique() if name]) > 1:
            options = [(MAIN, "each night's main one"), *((name, name) for name in channels)]
            self.fields["channels"] = _ticks(
                "Channels", options, "With none ticked, all. Several give a scalp map."
            )
        for term in terms:
            levels = term.levels or [str(night) for night in sorted(nights["night"].dropna().unique())]
            if (term.levels or term.name == "night") and len(levels) <= MOST_LEVELS:
                self.fields[_ONLY + term.name] = _ticks(
                    f"Only with {term.name}", ((own, own) for own in levels)
                )
        names = [name for name, _ in effects]
        self.initial = {"channels": [MAIN], "m": list(measures["measure"][:1])}
        if (measures["measure"] == "total_sleep_min").any():
            self.initial["m"] = ["total_sleep_min"]
        if "group" in names:
            self.initial |= {"effect": "group", "within": "condition" if "condition" in names else ""}

    def _term(self, name: str, column: pd.Series) -> Term | None:
        """None for a column in which there is nothing to compare."""
        try:
            term = term_of(name, column)
        except InputError as error:
            self.unreadable.append(str(error))
            return None
        return term if pd.Series(term.values).nunique() > 1 else None

    def _add_measures(self, measures: pd.DataFrame) -> None:
        declared = measures.dropna(subset="value").drop_duplicates("measure")
        self._measures = [
            (
                ANALYSES[name].title if name in ANALYSES else name,
                own[["measure", "measure_title"]].to_numpy().tolist(),
            )
            for name, own in declared.groupby("analysis", sort=False)
        ]
        self.fields["m"] = _ticks("Measures", self._measures)
        self.fields["m"].required, self.fields["m"].error_messages["required"] = (
            True,
            "Choose at least one measure.",
        )
        self.fields["primary"] = _ticks(
            "Primary measures",
            self._measures,
            "The finding then draws on these alone, and is adjusted only over them. Name them before "
            "you look.",
        )

    def _by_analysis(self, name: str) -> list[AnalysisBoxes]:
        """The field's boxes under each analysis's title."""
        boxes = iter(self[name])
        return [AnalysisBoxes.of(title, islice(boxes, len(options))) for title, options in self._measures]

    @property
    def measure_boxes(self) -> list[AnalysisBoxes]:
        return self._by_analysis("m")

    @property
    def primary_boxes(self) -> list[AnalysisBoxes]:
        return self._by_analysis("primary")

    @property
    def narrowing(self) -> list[forms.BoundField]:
        return [
            self[name] for name in self.fields if name in ("stages", "channels") or name.startswith(_ONLY)
        ]

    @property
    def is_narrowed(self) -> bool:
        return any(field.value() and field.value() != [MAIN] for field in self.narrowing)

    def clean(self) -> dict[str, Any]:
        given = self.cleaned_data
        if given.get("effect") == given.get("within"):
            self.add_error("within", "Choose another column than the first, or nothing.")
        if MAIN in given.get("channels", []) and len(given["channels"]) > 1:
            self.add_error("channels", "Choose the main channel, or else channels by name.")
        # A filter that the study no longer offers must not be dropped in silence.
        if gone := [name for name in self.data if name.startswith(_ONLY) and name not in self.fields]:
            self.add_error(None, f"The nights can no longer be chosen by {gone[0].removeprefix(_ONLY)}.")
        return given

    @property
    def question(self) -> Question:
        given = self.cleaned_data
        return Question(
            effect="*".join(filter(None, [given["effect"], given["within"]])),
            measures=given["m"],
            nights={
                name.removeprefix(_ONLY): own for name, own in given.items() if name.startswith(_ONLY) and own
            },
            **{name: given.get(name, []) for name in ("covariates", "primary", "stages", "channels")},
        )


def _described(term: Term) -> str:
    return f"{term.name} ({listed(term.levels, most=3) or 'slope'})"


class TitleForm(forms.Form):
    title = forms.CharField(max_length=200)
