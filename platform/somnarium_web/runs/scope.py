"""Which of a study's nights a run is about, now as well as when it began."""

from typing import Any, Literal

from django.db.models import QuerySet
from pydantic import BaseModel, ConfigDict, Field

from somnarium.framework.analysis import Analysis
from somnarium_web.archive.models import Recording, Study


def eligible(study: Study, analysis: Analysis[Any]) -> QuerySet[Recording]:
    recordings = study.recordings.defer("overview")
    return {
        "signals": recordings.exclude(sha256=""),
        "signals or scoring": recordings,
        "scoring": recordings.exclude(main_scoring=None),
        "nothing": recordings.none(),
    }[analysis.needs]


class Scope(BaseModel):
    """A stored format. A run that `follows` its study is about every night that suits, new ones included.

    `groups` and `conditions` narrow that, where they are not empty. An `automatic` one was started unasked.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1
    follows: bool = False
    automatic: bool = False
    groups: list[str] = Field(default_factory=list)
    conditions: list[str] = Field(default_factory=list)

    @property
    def is_whole_study(self) -> bool:
        return self.follows and not self.groups and not self.conditions

    def narrowed(self, recordings: QuerySet[Recording]) -> QuerySet[Recording]:
        if self.groups:
            recordings = recordings.filter(subject__group__in=self.groups)
        return recordings.filter(condition__in=self.conditions) if self.conditions else recordings

    def __str__(self) -> str:
        if self.follows:
            return ", ".join([*self.groups, *self.conditions]) or "whole study"
        return "new nights only" if self.automatic else "chosen nights"
