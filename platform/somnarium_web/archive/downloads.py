"""Responses that a browser saves as a file."""

import io
import re
from typing import IO

from django.http import FileResponse, Http404, HttpRequest

from somnarium_web.archive import store
from somnarium_web.archive.access import user_of
from somnarium_web.archive.models import Action, log
from somnarium_web.archive.models.annotations import FromFile


def safe_name(name: str) -> str:
    """A user's text as one file's name, on any system."""
    return re.sub(r'[\x00-\x1f\x7f/\\:*?"<>|]|^\.', "_", name)


def download(
    content: str | bytes | IO[bytes], name: str, content_type: str = "application/octet-stream"
) -> FileResponse:
    """`name` may be a user's text."""
    content = content.encode() if isinstance(content, str) else content
    stream = io.BytesIO(content) if isinstance(content, bytes) else content
    return FileResponse(stream, as_attachment=True, filename=safe_name(name), content_type=content_type)


def download_stored_file(request: HttpRequest, row: FromFile) -> FileResponse:
    if not row.sha256:
        raise Http404
    file = store.fetch(row.sha256).open("rb")
    log(user_of(request), Action.DOWNLOADED, row, row.file_name)
    return download(file, row.file_name)
