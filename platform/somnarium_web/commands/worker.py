"""`somnarium worker` and `somnarium sweeper`: join a site that runs elsewhere."""

import argparse
import os
import socket
from contextlib import ExitStack

from django.db import connection

from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.running.steps import library_versions, software_version
from somnarium_web.commands import supervising
from somnarium_web.commands.backup import disk_faults_in_words
from somnarium_web.services.data_folder import DataFolder
from somnarium_web.services.processes import Service, stop_all
from somnarium_web.services.schema import require_current
from somnarium_web.services.startup import connect, set_up_django


def run(arguments: argparse.Namespace) -> None:
    if not arguments.check:
        supervising.supervise(lambda stack: _start(arguments, stack))
        return
    set_up_django(DataFolder.chosen(arguments.data_dir))
    from somnarium_web.work.queue import processes  # It needs Django to be set up.

    wanted = ("parts" if arguments.job == "worker" else "sweeper", socket.gethostname())
    if wanted not in [(own["job"], own["host"]) for own in processes() or []]:
        raise InputError(f"No {arguments.job} of this machine has reported to the queue.")


def _start(arguments: argparse.Namespace, stack: ExitStack) -> list[Service]:
    folder = DataFolder.chosen(arguments.data_dir)
    if not folder.exists and not all(
        map(os.environ.get, ("DATABASE_URL", "REDIS_URL", "SOMNARIUM_S3_BUCKET"))
    ):
        raise InputError(
            f"There is no site in {folder.root}. Set DATABASE_URL and REDIS_URL as the site has them, "
            "and give its shared folder as --data-dir or its bucket as SOMNARIUM_S3_BUCKET."
        )
    folder.create()
    set_up_django(folder)
    _check_site()
    if arguments.job == "sweeper":
        services = [supervising.sweeper(None)]
    else:
        services = [
            supervising.worker(f"worker-{os.getpid()}-{n}", "parts", None) for n in range(arguments.workers)
        ]
    stack.callback(stop_all, services)
    for service in services:
        service.start()
    print(f"Joined the site with {counted(len(services), arguments.job)}. Ctrl-C stops this.", flush=True)
    return services


def _check_site() -> None:
    """A worker that cannot see the files would fail everybody's parts."""
    # Models can be imported only once Django is set up.
    from somnarium_web.archive.files import some_needed_files
    from somnarium_web.archive.models import Site
    from somnarium_web.storage import ownership
    from somnarium_web.work.queue import check_broker

    connect()
    require_current()
    check_broker()
    if (site := Site.objects.first()) and site.software_version != software_version():
        difference = _difference(site.software_version, site.libraries)
        raise InputError(f"{difference} Install the same, so that all compute alike.")
    with disk_faults_in_words():
        ownership.refuse_another(some_needed_files())
    connection.close()


def _difference(site_version: str, site_libraries: dict[str, str]) -> str:
    ours = library_versions()
    differing = [name for name in ours if site_libraries.get(name, ours[name]) != ours[name]]
    is_same_release = site_version.partition("+")[0] == software_version().partition("+")[0]
    if not (is_same_release and differing):
        return f"The site runs Somnarium {site_version}, and this is {software_version()}."
    there = listed(f"{name} {site_libraries[name]}" for name in differing)
    here = listed(f"{name} {ours[name]}" for name in differing)
    return f"The site computes with {there}, and this machine has {here}."
