"""Rewrite an EEGLAB set with its samples in a file of their own, without ever holding them.

MATLAB's files up to version 7 are as "MAT-File Format" (MathWorks 2023) describes. Those of 7.3 are HDF5.
"""

import shutil
import struct
import zlib
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import numpy as np

from somnarium.errors import InputError

_MATRIX, _COMPRESSED, _STRUCT, _TEXT = 14, 15, 2, 4
_NUMBERS = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<f4", 9: "<f8"}
_BLOCK_BYTES = 2**22
# They hold, or repeat, the names of files and people.
_PERSONAL = ("setname", "filename", "filepath", "datfile", "subject", "comments", "history")

Read = Callable[[int], bytes]


def file_of_samples(path: Path) -> str | None:
    """The name of the file that holds them, unless they are in the set."""
    if _is_hdf5(path):
        import h5py

        with h5py.File(path) as file:
            data = _hdf5_fields(file).get("data")
            return (
                _hdf5_text(data) if data is not None and data.attrs.get("MATLAB_class") == b"char" else None
            )
    with path.open("rb") as file:
        for matrix in _variables(file):
            for name, field in matrix.fields() if matrix.holds_the_set else [(matrix.name, matrix)]:
                if name == "data":
                    return field.text() if field.kind == _TEXT else None
    return None


def rewrite(source: Path, target: Path, *, blank: bool) -> bool:
    """The samples, if they are in the set, go to a .fdt beside the target.

    Returns whether it held personal text.
    """
    if _is_hdf5(source):
        return _rewrite_hdf5(source, target, blank)
    personal = []

    def write(name: str, matrix: _Matrix, file: IO[bytes]) -> None:
        if name == "data":
            if matrix.kind != _TEXT:
                _write_samples(matrix.numbers(), target)
            file.write(_text_matrix(matrix.name, target.with_suffix(".fdt").name))
        elif name in _PERSONAL:
            personal.append(all(matrix.shape))
            file.writelines([_text_matrix(matrix.name, "")] if blank else matrix.whole())
        else:
            file.writelines(matrix.whole())

    with source.open("rb") as old, target.open("wb") as new:
        new.write(old.read(128))
        for matrix in _variables(old):
            if not matrix.holds_the_set:
                write(matrix.name, matrix, new)
                continue
            fields, start = matrix.fields(), new.tell()
            new.write(matrix.head)
            for name, field in fields:
                write(name, field, new)
            size = new.tell() - start - 8
            new.seek(start + 4)
            new.write(struct.pack("<I", size))
            new.seek(0, 2)
    return any(personal)


def _write_samples(blocks: Iterator[Any], beside: Path) -> None:
    with beside.with_suffix(".fdt").open("wb") as file:
        file.writelines(block.astype("<f4").tobytes() for block in blocks)


class _Matrix:
    """One that is being read from a stream. `head` is what has been read of it, up to its contents."""

    def __init__(self, read: Read) -> None:
        self._source, self.head = read, read(8)
        self._left = struct.unpack("<II", self.head)[1]
        self.kind, self.shape, self.name = 0, [0], ""
        if self._left:
            self.kind = self._element()[0]
            self.shape = np.frombuffer(self._element(), "<i4").tolist()
            self.name = self._element().decode(errors="replace")

    @property
    def holds_the_set(self) -> bool:
        """Since 2021 EEGLAB saves each field as a variable of its own."""
        return self.name == "EEG" and self.kind == _STRUCT and self.shape == [1, 1]

    def fields(self) -> Iterator[tuple[str, "_Matrix"]]:
        width, names = int.from_bytes(self._element(), "little"), self._element()

        def each() -> Iterator[tuple[str, _Matrix]]:
            for first in range(0, len(names), width):
                yield (
                    names[first : first + width].partition(b"\0")[0].decode(),
                    (field := _Matrix(self._read)),
                )
                for _ in field._rest():
                    pass

        return each()

    def whole(self) -> Iterator[bytes]:
        yield self.head
        yield from self._rest()

    def text(self) -> str:
        return self._element().replace(b"\0", b"").decode(errors="replace")

    def numbers(self) -> Iterator[Any]:
        kind, size = struct.unpack("<II", tag := self._read(8))
        read: Read = self._read
        if kind >> 16:  # Up to four bytes lie in the tag itself.
            kind, size, read = kind & 0xFFFF, kind >> 16, BytesIO(tag[4:]).read
        for done in range(0, size, _BLOCK_BYTES):
            yield np.frombuffer(read(min(_BLOCK_BYTES, size - done)), _NUMBERS[kind])

    def _element(self) -> bytes:
        kind, size = struct.unpack("<II", tag := self._read(8))
        if not kind >> 16 and size > _BLOCK_BYTES:
            raise InputError("The MATLAB file is damaged.")
        data = b"" if kind >> 16 else self._read(size + -size % 8)
        self.head += tag + data
        return tag[4 : 4 + (kind >> 16)] if kind >> 16 else data[:size]

    def _read(self, size: int) -> bytes:
        if size > self._left or len(data := self._source(size)) < size:
            raise InputError("The MATLAB file is cut short or damaged.")
        self._left -= size
        return data

    def _rest(self) -> Iterator[bytes]:
        while self._left:
            yield self._read(min(_BLOCK_BYTES, self._left))


def _variables(file: IO[bytes]) -> Iterator[_Matrix]:
    file.seek(126)
    if file.read(2) != b"IM":
        raise InputError("This MATLAB file is not in the usual byte order. Save it again with EEGLAB.")
    while len(tag := file.read(8)) == 8:
        (kind, size), start = struct.unpack("<II", tag), file.tell()
        if kind == _MATRIX:
            file.seek(start - 8)
        if kind in (_MATRIX, _COMPRESSED):
            yield _Matrix(file.read if kind == _MATRIX else _inflating(file))
        file.seek(start + size)


def _inflating(file: IO[bytes]) -> Read:
    inflater = zlib.decompressobj()

    def read(size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not inflater.eof:
            packed = inflater.unconsumed_tail or file.read(2**16)
            data += (more := inflater.decompress(packed, size - len(data)))
            if not (packed or more):
                break
        return bytes(data)

    return read


def _text_matrix(name: str, text: str) -> bytes:
    def element(kind: int, data: bytes) -> bytes:
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    flags, shape = struct.pack("<II", _TEXT, 0), struct.pack("<ii", min(1, len(text)), len(text))
    parts = (
        element(6, flags),
        element(5, shape),
        element(1, name.encode()),
        element(4, text.encode("utf-16-le")),
    )
    return element(_MATRIX, b"".join(parts))


def _is_hdf5(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(10) == b"MATLAB 7.3"


def _hdf5_fields(file: Any) -> Any:
    """HDF5 can link to other files, and keep data in them."""
    import h5py

    def refuse_outside(name: str, link: object) -> bool | None:
        if not isinstance(link, h5py.HardLink):
            return True
        own = file[name]
        return True if isinstance(own, h5py.Dataset) and (own.external or own.is_virtual) else None

    if file.visititems_links(refuse_outside):
        raise InputError("This MATLAB file refers to other files. Save it again with EEGLAB.")
    return file.get("EEG", file)


def _hdf5_text(dataset: Any) -> str:
    return "" if dataset.attrs.get("MATLAB_empty") else "".join(map(chr, dataset[:1000].ravel()))


def _rewrite_hdf5(source: Path, target: Path, blank: bool) -> bool:
    import h5py

    shutil.copyfile(source, target)
    with h5py.File(target, "r+") as file:
        fields = _hdf5_fields(file)
        data = fields["data"]
        if data.attrs.get("MATLAB_class") != b"char":
            n_rows = max(1, _BLOCK_BYTES // (8 * data.shape[1]))
            _write_samples((data[first : first + n_rows] for first in range(0, len(data), n_rows)), target)
        del fields["data"]
        fields["data"] = np.array([[ord(letter)] for letter in target.with_suffix(".fdt").name], np.uint16)
        fields["data"].attrs.update(MATLAB_class=np.bytes_("char"), MATLAB_int_decode=np.int32(2))
        texts = [fields[name] for name in _PERSONAL if name in fields]
        texts = [own for own in texts if own.attrs.get("MATLAB_class") == b"char" and _hdf5_text(own).strip()]
        for dataset in texts if blank else []:
            dataset[...] = ord(" ")
    return bool(texts)
