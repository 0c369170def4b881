"""Keep the data folder's disk from filling, since PostgreSQL cannot even start on a full one."""

import shutil

from django.conf import settings
from django.template.defaultfilters import filesizeformat

from somnarium_web.services.refusals import UnavailableError

# More than the ballast, so that giving that up starts no work.
_LEAST_RESERVE_BYTES = 100 * 2**20


def reserve_bytes(disk_bytes: int) -> int:
    if settings.RESERVE_MB is not None:
        return int(settings.RESERVE_MB * 2**20)
    return max(_LEAST_RESERVE_BYTES, min(2**30, disk_bytes // 10))


def shortage() -> str:
    """Why no work may begin, or nothing."""
    disk = shutil.disk_usage(settings.DATA_FOLDER.root)
    if disk.free >= (reserve := reserve_bytes(disk.total)):
        return ""
    return (
        f"The disk is nearly full: {filesizeformat(disk.free)} is free, and work waits until "
        f"{filesizeformat(reserve)} is. Reading and backups go on."
    )


def require_room(size: int = 0) -> None:
    """For a file that is about to arrive."""
    disk = shutil.disk_usage(settings.DATA_FOLDER / "uploads")
    if size > disk.free - reserve_bytes(disk.total):
        raise UnavailableError("The server has no room for it. Tell the administrator.")
