"""`somnarium import`: bring a folder on the server into a study, as the upload page would."""

import argparse
from typing import TYPE_CHECKING

from somnarium.basics.words import counted, listed, printable, quoted
from somnarium.errors import InputError
from somnarium.reading.scorings.codes import parse_codes
from somnarium_web.commands.backup import disk_faults_in_words
from somnarium_web.services.startup import site_in

if TYPE_CHECKING:
    from somnarium_web.accounts.models import User
    from somnarium_web.archive.models import Study


def run(arguments: argparse.Namespace) -> None:
    codes = parse_codes(arguments.codes)
    if not arguments.folder.exists():
        raise InputError(f"There is no {arguments.folder}.")
    with site_in(arguments.data_dir), disk_faults_in_words():
        # Models can be imported only once Django is set up.
        from somnarium_web.exchange.importing import is_export
        from somnarium_web.intake.folder_import import FolderImport

        if is_export(arguments.folder):
            _import_export(arguments)
            return
        if not arguments.study:
            raise InputError("Give a folder and its --study, or else a study's export.")
        study, user = _study_and_user(arguments.study, arguments.user)
        plan = FolderImport(
            study,
            arguments.folder,
            codes=codes,
            epoch_s=arguments.epoch,
            stage_column=arguments.stage_column,
            join=arguments.join,
        )
        print(*map(printable, plan.describe()), sep="\n")
        plan.check()
        if arguments.dry_run:
            print("This was a dry run. Nothing was changed.")
        else:
            added = plan.carry_out(user)
            print(printable(f"Added {counted(added, 'file')} to the study {study.name}."))
        for name in plan.mended:
            print(printable(f"{name} has mended its stored copy."))
        if plan.refused:
            raise InputError(
                f"{counted(len(plan.refused), 'file')} could not be read: {listed(plan.refused, most=5)}."
            )


def _import_export(arguments: argparse.Namespace) -> None:
    from somnarium_web.exchange.importing import import_export

    user = _user(None, arguments.user)
    if arguments.dry_run:
        print("This is an export, and would become a new study. Nothing was changed.")
    else:
        study = import_export(
            arguments.folder, user, (arguments.study or "").strip()[:200], keep_authors=True
        )
        print(
            printable(
                f"Imported the study {study.name}, with {counted(study.recordings.count(), 'recording')}."
            )
        )


def _study_and_user(wanted: str, username: str | None) -> tuple["Study", "User"]:
    """A study that does not exist yet is saved only when there is something to put in it."""
    from somnarium_web.archive.models import Study

    studies = list(
        Study.objects.filter(name=wanted)
        or Study.objects.filter(pk=int(wanted[:15]) if wanted.isdecimal() else 0)
    )
    if len(studies) > 1:
        raise InputError(
            f"Several studies are called {quoted(wanted)}. Give one's number: "
            f"{listed(s.pk for s in studies)}."
        )
    if not studies and (wanted.isdecimal() or not 0 < len(wanted.strip()) <= 200):
        raise InputError(
            f"There is no study {quoted(wanted)}. Give a study's name or number, or a name for a new one."
        )
    study = studies[0] if studies else Study(name=wanted.strip())
    if study.simulated:
        raise InputError("That is a simulated study. Real recordings go into a study of their own.")
    return study, _user(study if studies else None, username)


def _user(study: "Study | None", username: str | None) -> "User":
    from somnarium_web.accounts.models import User
    from somnarium_web.archive.models import Role

    users = User.objects.filter(is_active=True).order_by("pk")
    if study:
        users = users.filter(
            membership__study=study, membership__role__gte=Role.ANALYST if username else Role.OWNER
        )
    elif not username:
        users = users.filter(is_superuser=True)
    if not (user := (users.filter(username=username) if username else users).first()):
        raise InputError(
            f"There is no user{f' {quoted(username)}' if username else ''} who may add files to this study."
        )
    return user
