"""Trained models that a study keeps."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from somnarium.errors import InputError
from somnarium.framework.trained import TrainedModel
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import InStudy, Study
from somnarium_web.runs.models.runs import Run


class SavedModel(InStudy):
    """A somnarium.framework.trained.TrainedModel. What lists show of it has columns of its own."""

    holders = ("run",)

    study = models.ForeignKey(Study, models.CASCADE, related_name="saved_models")
    run = models.ForeignKey(Run, models.CASCADE, null=True, related_name="+")
    analysis_name = models.CharField(max_length=50)
    description = models.TextField()
    simulated = models.BooleanField()
    held_out = models.JSONField()
    sha256 = models.CharField(max_length=64)
    text = models.TextField()
    added_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    added_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["study", "sha256"], name="one_copy_of_a_model")]

    def __str__(self) -> str:
        return f"Model {self.pk}: {self.description}"

    @classmethod
    def keep(cls, study: Study, model: TrainedModel, user: User, run: Run | None = None) -> "SavedModel":
        text = model.model_dump_json()
        if "\\u0000" in text:
            raise InputError("The model holds a NUL character, which cannot be stored.")
        shown = {"description": str(model)[:500], "simulated": model.simulated, "held_out": model.held_out}
        fields = {"run": run, "analysis_name": model.analysis, "text": text, "added_by": user, **shown}
        return cls.objects.get_or_create(study=study, sha256=model.sha256(), defaults=fields)[0]

    @property
    def model(self) -> TrainedModel:
        return TrainedModel.model_validate_json(self.text)

    def model_for(self, study: Study) -> TrainedModel:
        return self.model if self.study_id == study.pk else self.model.without_subjects()

    @property
    def held_out_measures(self) -> list[tuple[str, float]]:
        return [
            (name.replace("_", " ").replace("kappa", "κ"), value) for name, value in self.held_out.items()
        ]
