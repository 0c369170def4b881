"""Tell a file's type from its first bytes. Extensions are often wrong."""

import re
import zipfile
from pathlib import Path, PurePosixPath
from typing import Literal

from somnarium.basics.limits import MAX_RECORDING_BYTES, MAX_TEXT_BYTES
from somnarium.errors import InputError
from somnarium.reading.files.other_formats import format_led_by, is_companion

Container = Literal["edf", "packed", "convertible", "workbook", "text"]
PACKED, GZIP, ZIP = b"SOMNARIUM SIGNALS", b"\x1f\x8b", b"PK\x03\x04"

_EXPORT_TABLE = "Export it as CSV or xlsx, with one row for each epoch."
_EXPORT_EDF = "Export the recording as EDF or BDF."
_FOREIGN = {
    b"%PDF": "a PDF document. Somnarium reads the data files, not printed reports.",
    b"\x89PNG": "a PNG image.",
    b"\xff\xd8\xff": "a JPEG image.",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first.",
    b"Rar!": "a RAR archive. Unpack it first.",
    b"\xd0\xcf\x11\xe0": "an old Office file (.xls or .doc), or one with a password. Save it as xlsx or CSV.",
    b"MATLAB ": f"a MATLAB file. For a scoring: {_EXPORT_TABLE} For signals: {_EXPORT_EDF}",
    b"\x89HDF": f"an HDF5 file. {_EXPORT_EDF}",
    b"\x93NUMPY": f"a NumPy array. {_EXPORT_TABLE}",
    b"GDF ": f"a GDF recording. {_EXPORT_EDF}",
    b"XDF:": "an XDF file of Lab Streaming Layer. Export its EEG stream as EDF, BrainVision or EEGLAB.",
    b"* MICROMED": f"a Micromed recording. {_EXPORT_EDF}",
    b"Version 3.0\0": f"a Neuroscan recording. {_EXPORT_EDF}",
    b"NEURALCD": f"a Blackrock recording. {_EXPORT_EDF}",
    b"######## Neuralynx": f"a Neuralynx recording. {_EXPORT_EDF}",
    b"{\\rtf": f"a rich-text document. {_EXPORT_TABLE}",
}


# Formats that have no mark of their own.
_BY_ENDING = {
    ".e": "Nicolet",
    ".erd": "Natus",
    ".cnt": "Neuroscan or ANT",
    ".cdt": "Curry",
    ".ebm": "Embla",
    ".ndf": "Nox",
    ".rda": "Compumedics",
    ".mefd": "MEF",
    ".tdat": "MEF",
    ".smr": "Spike2",
    ".acq": "Biopac",
}


def container_of(path: Path, name: str = "") -> Container:
    """The family of readers that can open `path`, or an error that says what the file is.

    `name` is the one that it had, where it is kept under another.
    """
    try:
        if path.is_dir() and path.suffix.lower() == ".mff":
            return "convertible"
        if not path.is_file():
            raise InputError("This is a folder, not a file." if path.is_dir() else "There is no such file.")
        size = path.stat().st_size
        with path.open("rb") as file:
            head = file.read(256)
    except OSError as error:
        raise InputError(f"The file cannot be opened: {error.strerror}.") from None
    container = container_from(head, size, name or path.name)
    return "convertible" if container == "workbook" and is_zipped_folder(path) else container


def is_zipped_folder(path: Path) -> bool:
    """A workbook is a zip too."""
    try:
        with zipfile.ZipFile(path) as archive:
            return {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}.isdisjoint(archive.namelist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def container_from(head: bytes, size: int, name: str = "") -> Container:
    """The same from a file's first 256 bytes and its size, before the rest has arrived."""
    if not head:
        raise InputError("The file is empty.")
    if head.startswith(PACKED):
        return "packed"
    if _is_edf(head):
        check_size(size)
        return "edf"
    if head.startswith(GZIP) or format_led_by(head, name) or is_companion(head, size, name):
        return "convertible"
    for magic, description in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"This is {description}")
    if b"\0" in head and (maker := _BY_ENDING.get(PurePosixPath(name).suffix.lower())):
        raise InputError(f"This is a recording by {maker}. {_EXPORT_EDF}")
    if size > MAX_TEXT_BYTES:
        if head.startswith(ZIP):
            return "convertible"
        raise InputError(
            f"This is no recording that Somnarium reads, and at {size / 2**20:,.0f} MB it is over the "
            f"limit of {MAX_TEXT_BYTES // 2**20} MB for a scoring or a table."
        )
    return "workbook" if head.startswith(ZIP) else "text"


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
