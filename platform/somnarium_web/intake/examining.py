"""A worker's job on a file that has arrived whole: find out what it is."""

from somnarium.reading.folders.findings import examine
from somnarium.reading.recordings.identity import blanked
from somnarium.reading.recordings.overview import overview_of
from somnarium.reading.recordings.recording import Recording as OpenRecording
from somnarium_web.archive.models import Upload
from somnarium_web.work.attempts import JobKind
from somnarium_web.work.jobs import State, claim


def _examine(upload: Upload) -> None:
    findings = examine(
        upload.path, blank_identity=upload.blank_identity, stage_column=upload.stage_column or None
    )
    overview = overview_of(OpenRecording(upload.path)).model_dump() if findings.recording else None
    if findings.identity and upload.blank_identity:
        with upload.path.open("r+b") as file:
            header = blanked(file.read(256))
            file.seek(0)
            file.write(header)
    upload.finish(stored_findings=findings.model_dump(mode="json"), overview=overview)


def _fail(upload: Upload, reason: str) -> None:
    if upload.finish(State.FAILED, error=reason):
        upload.path.unlink(missing_ok=True)


UPLOADS = JobKind("uploads", Upload, lambda: claim(Upload.objects.all()), _examine, _fail)
