"""Overwrite a text wherever a file holds it as text. The samples are never touched."""

import re
import shutil
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path

from somnarium.reading.files.sniffing import container_of
from somnarium.reading.recordings.header import PATIENT_FIELD, RECORDING_FIELD, read_header
from somnarium.reading.recordings.packed import Packed, write_description

_TEXT_FILES = (".vhdr", ".vmrk", ".lay", ".LOG", ".PNT", ".xml")
_LETTERS = {"utf-8": rb"[a-z]", "cp1252": rb"[a-z]", "utf-16-le": rb"[a-z]\0"}


def copy_without(text: str, source: Path, target: Path, labels: Iterable[str] = ()) -> None:
    """With an X for each of its bytes, in any letter case. A workbook is copied as it is.

    It goes as a whole word, and with any longer word that holds it in `labels` or in the patient's field.
    So Mark goes, while MarkerFile stays and the file can still be read.
    """
    words = _words(text, source, labels)
    shutil.copyfile(source, target)
    with target.open("r+b") as file:
        for first, size in _text_regions(source):
            file.seek(first)
            if (after := _overwritten(before := file.read(size), words)) != before:
                file.seek(first)
                file.write(after)
        if container_of(source) == "packed":
            description, pattern = Packed(source).description, _in_labels(words)
            marks = [(at_s, for_s, pattern.sub("X", label)) for at_s, for_s, label in description.annotations]
            write_description(file, description.model_copy(update={"annotations": marks}))


def holds_text(text: str, path: Path, labels: Iterable[str] = ()) -> bool:
    """Whether `copy_without` would change anything."""
    words = _words(text, path, labels)
    with path.open("rb") as file:
        for first, size in _text_regions(path):
            file.seek(first)
            if _overwritten(region := file.read(size), words) != region:
                return True
    marks = Packed(path).annotations() if container_of(path) == "packed" else []
    return any(_in_labels(words).search(label) for _, _, label in marks)


def _words(text: str, path: Path, labels: Iterable[str]) -> frozenset[str]:
    holders = list(labels)
    if container_of(path) == "edf":
        with path.open("rb") as file:
            holders.append(file.read(PATIENT_FIELD.stop)[PATIENT_FIELD].decode("latin-1"))
    longer = re.findall(rf"(?i)[a-z]*{re.escape(text)}[a-z]*", "\n".join(holders))
    return frozenset([text, *longer])


def _in_labels(words: frozenset[str]) -> re.Pattern[str]:
    return re.compile(rf"(?i)(?<![a-z])(?:{'|'.join(map(re.escape, sorted(words)))})(?![a-z])")


def _overwritten(data: bytes, words: frozenset[str]) -> bytes:
    return _spellings(words).sub(lambda match: re.sub(rb"[^\0]", b"X", match[0]), data)


@lru_cache(maxsize=1)
def _spellings(words: frozenset[str]) -> re.Pattern[bytes]:
    spellings = {own for word in words for own in (word, word.upper(), word.lower(), word.title())}
    whole_words = {
        b"(?<!%s)%s(?!%s)" % (letter, re.escape(spelling.encode(encoding)), letter)
        for spelling in spellings
        for encoding, letter in _LETTERS.items()
        if spelling.encode(encoding, "ignore").decode(encoding) == spelling
    }
    return re.compile(b"|".join(sorted(whole_words)), re.IGNORECASE)


def _text_regions(path: Path) -> Iterator[tuple[int, int]]:
    """The first byte and the size of each."""
    container = container_of(path)
    if container == "text":
        yield 0, path.stat().st_size
    if container == "packed":
        description = Packed(path).description
        places = description.first_bytes[len(description.signals) :]
        for (name, size), first in zip(description.originals, places, strict=False):
            if name.endswith(_TEXT_FILES):
                yield first, size
    if container == "edf":
        header = read_header(path)
        yield PATIENT_FIELD.start, RECORDING_FIELD.stop - PATIENT_FIELD.start
        for signal in (own for own in header.signals if own.holds_annotations):
            for record in range(header.n_records):
                first = header.data_offset + record * header.record_bytes + signal.first_byte
                yield first, signal.samples_per_record * header.sample_bytes
