"""Decode text and numbers as people, Windows and spreadsheets write them."""

import math
import re
import unicodedata
from pathlib import Path

from somnarium.errors import InputError
from somnarium.reading.files.encodings import decode_file

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(
    r"[+-]?\d{1,3}(?P<group>[., '’])\d{3}((?P=group)\d{3})*(?!(?P=group))([.,]\d+)?", re.ASCII
)


def read_text(path: Path) -> str:
    """The file's text with plain line ends, or an error if it is not text."""
    return read_text_with_warnings(path)[0]


def read_text_with_warnings(path: Path) -> tuple[str, list[str]]:
    """The same, and a warning if its encoding had to be guessed."""
    try:
        text, guess = decode_file(path.read_bytes())
    except UnicodeDecodeError:
        text, guess = None, ""
    if text is None or re.search(r"[\x00-\x08\x0e-\x19]", text := text.rstrip("\x00\x1a")):
        raise InputError(
            "This is a binary file of a kind that Somnarium does not read. Export it as EDF or CSV."
        )
    if not text.strip("\ufeff \t\r\n"):
        raise InputError("The file is empty.")
    text = unicodedata.normalize("NFC", text)
    text = re.sub(r"\r*\n|\r", "\n", re.sub("[\ufeff\u200b]", "", text)).replace("\xa0", " ")
    if not guess:
        return text, []
    return text, [f"Its encoding was guessed to be {guess}. If letters look wrong, save it as UTF-8."]


def unguarded(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running the text as a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS) else cell


def number(text: str) -> float | None:
    """The finite number that `text` spells with either decimal mark, or None.

    >>> number("1,5"), number("1.234,5"), number("−3e2"), number("nan")
    (1.5, 1234.5, -300.0, None)
    """
    text = text.strip().translate(_FULL_WIDTH).replace("−", "-").replace("\u202f", " ")
    if not _NUMBER.fullmatch(text):
        if not (grouped := _GROUPED.fullmatch(text)):
            return None
        text = text.replace(grouped["group"], "")
    value = float(text.replace(",", "."))
    return value if math.isfinite(value) else None
