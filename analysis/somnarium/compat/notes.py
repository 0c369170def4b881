"""Give codes to the notes that releases 0.1.0 and 0.2.0 stored as sentences alone."""

import re

import pandas as pd

# What differs between notes of one cause: a length of time, or a word with a digit, such as a count or C3.
_PARTICULAR = re.compile(r"\d+ (?:h|min)(?: \d+ (?:min|s))?\b|\b[\w-]*\d(?:[\w.,:-]*\w)?")
_CLOSING_COUNTS = re.compile(r"(?<=left out): \d[^.:]*\.$")


def with_codes(notes: pd.DataFrame) -> pd.DataFrame:
    """Return the table with today's columns. Notes share a code if they differ only in their particulars.

    >>> texts = ["1 of 9 epochs left out: 1 flat.", "3 of 7 epochs left out: 3 clipped.", "No EOG."]
    >>> with_codes(pd.DataFrame({"text": texts}))["code"].factorize()[0].tolist()
    [0, 0, 1]
    """
    return notes.assign(code=notes["text"].map(_wording), fields="{}", text_without_names=notes["text"])


def _wording(text: str) -> str:
    without_particulars = _PARTICULAR.sub("#", _CLOSING_COUNTS.sub(".", text))
    return re.sub(r"s\b", "", without_particulars)
