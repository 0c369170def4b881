"""`somnarium verify`."""

import argparse
from pathlib import Path

from somnarium.basics.words import counted
from somnarium.errors import InputError
from somnarium.reading.files.checksums import file_sha256
from somnarium_web.backup.snapshots import file_in, read_snapshot, snapshots_in
from somnarium_web.commands.backup import disk_faults_in_words, report
from somnarium_web.services.startup import site_in


def run(arguments: argparse.Namespace) -> None:
    for backup in filter(None, [arguments.backup, arguments.mend_from]):
        if not snapshots_in(backup):
            raise InputError(f"There is no backup in {backup}.")
    with disk_faults_in_words():
        if arguments.backup:
            _verify_backup(arguments.backup)
        else:
            _verify_store(arguments.data_dir, arguments.mend_from)


def _verify_store(data_dir: Path | None, backup: Path | None) -> None:
    with site_in(data_dir) as folder:
        # Models can be imported only once Django is set up.
        from somnarium_web.archive.files import needed_files, some_needed_files
        from somnarium_web.backup.restoring import mend_files
        from somnarium_web.storage import locks, ownership

        # A store that has lost all, its stamp too, can be filled again.
        ownership.refuse_another([] if backup and not ownership.is_stamped() else some_needed_files())
        if backup and not ownership.is_stamped():
            ownership.take()
        with locks.held():
            problems, needed = mend_files(backup), needed_files()
    print(f"Checked {counted(len(needed), 'file')}.")
    for path in (folder / "files").glob("??/*"):
        if path.name not in needed:
            print(f"Nothing in the archive needs {path}")
    report(problems, "failed the check. --mend-from takes good copies from a backup")


def _verify_backup(backup: Path) -> None:
    snapshots = snapshots_in(backup)
    needed = {sha256: words for folder in snapshots for sha256, words in read_snapshot(folder).files.items()}
    problems = [
        f"{words}: {path} is missing or damaged"
        for sha256, words in needed.items()
        if not (path := file_in(backup, sha256)).is_file() or file_sha256(path) != sha256
    ]
    print(f"Checked {counted(len(snapshots), 'snapshot')} and {counted(len(needed), 'file')}.")
    report(problems, "failed the check. Remove them from the backup, and the next backup copies them again")
