import datetime as dt
import hashlib
import secrets
from typing import Any, ClassVar, Self

from django.conf import settings
from django.contrib.auth.models import AbstractUser
from django.contrib.sessions.models import Session
from django.db import models, transaction
from django.utils import timezone

LINK_LIFE = dt.timedelta(days=7)


class User(AbstractUser):
    """A superuser administers the accounts. That gives no sight of any study."""

    def save(self, *arguments: Any, **options: Any) -> None:
        # Django sets this for a new password, and not when it only hashes the old one anew.
        if self.pk and getattr(self, "_password", None) is not None:
            self.tokens.all().delete()
        super().save(*arguments, **options)

    @transaction.atomic
    def deactivate(self) -> None:
        """Sign-ins, tokens and links end for good, and do not come back if the account does."""
        self.is_active = False
        self.save(update_fields=["is_active"])
        self.tokens.all().delete()
        Link.objects.filter(models.Q(made_by=self) | models.Q(user=self)).delete()
        for session in Session.objects.all():
            if session.get_decoded().get("_auth_user_id") == str(self.pk):
                session.delete()


class Secret(models.Model):
    """Only the hash is stored. The secret is long and random, so a fast hash is enough."""

    prefix: ClassVar[str] = ""

    digest = models.CharField(max_length=64, unique=True, editable=False)
    made_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True

    @classmethod
    def issue(cls, **fields: Any) -> tuple[Self, str]:
        secret = cls.prefix + secrets.token_urlsafe(32)
        return cls._default_manager.create(digest=_digest(secret), **fields), secret

    @classmethod
    def opened_by(cls, secret: str) -> models.QuerySet[Self]:
        return cls._default_manager.filter(digest=_digest(secret))


class Token(Secret):
    """Stands for its user in the API."""

    prefix = "som_"

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100, help_text="What it is for, such as the notebook on my laptop.")
    read_only = models.BooleanField("It can only read", default=False)
    used_at = models.DateTimeField(null=True, editable=False)
    expires_at = models.DateTimeField(null=True, editable=False)

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return self.name

    @property
    def has_expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= timezone.now()


class Link(Secret):
    """Works once: to make an account, or, if it has a `user`, to set that user's password."""

    made_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, null=True, related_name="+")
    name = models.CharField("Who it is for", max_length=150)
    email = models.EmailField("Their e-mail address", blank=True, help_text="It can be left empty.")

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"for {self.name}"

    @staticmethod
    def unexpired() -> models.Q:
        return models.Q(made_at__gt=timezone.now() - LINK_LIFE)


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
