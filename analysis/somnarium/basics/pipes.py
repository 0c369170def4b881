"""Let a library that writes to a file feed a download instead."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any


class Pipe(io.RawIOBase):
    """It cannot seek, so zipfile writes each size after its file and never goes back."""

    def __init__(self) -> None:
        self._held = bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        self._held += data
        return len(data)

    def taken(self) -> bytes:
        data = bytes(self._held)
        self._held.clear()
        return data


Content = str | bytes | Iterable[str] | Iterable[bytes]


def blocks_of(content: Content) -> Iterator[bytes]:
    for block in [content] if isinstance(content, str | bytes) else content:
        yield block.encode() if isinstance(block, str) else block


def zipped(
    entries: Iterable[tuple[str, Content]], *, compressed: bool = False, huge: bool = True
) -> Iterator[bytes]:
    """Without `huge` no file may pass 2 GB, and the zip has the older form that every spreadsheet opens."""
    pipe, method = Pipe(), zipfile.ZIP_DEFLATED if compressed else zipfile.ZIP_STORED
    with zipfile.ZipFile(pipe, "w", method, compresslevel=1) as archive:
        for name, content in entries:
            with archive.open(name, "w", force_zip64=huge) as entry:
                for block in blocks_of(content):
                    entry.write(block)
                    yield pipe.taken()
    yield pipe.taken()


def blocks_of_file(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(partial(file.read, 2**20), b"")
