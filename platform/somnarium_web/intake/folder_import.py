"""Bring in a folder on the server by the same road as the browser's uploads."""

import tempfile
import time
import weakref
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from django.conf import settings
from django.db import transaction
from tqdm import tqdm

from somnarium.errors import InputError
from somnarium.reading.folders.preparing import PreparedFolder
from somnarium_web.accounts.models import User
from somnarium_web.archive.members import save_with_owner
from somnarium_web.archive.models import Study, Upload
from somnarium_web.archive.models.uploads import CHUNK_BYTES
from somnarium_web.intake.batch import Batch
from somnarium_web.intake.confirming import confirm
from somnarium_web.intake.examining import UPLOADS
from somnarium_web.storage import store
from somnarium_web.work.jobs import UNFINISHED, State, claim
from somnarium_web.work.sweeping import recover


class FolderImport:
    """Looks at the files where they lie. Nothing is saved before `carry_out`."""

    def __init__(
        self,
        study: Study,
        folder: Path,
        *,
        codes: Mapping[str, str] | None = None,
        epoch_s: float | None = None,
        stage_column: str | None = None,
        join: bool = False,
    ) -> None:
        self._study = study
        self._codes, self._epoch_s, self._stage_column = codes or {}, epoch_s, stage_column
        self._scratch = tempfile.TemporaryDirectory(dir=settings.DATA_FOLDER / "uploads")
        weakref.finalize(self, self._scratch.cleanup)
        prepared = PreparedFolder(
            folder,
            Path(self._scratch.name),
            blank_identity=study.blank_identity,
            stage_column=stage_column,
            join=join,
        )
        self._paths, self.refused = prepared.paths, prepared.refused
        self.mended: list[str] = []
        uploads = [
            Upload(
                name=name,
                blank_identity=study.blank_identity,
                stage_column=prepared.columns.get(name, ""),
                stored_findings=found.model_dump(mode="json"),
            )
            for name, found in prepared.found.items()
        ]
        self._batch = self._interpreted(uploads)

    def _interpreted(self, uploads: list[Upload]) -> Batch:
        batch = Batch(self._study, uploads)
        batch.choose_column(self._stage_column)
        batch.interpret(self._codes, self._epoch_s)
        return batch

    def describe(self) -> Iterator[str]:
        return self._batch.lines(self.refused)

    def check(self) -> None:
        """A question about the scorings stops the whole import. Any other problem only stops its file."""
        self.refused |= self._batch.refused_files("Nothing was imported", has_codes=bool(self._codes))

    def carry_out(self, user: User) -> int:
        """The number of files added. An interrupted import goes on where it stopped when it is run again."""
        wanted = [item.upload for item in self._batch.included if not item.problem]
        self._mend(user)
        if not wanted:
            return 0
        if not self._study.pk:
            save_with_owner(self._study, user)
        total = sum(self._paths[upload.name].stat().st_size for upload in wanted)
        with tqdm(desc="Copying", total=total, unit="B", unit_scale=True, leave=False, disable=None) as bar:
            sent = [self._send(upload, user, bar.update) for upload in wanted]
        with transaction.atomic():
            self._study.lock()
            uploads = list(Upload.objects.filter(pk__in=sent))
            examined = [upload for upload in uploads if upload.state == State.DONE]
            added = confirm(self._interpreted([*examined, *self._batch.sidecars]))
            for upload in Upload.objects.filter(pk__in=sent):
                self.refused[upload.name] = upload.error or "It could not be added."
                upload.discard()
        return len(added)

    def _mend(self, user: User) -> None:
        """A recording that the study has is sent only if its stored copy has gone bad."""
        stored = {recording.sha256 for recording in self._batch.existing.values()}
        for item in self._batch.items:
            if not item.include and item.found.sha256 in stored and store.check(item.found.sha256):
                upload = Upload.objects.get(pk=self._send(item.upload, user, lambda _: None))
                if upload.has_mended:
                    self.mended.append(upload.name)
                upload.discard()

    def _send(self, planned: Upload, user: User, advance: Callable[[int], object]) -> int:
        path = self._paths[planned.name]
        size = path.stat().st_size
        upload = Upload.begin(
            self._study, user, planned.name, size, planned.findings.sha256, stage_column=planned.stage_column
        )
        advance(upload.received)
        if upload.state == State.RECEIVING and path.is_relative_to(self._scratch.name):
            upload.take(path)
            upload.state, upload.stored_findings = State.WAITING, planned.stored_findings
            upload.save(update_fields=["state", "stored_findings"])
            advance(size)
        while upload.state == State.RECEIVING:
            with path.open("rb") as file:
                file.seek(upload.received)
                if not (chunk := file.read(CHUNK_BYTES)):
                    raise InputError(f"{planned.name} became shorter while it was being copied.")
            upload.append(upload.received, chunk, notify=False)
            advance(len(chunk))
        # It is examined here, since the site's workers may not be running. If one of them was quicker, wait.
        own = Upload.objects.filter(pk=upload.pk)
        while own.filter(state__in=UNFINISHED).exists():
            recover(UPLOADS, own)
            if job := claim(own):
                UPLOADS.work(job)
            else:
                time.sleep(0.2)
        return upload.pk
