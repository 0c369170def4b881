"""A result's notes, grouped by their cause, as a page and a terminal show them."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from somnarium.basics.words import counted, listed
from somnarium.pages.html import TEMPLATES

_LEVELS = {"failed": "failure", "warning": "warning", "note": "note"}
_MOST_IN_FULL = 3


@dataclass(frozen=True)
class Cause:
    """Notes that say the same kind of thing. `notes` has each one's recording, or none, and its text."""

    level: str
    notes: list[tuple[str, str]]

    @property
    def recordings(self) -> list[str]:
        return list(dict.fromkeys(recording for recording, _ in self.notes if recording))

    @property
    def variants(self) -> dict[str, list[str]]:
        """Return each distinct text, with the recordings that have it."""
        recordings = defaultdict(list)
        for recording, text in self.notes:
            recordings[text].append(recording)
        return {text: list(filter(None, names)) for text, names in recordings.items()}

    @property
    def text(self) -> str:
        """Return one line for all its notes. Where they differ, the first one serves as an example.

        >>> Cause("note", [("a", "C3 is flat in 9 epochs."), ("b", "C4 is flat in 1 epoch.")]).text
        'C3 is flat in 9 epochs. (This is one of 2 such notes.)'
        """
        first, *others = self.variants
        return f"{first} (This is one of {len(self.notes):,} such notes.)" if others else first


def causes_of(notes: pd.DataFrame) -> list[Cause]:
    """Return the causes, the most serious first. Of one level, those about the whole result come first.

    Notes about single recordings or subjects have one cause if they have one code. `notes` needs the
    columns recording, level and text, and may have code and fields.
    """
    by_cause = defaultdict(list)
    for note in notes.to_dict("records"):
        is_about_one = bool(note["recording"]) or "subject" in json.loads(note.get("fields", "{}"))
        code = note.get("code", "") if is_about_one else ""
        by_cause[note["level"], code or note["text"]].append((note["recording"], note["text"]))
    causes = [Cause(level, members) for (level, _), members in by_cause.items()]
    return sorted(causes, key=lambda cause: (list(_LEVELS).index(cause.level), bool(cause.recordings)))


def grouped_notes(notes: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Return the level, recordings and text of each line for a terminal."""
    lines = []
    for cause in causes_of(notes):
        variants = cause.variants if len(cause.variants) <= _MOST_IN_FULL else {cause.text: cause.recordings}
        lines += [(cause.level, listed(names, most=6), text) for text, names in variants.items()]
    return lines


def notes_html(notes: pd.DataFrame, *, is_open: bool = False) -> Markup:
    """Return one line that counts the notes and quotes the most serious, and that opens to the rest."""
    causes = causes_of(notes)
    levels = Counter(cause.level for cause in causes)
    counts = [(level, counted(count, _LEVELS[level])) for level, count in levels.items()]
    template = TEMPLATES.get_template("notes.html")
    return Markup(template.render(causes=causes, counts=counts, is_open=is_open, listed=listed))
