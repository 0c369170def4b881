"""Make the database and the store ready for this version to serve them."""

from django.conf import settings
from django.db import transaction

from somnarium.framework.running.steps import library_versions, software_version
from somnarium_web.archive.files import some_needed_files
from somnarium_web.archive.models import Site
from somnarium_web.archive.old_marks import settle_old_marks
from somnarium_web.backup.saving import save_database
from somnarium_web.runs.upgrading import settle_old_runs
from somnarium_web.services import schema
from somnarium_web.site.upkeep import sweep
from somnarium_web.storage import ownership


def get_ready(*, take_store: bool) -> None:
    before = schema.standing()
    schema.drop_remnants()
    if before.holds_a_site and (before.migrations_are_due or before.version not in ("", software_version())):
        print(f"The database is saved in {save_database()}, and is now upgraded.", flush=True)
    with transaction.atomic():  # So that the earlier version still starts if this one does not.
        if before.migrations_are_due:
            schema.migrate()
        if not take_store:
            ownership.refuse_another(some_needed_files())
        versions = {"software_version": software_version(), "libraries": library_versions()}
        Site.objects.update_or_create(pk=1, defaults=versions)
    ownership.take(ownership.new_token() if take_store else None)
    settle_old_marks()
    settle_old_runs()
    # Nobody else can reach the embedded database, so what it shows as running was cut off by the last stop.
    sweep(all_lost=settings.EMBEDS_DATABASE)
