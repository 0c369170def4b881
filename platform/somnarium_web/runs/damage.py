"""What was computed from a file that has since been found damaged is not used again, and says so."""

from django.db import transaction
from django.utils import timezone

from somnarium.basics.words import listed
from somnarium_web.archive.models import StoredSurvey
from somnarium_web.runs.models import DAMAGE, Output, Part, Run
from somnarium_web.storage.models import FileCheck
from somnarium_web.work.jobs import State


@transaction.atomic
def distrust_what_damaged_files_gave() -> None:
    """Nobody can tell when the damage came, so every result that drew on the file is flagged."""
    for check in FileCheck.objects.filter(casts_doubt=True).select_for_update():
        parts = Part.objects.filter(input__recording__sha256=check.sha256, state=State.DONE)
        Output.objects.filter(pk__in=parts.values("output")).update(key="")
        StoredSurvey.objects.filter(sha256=check.sha256).delete()
        for run in Run._base_manager.filter(pk__in=parts.values("run")).only("corrections"):
            names = run.inputs.filter(recording__sha256=check.sha256).values_list("name", flat=True)
            run.corrections.setdefault(
                f"{DAMAGE} {check.sha256[:12]}",
                f"The stored file of {listed(names)} was found damaged on "
                f"{timezone.localdate(check.checked_at)}, and these numbers may come from the damaged bytes. "
                "Run it again once the file is mended.",
            )
            run.save(update_fields=["corrections"])
        FileCheck.objects.filter(pk=check.pk).update(casts_doubt=False)
