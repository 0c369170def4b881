import datetime as dt
import os
import shutil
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
from somnarium_web.services.durable import flush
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
    # Where it was not sent as it is: the upload that it was unpacked from, or the first that it is made of.
    origin = models.ForeignKey("self", models.SET_NULL, null=True, related_name="products")
    # The engine's Bundle that it is converted from, with the numbers of uploads in place of their names.
    bundle = models.JSONField(null=True)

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

    def product(self, name: str, **fields: object) -> "Upload":
        """Another upload of the same sender, which waits for a worker."""
        same = {
            own: getattr(self, own) for own in ("study", "user", "subject", "recording", "blank_identity")
        }
        queue.hint("uploads")
        return Upload.objects.create(name=name, size=0, origin=self, heartbeat_at=Now(), **same, **fields)

    def take(self, file: Path) -> None:
        """Moves a whole file of this machine into its place."""
        self.size = self.received = file.stat().st_size
        flush(file).replace(self.path)
        flush(self.path.parent)
        Upload.objects.filter(pk=self.pk).update(size=self.size, received=self.size)

    def members(self) -> "models.QuerySet[Upload]":
        return Upload.objects.filter(pk__in=self.bundle["members"].values() if self.bundle else [])

    def _write(self, chunk: bytes) -> None:
        if self.received + len(chunk) > self.size:
            raise InputError("More was sent than the file's size. Did it change during the upload?")
        if not self.received and len(chunk) >= min(256, self.size):
            container_from(chunk[:256], self.size, self.name)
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
        if (
            self.stored_findings and self.findings.sha256
        ):  # A confirmation that was cut off may have stored it already.
            ReleasedFile.objects.create(sha256=self.findings.sha256)
        spent = [*self.members(), *Upload.objects.filter(pk=self.origin_id or 0)]
        Upload.objects.filter(pk=self.pk).delete()
        for upload in (own for own in spent if not own.products.exists()):  # So that they can be sent again.
            upload.discard()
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
            if path.is_dir():  # An import that is under way may need its own for days.
                if path.stat().st_mtime < time.time() - ABANDONED_AFTER.total_seconds():
                    shutil.rmtree(path, ignore_errors=True)
            elif path.name not in known:
                path.unlink(missing_ok=True)
