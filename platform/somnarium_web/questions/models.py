from typing import ClassVar, Self

from django.db import models
from django.urls import reverse

from somnarium.compat.results import tables_as_today
from somnarium.questions.answer import Answer
from somnarium.questions.files import Answered
from somnarium.questions.question import Question
from somnarium_web.archive.models import Study
from somnarium_web.archive.models.annotations import Added
from somnarium_web.archive.models.studies import OutsideBin
from somnarium_web.runs.models import Output


class SavedQuestion(Added):
    """A question with its latest answer, which stays as it is until somebody brings it up to date."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="questions")
    title = models.CharField(max_length=200)
    stored_question = models.TextField()
    # The answer. Without an `output` there is none, and `error` says why.
    output = models.OneToOneField(Output, models.SET_NULL, null=True, related_name="+")
    finding = models.TextField(blank=True)
    methods = models.TextField(blank=True)
    r_code = models.TextField(blank=True)
    error = models.TextField(blank=True)
    software_version = models.CharField(max_length=100, blank=True)
    answered_at = models.DateTimeField(null=True)
    # The numbers of the runs whose measures it drew on.
    runs = models.JSONField(default=list)
    # It is answered again once the study's runs have finished.
    is_due = models.BooleanField(default=False)

    objects: ClassVar[OutsideBin[Self]] = OutsideBin()

    class Meta:
        ordering = ["-pk"]
        verbose_name = "question"

    def __str__(self) -> str:
        return self.title

    def get_absolute_url(self) -> str:
        return reverse("question", args=[self.pk])

    @property
    def question(self) -> Question:
        return Question.model_validate_json(self.stored_question)

    def answered(self) -> Answered | None:
        if not self.output or not (
            answer := Answer.among(tables_as_today(self.output.frames(), "", self.software_version))
        ):
            return None
        words = {"finding": self.finding, "methods": self.methods, "r_code": self.r_code}
        return Answered(question=self.question, answer=answer, version=self.software_version, **words)
