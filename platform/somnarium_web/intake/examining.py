"""A worker's job on a file that has arrived whole: find out what it is."""

import tempfile
from pathlib import Path

from django.db import transaction

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.converting.archives import unpack
from somnarium.reading.converting.bundles import Bundle
from somnarium.reading.converting.opening import convert_bundle
from somnarium.reading.files.checksums import file_sha256
from somnarium.reading.folders.findings import SPENT, examine
from somnarium.reading.recordings.identity import blanked
from somnarium.reading.recordings.overview import overview_of
from somnarium.reading.recordings.recording import Recording as OpenRecording
from somnarium_web.archive.files import mend_with
from somnarium_web.archive.models import Upload
from somnarium_web.services.room import require_room
from somnarium_web.services.texts import texts_in
from somnarium_web.work.attempts import JobKind
from somnarium_web.work.jobs import State, claim


def _examine(upload: Upload) -> None:
    identity = upload.findings.identity if upload.stored_findings else []
    if upload.bundle and not upload.path.exists():
        identity = _convert(upload)
    findings = examine(
        upload.path,
        upload.name,
        blank_identity=upload.blank_identity,
        stage_column=upload.stage_column or None,
    )
    if findings.kind == "archive":
        _unpack(upload)
        return
    stored = findings.model_dump(mode="json") | {"identity": identity or findings.identity}
    _refuse_unstorable(stored)
    overview = overview_of(OpenRecording(upload.path)).model_dump() if findings.recording else None
    has_mended = False
    if findings.identity and upload.blank_identity:
        # It may have been stored before the study began to blank headers.
        has_mended = mend_with(upload.path, file_sha256(upload.path))
        with upload.path.open("r+b") as file:
            header = blanked(file.read(256))
            file.seek(0)
            file.write(header)
    has_mended |= mend_with(upload.path, findings.sha256)
    if upload.finish(stored_findings=stored, overview=overview, has_mended=has_mended):
        for member in upload.members():
            member.path.unlink(missing_ok=True)


def _convert(upload: Upload) -> list[str]:
    """Returns the kinds of identifying text that its files held."""
    assert upload.bundle
    stored, paths = upload.bundle, {str(own.pk): own.path for own in upload.members()}
    # PostgreSQL reorders an object's keys, and the lead must come first.
    bundle = Bundle.model_validate(
        stored | {"members": {kept: stored["members"][kept] for kept in stored["order"]}}
    )
    if len(paths) < len(bundle.members):
        raise InputError("Some of its files were discarded meanwhile.")
    require_room(2 * sum(path.stat().st_size for path in paths.values()))
    with tempfile.TemporaryDirectory(dir=upload.path.parent) as folder:
        identity = convert_bundle(
            bundle, paths, target := Path(folder) / "packed", blank=upload.blank_identity
        )
        upload.take(target)
    return identity or stored["identity"]


def _unpack(upload: Upload) -> None:
    if upload.origin and upload.origin.origin:
        raise InputError("This archive lies within two others. Unpack those first.")
    with tempfile.TemporaryDirectory(dir=upload.path.parent) as folder:
        files = unpack(upload.path, upload.name, Path(folder))
        _refuse_unstorable(list(files))
        with transaction.atomic():
            if not upload.finish(stored_findings=SPENT.model_dump(mode="json")):
                return
            for name, file in files.items():
                upload.product(name).take(file)
    upload.path.unlink()


def _refuse_unstorable(findings: object) -> None:
    if texts := [text for text in texts_in(findings) if "\0" in text]:
        raise InputError(
            f"The text {quoted(texts[0])} holds a NUL character, which no label or name may. Remove it."
        )


def _fail(upload: Upload, reason: str) -> None:
    if upload.finish(State.FAILED, error=reason):
        upload.members().update(state=State.FAILED, error=f"It belongs to {upload.file_name}.")
        for own in [upload, *upload.members()]:
            own.path.unlink(missing_ok=True)


UPLOADS = JobKind("uploads", Upload, lambda: claim(Upload.objects.all()), _examine, _fail)
