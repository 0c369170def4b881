"""Every few seconds, queue again whatever waits without a message or has lost its worker."""

import itertools
import logging
import time

from django.db import Error, close_old_connections

from somnarium_web.services.data_folder import DataFolder
from somnarium_web.services.startup import set_up_django

_INTERVAL_S = 3
_ROUNDS_BETWEEN_CLEARINGS = 1200


def main() -> None:
    set_up_django(DataFolder.chosen())
    # Models can be imported only once Django is set up.
    from somnarium.framework.steps import software_version
    from somnarium_web.archive.models import Upload
    from somnarium_web.site.upkeep import sweep
    from somnarium_web.work.queue import keep_reporting

    keep_reporting("sweeper", software_version())
    for turn in itertools.count():
        try:
            close_old_connections()
            sweep()
            if turn % _ROUNDS_BETWEEN_CLEARINGS == 0:
                Upload.clear_abandoned()
        except (Error, OSError) as error:
            logging.getLogger(__name__).warning("This sweep failed, and the next follows: %s", error)
        time.sleep(_INTERVAL_S)


if __name__ == "__main__":
    main()
