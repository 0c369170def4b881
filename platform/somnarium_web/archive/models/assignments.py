"""A night that a member is to score blind."""

from typing import ClassVar, Self

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone

import somnarium
from somnarium_web.archive.models.annotations import SCORING, Scoring
from somnarium_web.archive.models.studies import InStudy


class AssignmentSet(models.QuerySet["Assignment"]):
    def unfinished(self) -> Self:
        return self.filter(finished_at=None, recording__deleted_at=None, recording__study__deleted_at=None)


class Assignment(InStudy):
    """Its stages stay here until it is finished, so that no analysis and no colleague meets half a night."""

    study_path, holders = "recording__study", ("recording",)
    recording = models.ForeignKey("archive.Recording", models.CASCADE, related_name="assignments")
    scorer = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="assignments")
    # All that its scorer knows the night by. A recording's name may tell its group.
    number = models.PositiveIntegerField()
    assigned_at = models.DateTimeField(default=timezone.now)
    # A placed somnarium.Scoring, and how often it has been changed.
    data = models.JSONField()
    revision = models.PositiveIntegerField(default=0)
    finished_at = models.DateTimeField(null=True)
    # The version that finishing made. Later corrections are no longer blind, and do not count as such.
    scoring = models.ForeignKey(Scoring, models.SET_NULL, null=True, related_name="+")

    objects: ClassVar = AssignmentSet.as_manager()

    class Meta:
        ordering = ["number", "pk"]
        constraints = [
            models.UniqueConstraint(fields=["recording", "scorer"], name="one_assignment_of_a_night")
        ]

    def __str__(self) -> str:
        return f"of {self.recording} to {self.scorer}"

    def get_absolute_url(self) -> str:
        return reverse("viewer", args=[self.recording_id])

    @property
    def title(self) -> str:
        return f"Night {self.number}"

    @property
    def draft(self) -> somnarium.Scoring:
        return SCORING.validate_python(self.data)

    @property
    def n_epochs(self) -> int:
        return len(self.data["stages"])

    @property
    def n_staged(self) -> int:
        return self.n_epochs - int(self.data["stages"].count("UNSCORED"))
