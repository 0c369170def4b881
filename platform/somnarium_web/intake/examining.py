"""A worker's job on a file that has arrived whole: find out what it is."""

from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.reading.files.checksums import file_sha256
from somnarium.reading.folders.findings import examine
from somnarium.reading.recordings.identity import blanked
from somnarium.reading.recordings.overview import overview_of
from somnarium.reading.recordings.recording import Recording as OpenRecording
from somnarium_web.archive.files import mend_with
from somnarium_web.archive.models import Upload
from somnarium_web.services.texts import texts_in
from somnarium_web.work.attempts import JobKind
from somnarium_web.work.jobs import State, claim


def _examine(upload: Upload) -> None:
    findings = examine(
        upload.path, blank_identity=upload.blank_identity, stage_column=upload.stage_column or None
    )
    _refuse_unstorable(stored := findings.model_dump(mode="json"))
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
    upload.finish(stored_findings=stored, overview=overview, has_mended=has_mended)


def _refuse_unstorable(findings: object) -> None:
    if texts := [text for text in texts_in(findings) if "\0" in text]:
        raise InputError(
            f"The text {quoted(texts[0])} holds a NUL character, which no label or name may. Remove it."
        )


def _fail(upload: Upload, reason: str) -> None:
    if upload.finish(State.FAILED, error=reason):
        upload.path.unlink(missing_ok=True)


UPLOADS = JobKind("uploads", Upload, lambda: claim(Upload.objects.all()), _examine, _fail)
