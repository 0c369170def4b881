"""Decode text and numbers as people, Windows and spreadsheets write them."""

import codecs
import math
import re
import unicodedata
from pathlib import Path

from somnarium.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(
    r"[+-]?\d{1,3}(?P<group>[., '’])\d{3}((?P=group)\d{3})*(?!(?P=group))([.,]\d+)?", re.ASCII
)


def decode(raw: bytes) -> str:
    """UTF-8, with any byte that is not valid there taken as Western European."""
    return raw.decode("utf-8", errors="surrogateescape").translate(_WESTERN)


def read_text(path: Path) -> str:
    """The file's text with plain line ends, or an error if it is not text."""
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 3:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding) if encoding else decode(raw)
    except UnicodeDecodeError:
        text = None
    if text is None or re.search(r"[\x00-\x08\x0e-\x19]", text := text.rstrip("\x00\x1a")):
        raise InputError(
            "This is a binary file of a kind that Somnarium does not read. Export it as EDF or CSV."
        )
    if not text.strip("\ufeff \t\r\n"):
        raise InputError("The file is empty.")
    text = unicodedata.normalize("NFC", text)
    return re.sub(r"\r*\n|\r", "\n", re.sub("[\ufeff\u200b]", "", text)).replace("\xa0", " ")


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
