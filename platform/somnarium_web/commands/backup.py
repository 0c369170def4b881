"""`somnarium backup`."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from somnarium.basics.words import counted, printable
from somnarium.errors import InputError
from somnarium_web.services.startup import site_in


def run(arguments: argparse.Namespace) -> None:
    with site_in(arguments.data_dir), disk_faults_in_words():
        # Models can be imported only once Django is set up.
        from somnarium_web.archive.files import some_needed_files
        from somnarium_web.backup.saving import back_up
        from somnarium_web.storage import ownership

        ownership.refuse_another(some_needed_files())

        saved = back_up(arguments.folder.absolute(), arguments.keep)
    print(
        f"Saved {saved.snapshot}, which needs {counted(saved.n_files, 'file')}. Newly copied: "
        f"{saved.n_copied}."
    )
    for text in saved.unreadable:
        print(printable(f"An earlier snapshot does not count for --keep: {text}"))
    report(saved.problems, "could not be saved. See `somnarium verify --help`")


@contextmanager
def disk_faults_in_words() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{error.strerror or error}{f': {error.filename}' if error.filename else ''}."
        ) from None


def report(problems: Sequence[str], fate: str) -> None:
    for problem in problems:
        print(printable(problem))
    if problems:
        raise InputError(f"{counted(len(problems), 'file')} {fate}.")
