"""The tags of a FIF file that name a person or another file."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO

_NOTHING, _ROLE, _FILE_NAME, _PREVIOUS, _NEXT = 108, 115, 118, 1, 2
_PERSONAL = {
    401: "a name",
    402: "a name",
    403: "a name",
    404: "a birth date",
    409: "a remark",
    410: "a patient code",
}


def _tags(file: IO[bytes]) -> Iterator[tuple[int, int, int]]:
    """The kind, place and size of each. The file then stands at the tag's data."""
    place = 0
    while file.seek(place) == place and len(head := file.read(16)) == 16:
        kind, _, size, following = struct.unpack(">iIIi", head)
        yield kind, place, size
        if following and following <= place:
            return
        place = following or place + 16 + size


def place_among_splits(path: Path) -> tuple[bool, str | None]:
    """Whether it is a recording's first file, and the name of the next one, which may be empty."""
    role, is_first, following = 0, True, None
    with path.open("rb") as file:
        for kind, _, size in _tags(file):
            if kind == _ROLE:
                role = int.from_bytes(file.read(4))
                is_first &= role != _PREVIOUS
                following = "" if role == _NEXT else following
            elif kind == _FILE_NAME and role == _NEXT:
                following = file.read(min(size, 1000)).decode(errors="replace")
    return is_first, following


def clear(path: Path, *, blank: bool) -> list[str]:
    """Takes out the names of other files, which MNE then finds by their numbers. Returns what is personal."""
    personal, file_size = [], path.stat().st_size
    with path.open("r+b") as file:
        for kind, place, size in _tags(file):
            if kind in _PERSONAL:
                personal.append(_PERSONAL[kind])
            if (kind == _FILE_NAME or (blank and kind in _PERSONAL)) and place + 16 + size <= file_size:
                file.write(bytes(size))
                file.seek(place)
                file.write(struct.pack(">iI", _NOTHING, 0))
    return personal
