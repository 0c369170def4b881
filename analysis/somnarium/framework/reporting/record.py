"""What a finished run says of itself, kept so that no later version describes it in its own terms."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from somnarium.framework.analysis import PROVIDER
from somnarium.framework.inputs.preparation import preparation_sentences
from somnarium.framework.parameters import Parameters, choice_text
from somnarium.framework.running.steps import software_version
from somnarium.framework.trained import TrainedModel
from somnarium.pages.blocks import KeyNumber, Page


class Record(BaseModel):
    """A stored format. `sections` has each one's title by its key. `written_by` is a software version."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1
    written_by: str
    methods: str
    sections: dict[str, str]
    key_numbers: list[KeyNumber] = Field(default_factory=list)
    # None for a finding that an earlier version wrote.
    reservations: list[str] | None = None
    # Whether the site had "proposals" and "candidates" to offer. None where that must be worked out.
    offers: list[str] | None = None

    @classmethod
    def of(
        cls, page: Page, tables: Mapping[str, pd.DataFrame], seed: int, computed_by: str | None = None
    ) -> "Record":
        """`computed_by` is the version that did the run, if not this one."""
        software = f"The analysis was run in Somnarium {computed_by or software_version()}, with seed {seed}."
        if PROVIDER in tables:
            software += f" Its code came from the package {tables[PROVIDER]['package'][0]}."
        is_own = computed_by in (None, software_version())
        return cls(
            written_by=software_version(),
            methods=" ".join(filter(None, [page.methods, preparation_sentences(tables), software])),
            sections={section.key: section.title for section in page.sections},
            key_numbers=list(page.key_numbers) if is_own else [],
            reservations=list(page.reservations) if is_own else None,
        )


def described_parameters(declared: type[Parameters], values: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The title and text of each of a run's `values`, which are JSON data and need not be valid any more.

    >>> described_parameters(Parameters, {"seed": 3, "since_renamed": [1.5, 2.0]})
    [('since_renamed', '1.5, 2'), ('Seed', '3')]
    """
    described = []
    for name, value in reversed(list(values.items())):
        field = declared.model_fields.get(name)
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
