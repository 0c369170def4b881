from django.db import models


class Ownership(models.Model):
    """The one row says which store is this site's. The store's stamp holds the same token."""

    token = models.CharField(max_length=32)
    # Empty for the folder.
    bucket = models.CharField(max_length=255, blank=True)

    def __str__(self) -> str:
        return f"the bucket {self.bucket}" if self.bucket else "its data folder"


class Fault(models.TextChoices):
    NONE = "", "is whole"
    MISSING = "missing", "is missing from the store"
    UNREADABLE = "unreadable", "cannot be read"
    DAMAGED = "damaged", "is damaged: it does not match its checksum"


class FileCheck(models.Model):
    """What was found when a stored file was last read through."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    checked_at = models.DateTimeField()
    fault = models.CharField(max_length=10, choices=Fault, blank=True)
    # Set from when damage is found until all that was computed from the file has been flagged.
    casts_doubt = models.BooleanField(default=False)

    class Meta:
        indexes = [
            models.Index(fields=["sha256"], condition=models.Q(casts_doubt=True), name="doubtful_files")
        ]

    def __str__(self) -> str:
        return self.sha256
