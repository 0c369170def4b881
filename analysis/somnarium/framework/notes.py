"""A note on a result is a code with fields. It becomes words here, and nothing reads those words back.

Each package keeps the wording of its notes in a file `notes.toml`, with one table for each code:

    [too_slow_for_spectra]
    level = "warning"
    text = "{{ channel }} has no spectra, being sampled at {{ rate_hz|g }} Hz."

The level is "note" unless it is given. A note with one of the `PRIVATE_FIELDS` also needs a wording
`without_names`, for reports that leave out single subjects.
"""

import json
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

import jinja2
import numpy as np
import pandas as pd

from somnarium.basics import words
from somnarium.pages import numbers
from somnarium.pages.blocks import Text
from somnarium.pages.figures.theme import stage_title

Level = Literal["failed", "warning", "note"]
# The name of a result's table of notes.
NOTES = "notes"
NOTE_COLUMNS = ["level", "text", "code", "fields", "text_without_names"]
# These fields name single subjects, or hold free text that may.
PRIVATE_FIELDS = frozenset({"recordings", "subject", "subjects", "message"})

_TEMPLATES = jinja2.Environment(undefined=jinja2.StrictUndefined)
_TEMPLATES.filters |= {
    "capitalised": words.capitalised,
    "counted": words.counted,
    "duration": words.duration_text,
    "g": "{:g}".format,
    "in_a_sentence": words.in_a_sentence,
    "listed": words.listed,
    "percent": "{:.0%}".format,
    "plain": numbers.plain,
    "quoted": words.quoted,
    "stage": stage_title,
    "thousands": "{:,}".format,
    "two_places": numbers.two_places,
}


@dataclass(frozen=True)
class Note:
    """One remark on a result. `fields` is JSON, so that a note can be hashed and stored in a table."""

    level: Level
    text: str
    code: str
    fields: str
    text_without_names: str

    def about(self, field: str, names: Iterable[str], most: int) -> "Note":
        """Return the same note, said of some channels or measures, whose names then come first."""
        names = list(names)
        opening = f"{words.listed(names, most)}: "
        return replace(
            self,
            text=opening + words.in_a_sentence(self.text),
            fields=_as_json({**json.loads(self.fields), field: names}),
            text_without_names=opening + words.in_a_sentence(self.text_without_names),
        )


def make_note(code: str, /, level: Level | None = None, **fields: object) -> Note:
    """Return the note that this code and these fields stand for. A `level` overrules the code's own.

    >>> make_note("saturated_epochs_kept", n_epochs=3).text[:45]
    'The amplifier seems to saturate in 3 epochs. '
    """
    wording, stored = catalogue()[code], _as_json(fields)
    values = json.loads(stored)
    text = _template(wording["text"]).render(values)
    is_private = not PRIVATE_FIELDS.isdisjoint(fields)
    without_names = _template(wording["without_names"]).render(values) if is_private else text
    return Note(level or wording.get("level", "note"), text, code, stored, without_names)


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    """Return the wording of every note of the engine, by its code."""
    wordings: dict[str, dict[str, Any]] = {}
    for path in sorted(Path(__file__).parents[1].rglob("notes.toml")):
        found = tomllib.loads(path.read_text("utf-8"))
        assert wordings.keys().isdisjoint(found), f"{path} repeats a code of another package."
        wordings |= found
    return wordings


def notes_table(notes: Iterable[tuple[str, Note]], first_column: str = "recording") -> pd.DataFrame:
    """Return one row for each note. Each comes with what it is about, which may be an empty text."""
    rows = [(about, *(getattr(note, name) for name in NOTE_COLUMNS)) for about, note in notes]
    return pd.DataFrame(rows, columns=[first_column, *NOTE_COLUMNS], dtype=str)


def notes_in(table: pd.DataFrame) -> list[Note]:
    """Return the rows of a `notes_table` as notes again."""
    return [Note(*row) for row in table[NOTE_COLUMNS].itertuples(index=False)]


def note_block(note: Note) -> Text:
    """Return the note as a paragraph of a section."""
    if note.text_without_names == note.text:
        return Text(note.text, warning=note.level != "note")
    return Text(note.text, note.level != "note", single_subjects=True, without_names=note.text_without_names)


@cache
def _template(source: str) -> jinja2.Template:
    # A long wording is broken over lines in its file, and is one line on the page.
    return _TEMPLATES.from_string(" ".join(source.split()))


def _as_json(fields: Mapping[str, object]) -> str:
    return json.dumps(fields, ensure_ascii=False, default=_as_plain_data)


def _as_plain_data(value: Any) -> object:
    return value.item() if isinstance(value, np.generic) else list(value)
