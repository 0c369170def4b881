from django.db import models

from somnarium_web.archive.models import Recording
from somnarium_web.work.jobs import Job


class Check(Job):
    """A worker's look at one night. It is done again whenever the night changes, and is in no export."""

    recording = models.OneToOneField(Recording, models.CASCADE, related_name="quality_check")
    # Of the night and the software, when the check was last asked for.
    fingerprint = models.CharField(max_length=200)
    # The engine's NightCheck, and a PNG. They are the earlier ones while a new check waits.
    found = models.JSONField(null=True)
    picture = models.BinaryField(default=b"")

    def __str__(self) -> str:
        return f"Check of {self.recording}"
