"""Open a recording on this machine, whatever its format and however many its files."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from somnarium.errors import InputError, about
from somnarium.reading.converting.archives import is_archive, unpack
from somnarium.reading.converting.bundles import ALONE, Bundle, bundles_among, piece_of
from somnarium.reading.converting.joining import join
from somnarium.reading.converting.through_mne import as_bad_input, convert
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.recordings.montage import Montage
from somnarium.reading.recordings.recording import Recording, holds_signals
from somnarium.reading.recordings.sidecars import stated_beside
from somnarium.reading.recordings.stated import Stated

File = str | os.PathLike[str]


class Scratch:
    """A temporary folder that lasts as long as this object. `path` is the converted file in it."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="somnarium-"))
        self.path = self.folder / "converted"
        weakref.finalize(self, _remove, self.folder, os.getpid())

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process only borrows the file."""
        return Path, (self.path,)


def _remove(folder: Path, owner: int) -> None:
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)


_in_use: weakref.WeakValueDictionary[object, Scratch] = weakref.WeakValueDictionary()


def read_recording(path: File | Sequence[File]) -> Recording:
    """Open a recording, or several consecutive files as one. docs/formats.md lists the formats.

    Of an EDF or BDF file only the header is read. Any other is first converted to a temporary file.
    """
    paths = [Path(path)] if isinstance(path, str | os.PathLike) else [Path(own) for own in path]
    if not paths:
        raise InputError("No file was given.")
    with about(paths[0].name):
        plain = open_files(paths, Montage())
        stated = plain.stated.updated_by(stated_beside(paths[0], [own.label for own in plain.channels]))
        if stated == Stated():
            return plain
        return open_files(paths, stated.under(Montage(bad=stated.bad, inverted=stated.inverted)))


def open_files(paths: Sequence[Path], montage: Montage) -> Recording:
    if len(paths) == 1 and container_of(paths[0]) != "convertible":
        return Recording(paths[0], montage)
    scratch = converted(paths)
    recording = Recording(scratch.path, montage)
    recording.kept_with_it, recording.converted_from = scratch, paths[0].name
    return recording


def converted(paths: Sequence[Path]) -> Scratch:
    """The same files are not converted again while anything still uses them."""
    for path in paths:
        container_of(path)
    key = tuple((path.resolve(), path.stat().st_mtime_ns, path.stat().st_size) for path in paths)
    if scratch := _in_use.get(key):
        return scratch
    scratch = Scratch()
    with tempfile.TemporaryDirectory(dir=scratch.folder) as folder:
        parts = [part for path in paths for part in _recordings_in(path, Path(tempfile.mkdtemp(dir=folder)))]
        if len(parts) > 1:
            join(parts, scratch.path)
        else:
            parts[0].replace(scratch.path)
    _in_use[key] = scratch
    return scratch


def convert_bundle(bundle: Bundle, files: Mapping[str, Path], target: Path, *, blank: bool) -> list[str]:
    """Returns the kinds of identifying text that its files held."""
    if bundle.problem:
        raise InputError(bundle.problem)
    members = {kept: files[name] for kept, name in bundle.members.items()}
    if bundle.format:
        return convert(bundle.format, members, target, blank=blank)
    join(list(members.values()), target, blank=blank)
    return []


def _recordings_in(path: Path, folder: Path) -> list[Path]:
    if container_of(path) != "convertible":
        (link := folder / "file").symlink_to(path.absolute())
        return [link]
    if path.is_dir():
        files = own = {f"{path.name}/{inner.name}": inner for inner in path.iterdir() if inner.is_file()}
    elif is_archive(path):
        files = own = unpack(path, path.name, folder)
    else:
        files = {beside.name: beside for beside in path.parent.iterdir() if beside.is_file()}
        is_fif = path.suffix.lower() == ".fif"
        own = {
            name: file
            for name, file in files.items()
            if name == path.name or (is_fif and file.suffix == path.suffix and "-" in name)
        }
    with as_bad_input("a recording"):
        pieces = {name: piece_of(file, name) for name, file in own.items()}
    bundles = [bundle for bundle in bundles_among(pieces, files) if own is files or bundle.name == path.name]
    for number, bundle in enumerate(bundles):
        convert_bundle(bundle, files, folder / f"packed-{number}", blank=False)
    if parts := [folder / f"packed-{number}" for number in range(len(bundles))]:
        return parts
    if own is not files:
        raise InputError(ALONE)
    if len(files) == 1:
        return list(files.values())
    if not (
        parts := [
            file
            for name, file in files.items()
            if name.lower().endswith(("edf", "bdf")) and holds_signals(file)
        ]
    ):
        raise InputError("The archive holds no recording. Unpack it first.")
    return parts
