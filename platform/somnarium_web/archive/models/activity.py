"""The audit log."""

from typing import Any

from django.conf import settings
from django.db import models
from django.db.models.functions import Now
from django.forms import BaseForm

from somnarium_web.accounts.models import User
from somnarium_web.archive.models.studies import InStudy, Study


class Action(models.TextChoices):
    CREATED = "created"
    UPLOADED = "uploaded"
    CHANGED = "changed"
    RAN = "ran"
    CANCELLED = "cancelled"
    DOWNLOADED = "downloaded"
    OPENED = "opened"
    COMMENTED = "commented on", "Commented on"
    SHARED = "shared"
    INVITED = "invited"
    DELETED = "deleted"
    RESTORED = "restored"
    PURGED = "purged"


class Activity(InStudy):
    """It names its object in words, and so outlives it. Without a study it is about the site itself."""

    at = models.DateTimeField(db_default=Now())
    study = models.ForeignKey(Study, models.SET_NULL, null=True, related_name="activity", db_index=False)
    # None for a visitor who came by a shared link.
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    action = models.CharField(max_length=20, choices=Action)
    kind = models.CharField(max_length=30)
    object_id = models.BigIntegerField()
    name = models.TextField()
    details = models.TextField(blank=True)

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["study", "-id"])]

    def __str__(self) -> str:
        return f"{self.user or 'A visitor'} {self.action} {self.kind} {self.name}"


def log(user: User | None, action: Action, thing: models.Model, details: str = "") -> None:
    Activity.objects.create(
        study=thing.home if isinstance(thing, InStudy) else None,
        user=user,
        action=action,
        kind=str(thing._meta.verbose_name),
        object_id=thing.pk,
        name=str(thing),
        details=details,
    )


def change_text(name: str, before: Any, after: Any) -> str:
    """
    >>> change_text("age", None, 41.0)
    'age: none → 41.0'
    """
    return f"{name}: " + " → ".join(
        "none" if value in (None, "", {}) else str(value) for value in (before, after)
    )


def changes_in(form: BaseForm) -> str:
    """Each field that a valid form changes, before and after."""
    changes = []
    for name in form.changed_data:
        before, choices = form.initial.get(name), getattr(form.fields[name], "queryset", None)
        before = choices.filter(pk=before).first() if choices is not None else before
        changes.append(change_text(name.replace("_", " "), before, form.cleaned_data[name]))
    return "; ".join(changes)
