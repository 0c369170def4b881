"""Every few seconds, queue again whatever waits or has lost its worker. Meanwhile, check the stored files."""

import datetime as dt
import logging
import threading
import time
from collections.abc import Callable

from django.conf import settings
from django.db import Error, close_old_connections
from django.utils import timezone

from somnarium.framework.running.steps import software_version
from somnarium_web.services.data_folder import DataFolder
from somnarium_web.services.startup import set_up_django

_INTERVAL_S, _BETWEEN_CLEARINGS_S = 3, 3600
# After reading a file, the check rests this many times as long, and so takes a twentieth of the disk's time.
_REST = 19


def main() -> None:
    set_up_django(DataFolder.chosen())
    # Models can be imported only once Django is set up.
    from somnarium_web.archive.models import Upload
    from somnarium_web.site.upkeep import sweep
    from somnarium_web.work.queue import keep_reporting

    keep_reporting("sweeper", software_version())
    threading.Thread(target=_repeat, args=[Upload.clear_abandoned, _BETWEEN_CLEARINGS_S], daemon=True).start()
    if settings.CHECK_EVERY_DAYS:
        threading.Thread(target=_repeat, args=[_check_due_files, 5 * _INTERVAL_S], daemon=True).start()
    _repeat(sweep, _INTERVAL_S)


def _repeat(step: Callable[[], None], pause_s: float) -> None:
    while True:
        try:
            close_old_connections()
            step()
        except (Error, OSError) as error:
            logging.getLogger(__name__).warning("%s failed, and is tried again: %s", step.__name__, error)
        time.sleep(pause_s)


def _check_due_files() -> None:
    from somnarium_web.archive.files import unchecked_since
    from somnarium_web.storage import store

    moment = timezone.now() - dt.timedelta(days=settings.CHECK_EVERY_DAYS)
    while sha256 := unchecked_since(moment):
        began = time.monotonic()
        store.check(sha256)
        time.sleep(_REST * (time.monotonic() - began))


if __name__ == "__main__":
    main()
