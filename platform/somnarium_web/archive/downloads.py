"""Responses that a browser saves as a file."""

import io
import re
from pathlib import Path

from django.http import FileResponse, Http404, HttpRequest
from django.utils.http import content_disposition_header

from somnarium.basics.pipes import Content, blocks_of, zipped
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.recordings.packed import Packed
from somnarium.reading.scorings.events import recording_name
from somnarium_web.archive.access import user_of
from somnarium_web.archive.models import Action, log
from somnarium_web.archive.models.annotations import FromFile
from somnarium_web.storage import store


def safe_name(name: str) -> str:
    """A user's text as one file's name, on any system."""
    return re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]|^\.', "_", name)


def download(
    content: Content | Path, name: str, content_type: str = "application/octet-stream"
) -> FileResponse:
    """`name` may be a user's text. Pieces are sent as they are made."""
    if isinstance(content, str | bytes | Path):
        file = content.open("rb") if isinstance(content, Path) else io.BytesIO(b"".join(blocks_of(content)))
        return FileResponse(file, as_attachment=True, filename=safe_name(name), content_type=content_type)
    headers = {"Content-Disposition": content_disposition_header(True, safe_name(name))}
    return FileResponse(blocks_of(content), content_type=content_type, headers=headers)


def download_stored_file(request: HttpRequest, row: FromFile) -> FileResponse:
    if not row.sha256:
        raise Http404
    path = store.fetch(row.sha256, trusted_for_s=0)
    log(user_of(request), Action.DOWNLOADED, row, row.shown_file_name)
    if container_of(path) == "packed":
        folder = safe_name(recording_name(row.shown_file_name))
        originals = ((f"{folder}/{name}", content) for name, content in Packed(path).originals())
        return download(zipped(originals), f"{folder}.zip", "application/zip")
    return download(path, row.shown_file_name)
