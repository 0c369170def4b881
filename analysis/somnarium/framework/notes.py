"""A result's table of notes, as a page and a terminal show it."""

import re
from collections import defaultdict

import pandas as pd
from markupsafe import Markup

from somnarium.basics.words import listed
from somnarium.pages.html import TEMPLATES


def grouped_notes(notes: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Level, recordings and text, the gravest first. A note that several recordings share is given once."""
    notes = notes.assign(text=with_counts_joined(notes["text"].tolist()))
    return [
        (level, listed(filter(None, group["recording"]), most=6), text)
        for level in ("failed", "warning", "note")
        for text, group in notes[notes["level"] == level].groupby("text", sort=False)
    ]


def with_counts_joined(texts: list[str]) -> list[str]:
    """Many notes that differ only in a count of epochs become one. The table of notes keeps each.

    >>> set(with_counts_joined([f"It saturates in {n} epochs." for n in (2, 66, "1,200", 8)]))
    {'It saturates in 2 to 1,200 epochs.'}
    """
    counts = defaultdict(list)
    matches = [re.fullmatch(r"(\D* in )([\d,]+) epochs?(\D*)", text) for text in texts]
    for match in filter(None, matches):
        counts[match[1], match[3]].append(int(match[2].replace(",", "")))

    def joined(match: re.Match[str]) -> str:
        own = counts[match[1], match[3]]
        return f"{match[1]}{min(own):,} to {max(own):,} epochs{match[3]}" if len(set(own)) > 3 else match[0]

    return [joined(match) if match else text for text, match in zip(texts, matches, strict=True)]


def notes_html(notes: pd.DataFrame) -> Markup:
    """Failures, warnings and what was left out."""
    return Markup(TEMPLATES.get_template("notes.html").render(notes=grouped_notes(notes)))
