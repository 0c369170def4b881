"""`somnarium restore`."""

import argparse
from functools import partial

from somnarium.errors import InputError
from somnarium_web.backup.snapshots import snapshots_in
from somnarium_web.commands.backup import disk_faults_in_words, report
from somnarium_web.services.data_folder import DataFolder
from somnarium_web.services.startup import connect, database_of


def run(arguments: argparse.Namespace) -> None:
    given, folder = arguments.folder.resolve(), DataFolder.chosen(arguments.data_dir)
    chosen = [given] if given in snapshots_in(given.parent.parent) else snapshots_in(given)
    if not chosen:
        raise InputError(f"There is no backup in {given}.")
    with database_of(folder, alone=True), disk_faults_in_words():
        from somnarium_web.backup.restoring import restore  # Models need Django to be set up.

        connect()
        problems = restore(
            chosen[-1], partial(print, flush=True), replace=arguments.replace, take_store=arguments.take_store
        )
    print(f"Restored {chosen[-1]}. Start the site with `somnarium serve`.")
    report(problems, "could not be restored")
