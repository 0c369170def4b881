from django.db import models

from somnarium import Recording
from somnarium.framework.inputs.signal_survey import FORMAT, SignalSurvey, surveyed_channels


class StoredSurvey(models.Model):
    """A file's `SignalSurvey`. It can always be computed again, and goes when the file does."""

    sha256 = models.CharField(max_length=64)
    epoch_s = models.FloatField()
    format = models.PositiveSmallIntegerField()
    data = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["sha256", "epoch_s"], name="one_survey_of_a_file")]

    def __str__(self) -> str:
        return self.sha256

    @classmethod
    def of(cls, sha256: str, epoch_s: float) -> "models.QuerySet[StoredSurvey]":
        return cls.objects.filter(sha256=sha256, epoch_s=epoch_s, format=FORMAT)

    @classmethod
    def completed(cls, sha256: str, recording: Recording, epoch_s: float) -> SignalSurvey:
        """With every channel that a check goes through. Those that were not kept are surveyed, and kept."""
        stored = cls.of(sha256, epoch_s).first()
        survey = SignalSurvey(
            recording, epoch_s, SignalSurvey.unpacked(bytes(stored.data)) if stored else None
        )
        n_known = len(survey.known)
        for channel in surveyed_channels(recording):
            survey.of(channel)
        if not stored or len(survey.known) > n_known:
            row = StoredSurvey(sha256=sha256, epoch_s=epoch_s, format=FORMAT, data=survey.packed())
            StoredSurvey.objects.bulk_create(
                [row],
                update_conflicts=True,
                unique_fields=["sha256", "epoch_s"],
                update_fields=["format", "data"],
            )
        return survey
