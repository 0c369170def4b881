"""What a finished run says of itself, kept so that no later version describes it in its own terms."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field

from somnarium.framework.analysis import PROVIDER, Analysis, Result
from somnarium.framework.inputs.preparation import preparation_sentences
from somnarium.framework.parameters import Parameters, choice_text, has_one_value
from somnarium.framework.running.steps import software_version
from somnarium.framework.trained import TrainedModel
from somnarium.pages.blocks import Finding, KeyNumber, Page


class Record(BaseModel):
    """A stored format. `sections` has each one's title by its key. `written_by` is a software version.

    `compat.records` reads format 1.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[2] = 2
    written_by: str
    finding: Finding
    methods: str
    # The same paragraph without the free text that members gave as reasons, which may name a subject.
    methods_without_names: str
    sections: dict[str, str]
    key_numbers: list[KeyNumber] = Field(default_factory=list)
    # Whether its blocks and notes can be relied on to say when they are about single subjects.
    marks_single_subjects: bool
    # Whether the site had "proposals" and "candidates" to offer. None where that must be worked out.
    offers: list[str] | None = None

    @classmethod
    def of(cls, analysis: Analysis[Any], result: Result[Any], page: Page) -> "Record":
        """Return the record of a result that this version has just computed and presented."""
        software = software_sentence(software_version(), result.parameters.seed)
        if PROVIDER in result.tables:
            software += f" Its code came from the package {result.tables[PROVIDER]['package'][0]}."

        def methods(*, with_reasons: bool) -> str:
            preparation = preparation_sentences(result.tables, with_reasons=with_reasons)
            return " ".join(filter(None, [page.methods, preparation, software]))

        return cls(
            written_by=software_version(),
            finding=page.whole_finding,
            methods=methods(with_reasons=True),
            methods_without_names=methods(with_reasons=False),
            sections={section.key: section.title for section in page.sections},
            key_numbers=list(page.key_numbers),
            marks_single_subjects=analysis.marks_single_subjects,
        )


def software_sentence(version: str, seed: int) -> str:
    """Return the last sentence of a methods paragraph."""
    return f"The analysis was run in Somnarium {version}, with seed {seed}."


def described_parameters(declared: type[Parameters], values: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The title and text of each of a run's `values`, which are JSON data and need not be valid any more.

    >>> described_parameters(Parameters, {"seed": 3, "since_renamed": [1.5, 2.0]})
    [('since_renamed', '1.5, 2'), ('Seed', '3')]
    """
    described = []
    for name, value in reversed(list(values.items())):
        field = declared.model_fields.get(name)
        if field and has_one_value(field):
            continue
        title, is_choice = (field.title, _has_choices(field.annotation)) if field else (name, False)
        described.append((title or name, _text(value, is_choice)))
    return described


def _text(value: object, is_choice: bool) -> str:
    """Any text but a fixed choice is the user's own, and stays as it is."""
    if isinstance(value, list):
        return ", ".join(_text(item, is_choice) for item in value) or "default"
    if isinstance(value, dict):
        return str(TrainedModel.model_validate(value))
    if value in (None, ""):
        return "none" if value is None else "default"
    if is_choice or isinstance(value, bool):
        return choice_text(value)
    return f"{value:g}" if isinstance(value, float) else str(value)


def _has_choices(kind: object) -> bool:
    return get_origin(kind) is Literal or any(map(_has_choices, get_args(kind)))
