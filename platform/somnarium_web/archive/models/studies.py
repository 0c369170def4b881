from functools import cache
from typing import ClassVar, Self, TypeVar

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.urls import reverse
from django.utils.text import slugify

from somnarium.reading import subjects

M = TypeVar("M", bound=models.Model)
NOT_IN_BIN = models.Q(deleted_at=None)


@cache
def _folder_of(route: str) -> str:
    """A list has 150 links, and resolving each would take a sixth of its time."""
    return reverse(route, args=[0]).removesuffix("0/")


class InStudy(models.Model):
    """Anything that belongs to a study. `study_path` leads there, for the permission filter."""

    study_path: ClassVar[str] = "study"
    # The fields that lead to rows which hide this one while they are in the bin.
    holders: ClassVar[tuple[str, ...]] = ()

    class Meta:
        abstract = True

    def get_absolute_url(self) -> str:
        return f"{_folder_of(self._meta.model_name)}{self.pk}/"

    @property
    def home(self) -> "Study":
        found: InStudy = self
        for step in self.study_path.removeprefix("pk").split("__"):
            found = getattr(found, step) if step else found
        assert isinstance(found, Study)
        return found


class Deletable(InStudy):
    """Deleting puts it into the bin, from which it can be restored."""

    deleted_at = models.DateTimeField(null=True, editable=False)
    deleted_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", editable=False, db_index=False
    )

    class Meta:
        abstract = True

    @classmethod
    def bin_word(cls) -> str:
        """What stands for its kind in the bin's addresses."""
        return slugify(str(cls._meta.verbose_name_plural))

    def bin_url(self, action: str) -> str:
        """The address that deletes, restores or purges it."""
        return reverse(action, args=[self.bin_word(), self.pk])


class OutsideBin(models.Manager[M]):
    """As a model's first manager, it also hides the bin from relations such as `study.recordings`."""

    def get_queryset(self) -> models.QuerySet[M]:
        return super().get_queryset().filter(NOT_IN_BIN)


class Role(models.IntegerChoices):
    VIEWER = 10
    ANALYST = 20
    OWNER = 30


# Below every role: whoever reads a study because it is open to the lab.
READER = 0


class Study(Deletable):
    study_path = "pk"

    name = models.CharField(max_length=200)
    description = models.TextField(blank=True, max_length=5000)
    simulated = models.BooleanField(default=False, editable=False)
    blank_identity = models.BooleanField(
        "Blank names and birth dates in EDF headers on upload",
        default=True,
        help_text="The samples are never touched, and your own copy of each file stays as it is.",
    )
    open_to_lab = models.BooleanField(
        "Let everyone with an account here read it",
        default=False,
        help_text="They see its subjects, signals and results. They cannot change it, or download "
        "recordings.",
    )
    # As in somnarium.reading.recordings.montage.Montage.
    channel_names = models.JSONField(default=dict, editable=False)
    derivations = models.JSONField(default=dict, editable=False)
    # What members take event labels for, as in somnarium.reading.scorings.vocabulary.
    vocabulary = models.JSONField(default=dict, editable=False)
    # Set until a member has held what an earlier release read from its files against today's reading.
    has_old_readings = models.BooleanField(default=False, editable=False)
    # The keys of problems that its nights share, and that a member has seen.
    acknowledged = models.JSONField(default=list, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)

    objects: ClassVar[OutsideBin[Self]] = OutsideBin()

    class Meta:
        ordering = ["name", "pk"]
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return self.name

    def refuse_if_simulated(self) -> None:
        if self.simulated:
            raise PermissionDenied("This study is simulated. Real recordings go into a study of their own.")

    def lock(self) -> None:
        """Until the transaction ends, nobody else adds to the study or takes from it."""
        Study._base_manager.select_for_update(no_key=True).get(pk=self.pk)


class Membership(InStudy):
    study = models.ForeignKey(Study, models.CASCADE, related_name="memberships")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE)
    role = models.PositiveSmallIntegerField(choices=Role, default=Role.VIEWER)
    may_download = models.BooleanField("May download the recordings", default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["study", "user"], name="one_role_in_a_study")]

    def __str__(self) -> str:
        role = f"{self.user} as {self.get_role_display().lower()}"
        return f"{role}, with downloads" if self.may_download else role


class Subject(Deletable):
    study = models.ForeignKey(Study, models.CASCADE, related_name="subjects")
    code = models.CharField(max_length=100, help_text="A pseudonym, never a name.")
    group = models.CharField(max_length=100, blank=True, help_text="Such as patient or control.")
    age = models.FloatField(
        null=True,
        blank=True,
        validators=[MinValueValidator(0), MaxValueValidator(130)],
        help_text="In years.",
    )
    sex = models.CharField(max_length=100, blank=True)
    columns = models.JSONField(default=dict, editable=False)

    objects: ClassVar[OutsideBin[Self]] = OutsideBin()

    class Meta:
        ordering = ["code", "pk"]
        indexes = [models.Index(fields=["code", "id"])]
        constraints = [
            models.UniqueConstraint(
                fields=["study", "code"], condition=NOT_IN_BIN, name="one_subject_for_a_code"
            )
        ]

    def __str__(self) -> str:
        return self.code

    @property
    def described(self) -> subjects.Subject:
        """As the engine knows a subject."""
        return subjects.Subject(
            code=self.code, group=self.group, age=self.age, sex=self.sex, columns=self.columns
        )
