"""Send a folder to a study in chunks, and confirm it."""

import time
import warnings
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from somnarium.basics.progress import progress_bar
from somnarium.basics.words import counted, listed
from somnarium.client.connection import POLL_S, BusyError, Connection
from somnarium.errors import InputError
from somnarium.reading.folders.gathering import passed_over
from somnarium.reading.folders.listing import earlier_results, files_in

_COLUMNS = ["name", "added", "recording", "summary", "warnings", "problem", "recording_id", "joinable_as"]


class FolderUpload:
    """The site keeps what has arrived until it is confirmed, so a second try sends only the rest."""

    def __init__(self, connection: Connection, study_id: int, folder: Path) -> None:
        if not folder.exists():
            raise InputError(f"There is no {folder}.")
        self._connection, self._uploads = connection, f"/studies/{study_id}/uploads"
        if results := earlier_results(folder):
            warnings.warn(f"Passed over, as earlier results: {listed(results)}.", stacklevel=3)
        files = files_in(folder, results)
        unwanted = passed_over(files)
        self._files = {name: path for name, path in files.items() if name not in unwanted}

    def carry_out(
        self, options: Mapping[str, Any], stage_column: str | None, *, join: bool, dry_run: bool
    ) -> pd.DataFrame:
        """`options` are those of the confirmation. Returns a row for each file."""
        examined = self._examined(self._send_all())
        failed = [upload for upload in examined if upload["state"] == "failed"]
        for upload in failed:
            self._connection.call("DELETE", f"/uploads/{upload['id']}")
        choices = [{"id": upload["id"]} for upload in examined if upload["state"] == "done"]
        if not choices:
            raise InputError(
                "No file could be read." + "".join(f" {own['name']}: {own['error']}" for own in failed[:1])
            )

        confirmation = {"uploads": choices, **options}
        outcomes = self._confirm(confirmation, dry_run=True)
        if join:
            confirmation["join"] = sorted({outcome["joinable_as"] for outcome in outcomes} - {""})
        asking = {outcome["id"] for outcome in outcomes if outcome["stage_columns"]}
        for choice in (choice for choice in choices if stage_column and choice["id"] in asking):
            choice["stage_column"] = stage_column
        outcomes = self._confirm(confirmation, dry_run=dry_run)

        refused = [_refused(upload) for upload in failed]
        _warn(outcomes, refused)
        rows = [outcome | {"warnings": " ".join(outcome["warnings"])} for outcome in outcomes]
        return pd.DataFrame([*rows, *refused], columns=_COLUMNS).astype({"recording_id": "Int64"})

    def _send_all(self) -> set[int]:
        total = sum(path.stat().st_size for path in self._files.values())
        with progress_bar("Sending", total=total, unit="B", unit_scale=True) as bar:
            sent = {self._send(name, path, bar.update) for name, path in self._files.items()}
        # The site would wait for the rest of a file that has changed since it was begun.
        for upload in list(self._connection.listing(self._uploads)):
            if upload["state"] == "receiving" and upload["name"] in self._files and upload["id"] not in sent:
                self._connection.call("DELETE", f"/uploads/{upload['id']}")
        return sent

    def _send(self, name: str, path: Path, advance: Callable[[int], object]) -> int:
        status = path.stat()
        facts = {"name": name, "size": status.st_size, "fingerprint": str(status.st_mtime_ns)}
        upload = self._connection.call("POST", self._uploads, facts, repeatable=True)
        advance(upload["received"])
        with path.open("rb") as file:
            while upload["state"] == "receiving":
                file.seek(offset := upload["received"])
                if not (chunk := file.read(upload["chunk_bytes"])):
                    raise InputError(f"{name} became shorter while it was being sent.")
                upload = self._connection.call("PUT", f"/uploads/{upload['id']}?offset={offset}", chunk)
                advance(upload["received"] - offset)
        if path.stat().st_mtime_ns != status.st_mtime_ns:
            self._connection.call("DELETE", f"/uploads/{upload['id']}")
            raise InputError(f"{name} changed while it was being sent. Upload the folder again.")
        return int(upload["id"])

    def _examined(self, ids: Collection[int]) -> list[dict[str, Any]]:
        with progress_bar("Examining", total=len(ids), unit="file") as bar:
            while True:
                uploads = [
                    upload for upload in self._connection.listing(self._uploads) if upload["id"] in ids
                ]
                if len(uploads) < len(ids):
                    raise InputError(
                        "Some files were confirmed or discarded on the site meanwhile. Look at the study."
                    )
                bar.update(sum(upload["state"] in ("done", "failed") for upload in uploads) - bar.n)
                if all(upload["state"] in ("done", "failed") for upload in uploads):
                    return uploads
                time.sleep(POLL_S)

    def _confirm(self, confirmation: Mapping[str, Any], *, dry_run: bool) -> Any:
        with progress_bar("Converting and pairing", bar_format="{desc} [{elapsed}]") as bar:
            while True:
                try:
                    return self._connection.call(
                        "POST", f"{self._uploads}/confirm", {**confirmation, "dry_run": dry_run}
                    )
                except BusyError:
                    bar.update()
                    time.sleep(POLL_S)


def _refused(upload: Mapping[str, Any]) -> dict[str, Any]:
    empty = dict.fromkeys(["recording", "summary", "warnings", "joinable_as"], "")
    return {"name": upload["name"], "added": False, "problem": upload["error"], **empty}


def _warn(outcomes: list[dict[str, Any]], refused: list[dict[str, Any]]) -> None:
    """Of what a script that never looks at the table would otherwise miss."""
    if names := [row["name"] for row in refused]:
        warnings.warn(
            f"{counted(len(names), 'file')} could not be read: {listed(names, most=5)}.", stacklevel=4
        )
    if parts := [outcome["name"] for outcome in outcomes if outcome["joinable_as"]]:
        warnings.warn(
            f"{listed(parts, most=6)} follow each other, and are not joined without join=True.", stacklevel=4
        )
