"""A result's table of notes, counted by cause, as a page and a terminal show it."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from somnarium.basics.words import counted, listed
from somnarium.pages.html import TEMPLATES

_LEVELS = {"failed": "failure", "warning": "warning", "note": "note"}
# What differs between notes of one cause: a length of time, or a word with a digit, as a count or a channel
# has.
_PARTICULAR = re.compile(r"(\d+ (?:h|min)(?: \d+ (?:min|s))?\b|\b[\w-]*\d(?:[\w.,:-]*\w)?)")


@dataclass(frozen=True)
class Cause:
    """`notes` has each one's recording, which may be empty, and its text."""

    level: str
    notes: list[tuple[str, str]]

    @property
    def recordings(self) -> list[str]:
        return list(dict.fromkeys(recording for recording, _ in self.notes if recording))

    @property
    def variants(self) -> dict[str, str]:
        """For each distinct text, the recordings that have it."""
        recordings = defaultdict(list)
        for recording, text in self.notes:
            recordings[text].append(recording)
        return {text: listed(filter(None, own), most=200) for text, own in recordings.items()}

    @property
    def text(self) -> str:
        """One sentence for all.

        >>> Cause("note", [("a", "C3 is flat in 1,200 epochs."), ("b", "C4 is flat in 1 epoch.")]).text
        'C3/C4 is flat in 1–1,200 epochs.'
        """
        texts = [text for _, text in self.notes]
        if len(set(map(_wording, texts))) > 1:
            texts = list(map(_headline, texts))
        pieces = zip(*map(_PARTICULAR.split, texts), strict=True)
        return "".join(_spanned(own) if place % 2 else max(own, key=len) for place, own in enumerate(pieces))


def _headline(text: str) -> str:
    """Without a closing list of counts, such as the reasons for which epochs were left out.

    >>> _headline("EEG: 3 of 9 epochs left out: 1 flat and 2 clipped."), _headline("EEG: 3 epochs are flat.")
    ('EEG: 3 of 9 epochs left out.', 'EEG: 3 epochs are flat.')
    """
    return re.sub(r"(?<=left out): \d[^.:]*\.$", ".", text)


def _wording(text: str) -> tuple[str, ...]:
    return tuple(re.sub(r"s\b", "", piece) for piece in _PARTICULAR.split(text)[::2])


def _spanned(particulars: tuple[str, ...]) -> str:
    distinct = list(dict.fromkeys(particulars))
    sizes = {own: _size(own) for own in distinct}
    if len(distinct) == 1 or None in sizes.values():
        return "/".join(distinct[:3]) + ("/…" if len(distinct) > 3 else "")
    least, *_, most = sorted(distinct, key=lambda own: sizes[own] or 0)
    return f"{least} to {most}" if " " in least + most else f"{least}–{most}"


def _size(particular: str) -> float | None:
    if parts := re.findall(r"(\d+) (h|min|s)", particular):
        return float(sum(int(amount) * {"h": 3600, "min": 60, "s": 1}[unit] for amount, unit in parts))
    return float(particular.replace(",", "")) if re.fullmatch(r"[\d,]+(\.\d+)?", particular) else None


def causes_of(notes: pd.DataFrame) -> list[Cause]:
    """The gravest first, and of one level those about the whole result before those about nights.

    Notes have one cause if they differ only in numbers, channels, plurals and a closing list.
    """
    by_cause = defaultdict(list)
    for level, recording, text in notes[["level", "recording", "text"]].itertuples(index=False):
        by_cause[level, *_wording(_headline(text))].append((recording, text))
    causes = [Cause(key[0], own) for key, own in by_cause.items()]
    return sorted(causes, key=lambda cause: (list(_LEVELS).index(cause.level), bool(cause.recordings)))


def grouped_notes(notes: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Level, recordings and text, for a terminal. A few variants of a cause are each given in full."""
    lines = []
    for cause in causes_of(notes):
        variants = cause.variants if len(cause.variants) <= 3 else {cause.text: ""}
        for text in variants:
            recordings = [name for name, own in cause.notes if name and (own == text or len(variants) == 1)]
            lines.append((cause.level, listed(dict.fromkeys(recordings), most=6), text))
    return lines


def notes_html(notes: pd.DataFrame, *, is_open: bool = False) -> Markup:
    """One line that counts them and quotes the gravest, and opens to the rest. Failures always show."""
    causes = causes_of(notes)
    counts = [
        (level, counted(n, _LEVELS[level])) for level, n in Counter(own.level for own in causes).items()
    ]
    return Markup(TEMPLATES.get_template("notes.html").render(causes=causes, counts=counts, is_open=is_open))
