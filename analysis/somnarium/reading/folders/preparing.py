"""Examine the files of a folder where they lie, and unpack, convert and join those that need it."""

import tempfile
from collections.abc import Collection
from pathlib import Path

from somnarium.basics.progress import progress
from somnarium.errors import InputError
from somnarium.reading.converting.archives import unpack
from somnarium.reading.converting.bundles import Bundle
from somnarium.reading.converting.opening import convert_bundle
from somnarium.reading.folders.findings import Findings, examine
from somnarium.reading.folders.gathering import incomplete, passed_over, ready_bundles, split_nights
from somnarium.reading.folders.listing import files_in

_DEEPEST_ARCHIVE = 2


class PreparedFolder:
    """Files go by their names within the folder. What is made of them lies in `scratch`.

    `columns` has the files that could be read only with `stage_column`. `origins` has, for each name,
    the folder's own files that `read_recording` would be given. The subfolders in `without` are left out.
    """

    def __init__(
        self,
        folder: Path,
        scratch: Path,
        *,
        blank_identity: bool,
        stage_column: str | None = None,
        join: bool = False,
        without: Collection[Path] = (),
    ) -> None:
        self._scratch, self._blank, self._stage_column = scratch, blank_identity, stage_column
        self.paths: dict[str, Path] = {}
        self.found: dict[str, Findings] = {}
        self.columns: dict[str, str] = {}
        self.refused: dict[str, str] = {}
        files = files_in(folder, without)
        self.origins = {name: [path] for name, path in files.items()}
        self._add(files, depth=0)
        while bundles := ready_bundles(self.found, [own.name for own, _ in split_nights(self.found) if join]):
            for bundle in progress(bundles, "Converting", "recording"):
                self._convert(bundle)
        self.refused |= incomplete(self.found)
        self.found = {name: own for name, own in self.found.items() if own.kind != "piece"}

    def _add(self, files: dict[str, Path], depth: int) -> None:
        unwanted = passed_over(files)
        wanted = {name: path for name, path in files.items() if name not in unwanted}
        for name, path in progress(wanted.items(), "Reading", "file"):
            try:
                if (found := self._examined(name, path)).kind != "archive":
                    self.paths[name], self.found[name] = path, found
                elif depth < _DEEPEST_ARCHIVE:
                    unpacked = unpack(path, name, Path(tempfile.mkdtemp(dir=self._scratch)))
                    self.origins |= dict.fromkeys(unpacked, self.origins[name])
                    self._add(unpacked, depth + 1)
                else:
                    raise InputError("This archive lies within two others. Unpack those first.")
            except InputError as error:
                self.refused[name] = str(error)

    def _examined(self, name: str, path: Path) -> Findings:
        """A column is forced only on a file that cannot be read without it."""
        try:
            return examine(path, name, blank_identity=self._blank)
        except InputError:
            if not self._stage_column:
                raise
        self.columns[name] = self._stage_column
        return examine(path, name, blank_identity=self._blank, stage_column=self._stage_column)

    def _convert(self, bundle: Bundle) -> None:
        members = [self.found.pop(name) for name in bundle.members.values() if name in self.found]
        target = Path(tempfile.mkdtemp(dir=self._scratch)) / "packed"
        try:
            identity = convert_bundle(bundle, self.paths, target, blank=self._blank)
            found = examine(target, blank_identity=self._blank)
        except InputError as error:
            self.refused[bundle.name] = str(error)
            return
        found.identity = identity or sorted({kind for own in members for kind in own.identity})
        self.paths[bundle.name], self.found[bundle.name] = target, found
        self.origins[bundle.name] = self._origins_of(bundle)

    def _origins_of(self, bundle: Bundle) -> list[Path]:
        """A header stands for its companions, and an MFF folder for its files."""
        paths = [path for name in bundle.members.values() for path in self.origins[name]]
        if not bundle.format:
            return list(dict.fromkeys(paths))
        lead = self.origins.get(bundle.name, paths)[0]
        return [lead.parent if lead.parent.suffix.lower() == ".mff" else lead]
