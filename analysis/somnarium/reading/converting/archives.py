"""Unpack a zip or a gzip. No name in it is ever used as a path."""

import gzip
import re
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO

from somnarium.basics.limits import MAX_FILES
from somnarium.errors import InputError
from somnarium.reading.files.sniffing import GZIP, ZIP, check_size

_HIDDEN = re.compile(r"(^|/)(\.|~\$|__MACOSX/|Thumbs\.db$|desktop\.ini$)")
_LEFT_FREE_BYTES = 2**30


def is_archive(path: Path) -> bool:
    """Of a file that is convertible."""
    with path.open("rb") as file:
        head = file.read(4)
    return head.startswith((GZIP + b"\x08", ZIP))


def unpack(path: Path, name: str, folder: Path) -> dict[str, Path]:
    """The files by their names, which begin with the archive's own folders."""
    own = PurePosixPath(name)
    try:
        with path.open("rb") as file:
            is_zip = file.read(4) == ZIP
        if not is_zip:
            with gzip.open(path) as content:
                files = {re.sub(r"(?i)\.gz$", "", name): _copy(content, folder / "0")}
        else:
            with zipfile.ZipFile(path) as archive:
                entries = [
                    entry
                    for entry in archive.infolist()
                    if entry.file_size and not _HIDDEN.search(entry.filename)
                ]
                if len(entries) > MAX_FILES:
                    raise InputError(f"The archive holds {len(entries):,} files; the limit is {MAX_FILES:,}.")
                # A zip of loose files stands for their folder.
                is_loose = any("/" not in entry.filename for entry in entries)
                top, files = own.with_suffix("") if is_loose else own.parent, {}
                for number, entry in enumerate(entries):
                    with archive.open(entry) as packed:
                        inner = entry.filename.replace("\\", "/").lstrip("/")
                        files[str(top / inner)[-1000:]] = _copy(packed, folder / str(number))
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError, UnicodeError):
        raise InputError(
            "The archive is damaged, needs a password, or is packed in an unusual way."
        ) from None
    if not files:
        raise InputError("The archive holds no files.")
    return files


def _copy(content: IO[bytes] | gzip.GzipFile, target: Path) -> Path:
    """Counted as it goes, since an archive may understate its sizes."""
    disk = shutil.disk_usage(target.parent)
    room = disk.free - min(_LEFT_FREE_BYTES, disk.total // 10)
    with target.open("wb") as file:
        while block := content.read(2**22):
            check_size(file.tell() + len(block))
            if file.tell() + len(block) > room:
                raise InputError("There is no room to unpack it.")
            file.write(block)
    return target
