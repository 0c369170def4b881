"""Tell a file's type from its first bytes. Extensions are often wrong."""

import re
from pathlib import Path
from typing import Literal

from somnarium.basics.limits import MAX_RECORDING_BYTES, MAX_TEXT_BYTES
from somnarium.errors import InputError

Container = Literal["edf", "workbook", "text"]

_EXPORT_TABLE = "Export it as CSV or xlsx, with one row for each epoch."
_EXPORT_EDF = "Export the recording as EDF or BDF."
_FOREIGN = {
    b"%PDF": "a PDF document. Somnarium reads the data files, not printed reports.",
    b"\x89PNG": "a PNG image.",
    b"\xff\xd8\xff": "a JPEG image.",
    b"\x1f\x8b": "a gzip archive. Unpack it first.",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first.",
    b"Rar!": "a RAR archive. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "an old Office file (.xls or .doc), or one with a password. Save it as xlsx or CSV.",
    b"MATLAB ": f"a MATLAB file. For a scoring: {_EXPORT_TABLE} For signals: {_EXPORT_EDF}",
    b"\x89HDF": f"an HDF5 file. {_EXPORT_EDF}",
    b"\x93NUMPY": f"a NumPy array. {_EXPORT_TABLE}",
    b"GDF ": f"a GDF recording. {_EXPORT_EDF}",
    b"Brain Vision": f"a BrainVision file. {_EXPORT_EDF}",
    b"BrainVision": f"a BrainVision file. {_EXPORT_EDF}",
    b"{\\rtf": f"a rich-text document. {_EXPORT_TABLE}",
}


def container_of(path: Path) -> Container:
    """The family of readers that can open `path`, or an error that says what the file is."""
    try:
        if not path.is_file():
            raise InputError("This is a folder, not a file." if path.is_dir() else "There is no such file.")
        size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(256)
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None
    return container_from(head, size)


def container_from(head: bytes, size: int) -> Container:
    """The same from a file's first 256 bytes and its size, before the rest has arrived."""
    if not head:
        raise InputError("The file is empty.")
    for magic, description in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"This is {description}")
    if _is_edf(head):
        check_size(size)
        return "edf"
    if size > MAX_TEXT_BYTES:
        raise InputError(
            f"This is not an EDF or BDF recording, and at {size / 2**20:,.0f} MB it is over the limit of "
            f"{MAX_TEXT_BYTES // 2**20} MB for a scoring or a table."
        )
    return "workbook" if head.startswith(b"PK\x03\x04") else "text"


def check_size(size: int) -> None:
    if size > MAX_RECORDING_BYTES:
        raise InputError(
            f"At {size / 2**30:.1f} GB the file is over the limit of {MAX_RECORDING_BYTES // 2**30} GB."
        )


def _is_edf(head: bytes) -> bool:
    if head.startswith(b"\xffBIOSEMI"):
        return True
    # A column of codes padded with blanks also starts with "0       ", but has line breaks.
    has_signal_count = re.fullmatch(rb"[ \0]*\d+[ \0]*", head[252:]) is not None
    one_line = not re.search(rb"[\r\n]", head[168:] or head)
    return head[:8].strip(b" \0") == b"0" and one_line and (has_signal_count or head.startswith(b"0       "))
