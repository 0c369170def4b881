from django.conf import settings
from django.db import models
from django.urls import reverse

from somnarium_web.archive.models import InStudy, Recording, Study
from somnarium_web.archive.models.annotations import Added
from somnarium_web.runs.models import Run


class Comment(Added):
    """On a run, on a recording, or with `at_s` on one moment of a recording."""

    holders = ("recording", "run")

    study = models.ForeignKey(Study, models.CASCADE, related_name="+")
    recording = models.ForeignKey(Recording, models.CASCADE, null=True, related_name="comments")
    at_s = models.FloatField(null=True, blank=True)
    run = models.ForeignKey(Run, models.CASCADE, null=True, related_name="comments")
    text = models.TextField(max_length=5000)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"by {self.added_by} on {self.target}"

    def get_absolute_url(self) -> str:
        if self.at_s is None:
            return f"{self.target.get_absolute_url()}#comments"
        return f"{reverse('viewer', args=[self.recording_id])}?at={self.at_s:.0f}"

    @property
    def target(self) -> Recording | Run:
        target = self.recording or self.run
        assert target
        return target


class SavedMontage(InStudy):
    """A member's traces, with their gains and filters, for every night of the study."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="saved_montages")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    name = models.CharField(max_length=60)
    # A stored format: {"format": 1, "channels": [names], "settings": {as in the viewer's address}}
    data = models.JSONField()

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(fields=["study", "user", "name"], name="one_montage_for_a_name")
        ]

    def __str__(self) -> str:
        return self.name
