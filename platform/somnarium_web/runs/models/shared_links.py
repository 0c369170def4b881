"""Links to a result for somebody without an account."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from somnarium_web.accounts.models import Secret
from somnarium_web.archive.models import InStudy, Role
from somnarium_web.runs.models.runs import Run


class SharedLink(Secret, InStudy):
    """It opens one result's report, for whoever has it."""

    study_path, holders = "run__study", ("run",)
    run = models.ForeignKey(Run, models.CASCADE, related_name="shared_links")
    name = models.CharField("Who it is for", max_length=150)
    made_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    expires_at = models.DateTimeField()
    withdrawn_at = models.DateTimeField(null=True)
    # As `records.report_of` takes them.
    choices = models.JSONField(default=dict)
    n_opened = models.PositiveIntegerField(default=0)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return f"to run {self.run_id} for {self.name}"

    @property
    def is_open(self) -> bool:
        """It ends too when its maker is no longer an owner, or the result is in the bin."""
        study = self.run.study
        owners = study.memberships.filter(role__gte=Role.OWNER, user__is_active=True)
        is_current = not (self.withdrawn_at or self.run.deleted_at or study.deleted_at)
        return (
            is_current and timezone.now() < self.expires_at and owners.filter(user=self.made_by_id).exists()
        )
