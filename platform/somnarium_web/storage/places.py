"""The two places that a store can be in. Both raise `FileNotFoundError` for a name that they do not hold."""

import errno
import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from django.conf import settings

from somnarium.reading.files.checksums import file_sha256
from somnarium_web.services.durable import flush, written_whole

_STAMP = "store.json"


class Folder:
    def __init__(self) -> None:
        self._root: Path = settings.DATA_FOLDER / "files"

    def __str__(self) -> str:
        return f"the folder {self._root}"

    def path_of(self, sha256: str) -> Path:
        return self._root / sha256[:2] / sha256

    def holds(self, sha256: str) -> bool:
        return self.path_of(sha256).is_file()

    def is_empty(self) -> bool:
        return not any(self._root.glob("??/*"))

    def checksum(self, sha256: str) -> str:
        return file_sha256(self.path_of(sha256))

    def get(self, sha256: str, target: Path) -> None:
        shutil.copyfile(self.path_of(sha256), target)

    def put(self, source: Path, sha256: str, *, link: bool) -> None:
        target = self.path_of(sha256)
        target.parent.mkdir(mode=0o700, exist_ok=True)
        if not (link and _linked(source, target)):
            with written_whole(target) as scratch:
                shutil.copyfile(source, scratch)
        flush(target).chmod(0o400)
        flush(flush(target.parent).parent)

    def remove(self, sha256: str) -> None:
        self.path_of(sha256).unlink(missing_ok=True)

    def read_stamp(self) -> bytes:
        return (self._root / _STAMP).read_bytes()

    def write_stamp(self, text: str) -> None:
        with written_whole(self._root / _STAMP) as scratch:
            scratch.write_text(text, encoding="utf-8")


def _linked(source: Path, target: Path) -> bool:
    """False where the target exists, or is on another disk, or on one without hard links."""
    with suppress(OSError):
        os.link(source, target)
        return True
    return False


class Bucket:
    """Its address and keys come from boto3's own AWS_* variables."""

    def __init__(self) -> None:
        self._name: str = settings.S3_BUCKET

    def __str__(self) -> str:
        return f"the bucket {self._name}"

    def path_of(self, sha256: str) -> Path:
        """Of this machine's copy."""
        return Path(settings.DATA_FOLDER / "cache" / sha256[:2] / sha256)

    def holds(self, sha256: str) -> bool:
        return self._lists(_key(sha256))

    def is_empty(self) -> bool:
        return not self._lists("files/")

    def checksum(self, sha256: str) -> str:
        digest = hashlib.sha256()
        with self._client() as s3:
            for chunk in s3.get_object(Bucket=self._name, Key=_key(sha256))["Body"].iter_chunks(2**20):
                digest.update(chunk)
        return digest.hexdigest()

    def get(self, sha256: str, target: Path) -> None:
        with self._client() as s3, target.open("wb") as file:
            s3.download_fileobj(self._name, _key(sha256), file)

    def put(self, source: Path, sha256: str, *, link: bool) -> None:
        with self._client() as s3:
            s3.upload_file(str(source), self._name, _key(sha256))

    def remove(self, sha256: str) -> None:
        with self._client() as s3:
            s3.delete_object(Bucket=self._name, Key=_key(sha256))
        self.path_of(sha256).unlink(missing_ok=True)

    def read_stamp(self) -> bytes:
        with self._client() as s3:
            return bytes(s3.get_object(Bucket=self._name, Key=_STAMP)["Body"].read())

    def write_stamp(self, text: str) -> None:
        with self._client() as s3:
            s3.put_object(Bucket=self._name, Key=_STAMP, Body=text.encode())

    def _lists(self, prefix: str) -> bool:
        with self._client() as s3:
            return "Contents" in s3.list_objects_v2(Bucket=self._name, Prefix=prefix, MaxKeys=1)

    @contextmanager
    def _client(self) -> Iterator[Any]:
        """Its faults become OSError, as a folder's are."""
        from boto3.exceptions import Boto3Error
        from botocore.exceptions import BotoCoreError, ClientError
        from s3transfer.exceptions import RetriesExceededError, S3DownloadFailedError

        try:
            yield _connected()
        except (Boto3Error, BotoCoreError, ClientError, RetriesExceededError, S3DownloadFailedError) as error:
            if isinstance(error, ClientError) and error.response["Error"].get("Code") in ("404", "NoSuchKey"):
                raise FileNotFoundError(errno.ENOENT, f"It is not in {self}") from None
            raise OSError(errno.EIO, f"The bucket {self._name} did not do as asked ({error})") from None


def _key(sha256: str) -> str:
    return f"files/{sha256[:2]}/{sha256}"


@cache
def _connected() -> Any:
    import boto3  # Slow to import, and most sites have no bucket.
    from botocore.config import Config

    return boto3.session.Session().client("s3", config=Config(connect_timeout=10))


def place() -> Folder | Bucket:
    return Bucket() if settings.S3_BUCKET else Folder()
