"""The files of a folder, by the names under which they are paired."""

import os
from collections.abc import Collection, Iterator
from pathlib import Path

from somnarium.errors import InputError


def is_folder_of_files(path: Path) -> bool:
    """An MFF folder is one recording."""
    return path.is_dir() and path.suffix.lower() != ".mff"


def files_in(folder: Path, without: Collection[Path] = ()) -> dict[str, Path]:
    """Hidden files, and the subfolders in `without`, are left out. A single file stands for itself."""
    top = folder if is_folder_of_files(folder) else folder.parent
    files = {
        path.relative_to(top).as_posix().encode(errors="replace").decode(): path
        for path in _walk(folder, without)
    }
    if not files:
        raise InputError(f"There are no files in {folder}.")
    return files


def _walk(folder: Path, without: Collection[Path]) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}.")

    if folder.is_file():
        yield folder
        return
    for parent, folders, files in os.walk(folder, onerror=refuse):
        folders[:] = sorted(
            name for name in folders if not name.startswith(".") and Path(parent, name) not in without
        )
        yield from (Path(parent) / name for name in sorted(files) if not name.startswith((".", "~$")))


def earlier_results(folder: Path) -> list[Path]:
    """The subfolders that `analyze` wrote. Their tables would be taken for scorings and sheets."""
    results = [
        Path(parent) for parent, _, files in os.walk(folder) if {"report.html", "methods.txt"} <= set(files)
    ]
    if folder in results:
        raise InputError(f"{folder} holds the results of an analysis. Keep those in a folder of their own.")
    return results
