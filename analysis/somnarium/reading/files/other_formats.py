"""Tell the files of the recording formats that are read through MNE."""

import re
from pathlib import PurePosixPath
from typing import Literal

from somnarium.basics.limits import MAX_TEXT_BYTES

Format = Literal["BrainVision", "EEGLAB", "FIF", "EGI", "EGI MFF", "Nihon Kohden", "Persyst"]
_NIHON_KOHDEN = (b"EEG-1", b"EEG-2", b"QI-403", b"DAE-2")
_WIDE_ENCODINGS = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_LINES = re.compile(r"\ufeff?[\t -\xff]*[\r\n][\t\r\n -\xff]*")


def format_led_by(head: bytes, name: str) -> Format | None:
    """The format of which this is the file to open. All within an MFF folder count."""
    ending = PurePosixPath(name).suffix.lower()
    if mff_folder_of(name):
        return "EGI MFF"
    if re.match(rb"(\xef\xbb\xbf)?Brain ?Vision[^\n]*Header File", head):
        return "BrainVision"
    if head.startswith(b"MATLAB ") and ending == ".set":
        return "EEGLAB"
    if head.startswith(b"\0\0\0\x64\0\0\0\x1f"):
        return "FIF"
    if ending == ".raw" and 2 <= int.from_bytes(head[:4]) <= 7:
        return "EGI"
    if head.startswith(_NIHON_KOHDEN) and ending == ".eeg":
        return "Nihon Kohden"
    return "Persyst" if ending == ".lay" and b"[" in head else None


def is_companion(head: bytes, size: int, name: str) -> bool:
    """Whether it holds the samples or markers of another file. A text that ends in .dat may be a scoring."""
    ending = PurePosixPath(name).suffix.lower()
    if re.match(rb"(\xef\xbb\xbf)?Brain ?Vision", head) or head.startswith(_NIHON_KOHDEN):
        return True
    is_no_text = size > MAX_TEXT_BYTES or not _begins_a_text(head)
    return ending in (".eeg", ".fdt", ".21e") or (ending in (".dat", ".seg") and is_no_text)


def _begins_a_text(head: bytes) -> bool:
    """UTF-16 and UTF-32 are as full of zero bytes as samples are, but give lines of letters."""
    if not re.search(rb"[\x00-\x08]", head):
        return True
    texts = [head.decode(encoding, "replace") for encoding in _WIDE_ENCODINGS]
    return any(_LINES.fullmatch(text) for text in texts)


def mff_folder_of(name: str) -> str | None:
    folder = PurePosixPath(name).parent
    return str(folder) if folder.suffix.lower() == ".mff" else None
