"""Rows about the site as a whole."""

from django.db import models


class Site(models.Model):
    """The one row says which engine the site runs. Workers of another version take no part."""

    software_version = models.CharField(max_length=100)
    # The versions of the numerical libraries, by name, to tell a worker which of its own differs.
    libraries = models.JSONField(default=dict)
    backed_up_at = models.DateTimeField(null=True)
    requires_second_factor = models.BooleanField(default=False)

    def __str__(self) -> str:
        return self.software_version


class ReleasedFile(models.Model):
    """A stored file that may have lost its last row. No file is ever deleted without being named here."""

    sha256 = models.CharField(max_length=64)

    def __str__(self) -> str:
        return self.sha256
