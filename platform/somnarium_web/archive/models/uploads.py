import datetime as dt
import os
import time
from functools import cached_property
from pathlib import Path, PurePosixPath

from django.conf import settings
from django.db import models, transaction
from django.db.models.functions import Now

from somnarium.errors import InputError
from somnarium.reading.files.sniffing import check_size, container_from
from somnarium.reading.folders.findings import Findings
from somnarium_web.accounts.models import User
from somnarium_web.archive.models.recordings import Recording
from somnarium_web.archive.models.site import ReleasedFile
from somnarium_web.archive.models.studies import InStudy, Study, Subject
from somnarium_web.services.room import require_room
from somnarium_web.work import queue
from somnarium_web.work.jobs import Job, State

CHUNK_BYTES = 8 * 2**20
ABANDONED_AFTER = dt.timedelta(days=7)


class Upload(InStudy, Job):
    """A file on its way in: received in chunks, examined by a worker, and then confirmed by its sender.

    Until it is confirmed it lies outside the store, and nothing in the study refers to it.
    """

    study = models.ForeignKey(Study, models.CASCADE, related_name="uploads")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    # With its folders, which help to pair it. It is never used as a path.
    name = models.CharField(max_length=1000)
    size = models.BigIntegerField()
    received = models.BigIntegerField(default=0)
    # Tells the browser's file from another of the same name and size, when an upload is resumed.
    fingerprint = models.CharField(max_length=100, blank=True)
    # Set where the file was dropped on a subject's or a recording's own page.
    subject = models.ForeignKey(Subject, models.SET_NULL, null=True, related_name="+")
    recording = models.ForeignKey(Recording, models.SET_NULL, null=True, related_name="+")
    blank_identity = models.BooleanField()
    stage_column = models.CharField(max_length=200, blank=True)
    stored_findings = models.JSONField(null=True)
    overview = models.JSONField(null=True)
    # It has taken the place of a stored copy that was missing or damaged.
    has_mended = models.BooleanField(default=False)

    class Meta:
        ordering = ["name", "pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def file_name(self) -> str:
        return PurePosixPath(self.name).name[-255:]

    @property
    def path(self) -> Path:
        return Path(settings.DATA_FOLDER / "uploads" / str(self.pk))

    @cached_property
    def findings(self) -> Findings:
        return Findings.model_validate(self.stored_findings)

    @classmethod
    @transaction.atomic
    def begin(
        cls, study: Study, user: User, name: str, size: int, fingerprint: str, **fields: object
    ) -> "Upload":
        """A new upload, or the unfinished one of the same file. A refused file gets a row that says why."""
        study.lock()
        same = cls.objects.filter(study=study, user=user, name=name, size=size, fingerprint=fingerprint)
        for failed in same.filter(state=State.FAILED):
            failed.discard()
        upload = same.first() or same.create(
            study=study,
            user=user,
            name=name,
            size=size,
            fingerprint=fingerprint,
            state=State.RECEIVING,
            heartbeat_at=Now(),
            blank_identity=study.blank_identity,
            **fields,
        )
        if upload.received:
            return upload
        try:
            check_size(size)
            if not size:
                container_from(b"", size)
            require_room(size)
        except InputError as error:
            upload._refuse(str(error))
        return upload

    @transaction.atomic
    def append(self, offset: int, chunk: bytes, *, notify: bool = True) -> None:
        """Take the chunk if it is the next one. Either way, `received` then says where to go on."""
        self.refresh_from_db(from_queryset=Upload.objects.select_for_update())
        if self.state != State.RECEIVING:
            return
        if self.received and (not self.path.exists() or self.path.stat().st_size < self.received):
            self.received = 0  # The partial file is gone, so the sender must begin again.
        if offset == self.received:
            try:
                self._write(chunk)
            except InputError as error:
                self._refuse(str(error))
                return
            except OSError as error:
                self._refuse(f"The server could not store it: {error.strerror}.")
                return
        self.heartbeat_at = Now()
        if self.received == self.size:
            self.state = State.WAITING
            if notify:
                queue.hint("uploads")
        self.save(update_fields=["received", "heartbeat_at", "state"])

    def _write(self, chunk: bytes) -> None:
        if self.received + len(chunk) > self.size:
            raise InputError("More was sent than the file's size. Did it change during the upload?")
        if not self.received and len(chunk) >= min(256, self.size):
            container_from(chunk[:256], self.size)
        require_room(len(chunk))
        with self.path.open("r+b" if self.received else "wb") as file:
            file.seek(self.received)
            file.write(chunk)
            file.truncate()
            file.flush()
            os.fsync(file.fileno())
        self.received += len(chunk)

    def _refuse(self, reason: str) -> None:
        self.state, self.error = State.FAILED, reason
        self.save(update_fields=["state", "error"])
        self.path.unlink(missing_ok=True)

    def discard(self) -> None:
        path = self.path
        if self.stored_findings:  # A confirmation that was cut off may have stored it already.
            ReleasedFile.objects.create(sha256=self.findings.sha256)
        self.delete()
        transaction.on_commit(lambda: path.unlink(missing_ok=True))

    @classmethod
    def clear_abandoned(cls) -> None:
        """Partial and refused uploads that nobody came back to, and files without a row. Whole ones stay."""
        for upload in cls.objects.filter(
            state__in=[State.RECEIVING, State.FAILED], heartbeat_at__lt=Now() - ABANDONED_AFTER
        ):
            upload.discard()
        old = [
            path
            for path in (settings.DATA_FOLDER / "uploads").iterdir()
            if path.stat().st_mtime < time.time() - 3600
        ]
        known = {str(pk) for pk in cls.objects.values_list("pk", flat=True)}
        for path in old:
            if path.name not in known:
                path.unlink(missing_ok=True)
