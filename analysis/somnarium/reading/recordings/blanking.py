"""Overwrite a text wherever a file holds it as text. The samples are never touched."""

import re
import shutil
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from somnarium.reading.files.sniffing import container_of
from somnarium.reading.recordings.header import PATIENT_FIELD, RECORDING_FIELD, read_header
from somnarium.reading.recordings.packed import Packed, write_description

_TEXT_FILES = (".vhdr", ".vmrk", ".lay", ".LOG", ".PNT", ".xml")


def copy_without(text: str, source: Path, target: Path) -> None:
    """With an X for each of its bytes, in any letter case. A workbook is copied as it is."""
    shutil.copyfile(source, target)
    with target.open("r+b") as file:
        for first, size in _text_regions(source):
            file.seek(first)
            if (after := _overwritten(before := file.read(size), text)) != before:
                file.seek(first)
                file.write(after)
        if container_of(source) == "packed":
            description, pattern = Packed(source).description, re.compile(re.escape(text), re.IGNORECASE)
            marks = [(at_s, for_s, pattern.sub("X", label)) for at_s, for_s, label in description.annotations]
            write_description(file, description.model_copy(update={"annotations": marks}))


def holds_text(text: str, path: Path) -> bool:
    with path.open("rb") as file:
        for first, size in _text_regions(path):
            file.seek(first)
            if _overwritten(region := file.read(size), text) != region:
                return True
    marks = Packed(path).annotations() if container_of(path) == "packed" else []
    return any(text.casefold() in label.casefold() for _, _, label in marks)


def _overwritten(data: bytes, text: str) -> bytes:
    return _spellings(text).sub(lambda match: re.sub(rb"[^\0]", b"X", match[0]), data)


@lru_cache(maxsize=1)
def _spellings(text: str) -> re.Pattern[bytes]:
    written = {
        spelling.encode(encoding)
        for spelling in (text, text.upper(), text.lower(), text.title())
        for encoding in ("utf-8", "cp1252", "utf-16-le")
        if spelling.encode(encoding, "ignore").decode(encoding) == spelling
    }
    return re.compile(b"|".join(map(re.escape, written)), re.IGNORECASE)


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
