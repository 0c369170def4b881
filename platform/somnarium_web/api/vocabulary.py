"""What a study takes its event labels for."""

from typing import Annotated, Any

from django.db import transaction
from django.http import HttpRequest
from ninja import Field, Router, Schema

from somnarium.reading.scorings.meanings import Meaning
from somnarium_web.api.requests import Given
from somnarium_web.archive.access import get_locked, get_permitted, user_of
from somnarium_web.archive.models import Study
from somnarium_web.intake.vocabulary import change_vocabulary, labels_of, taken_for

router = Router()
Label = Annotated[str, Field(max_length=1000, pattern=r"^[^\x00]+$")]


class LabelOut(Schema):
    label: str
    n_events: int
    recognised: Meaning = Field(description="What its words alone say.")
    taken_for: Meaning


class VocabularyIn(Given):
    labels: dict[Label, Meaning | None] = Field(
        {}, description="With null, a label is left to its words again."
    )


@router.get("/studies/{int:id}/labels", response=list[LabelOut])
def list_labels(request: HttpRequest, id: int) -> Any:
    return _described(get_permitted(request, Study, id))


@router.patch("/studies/{int:id}/labels", response=list[LabelOut])
@transaction.atomic
def change_labels(request: HttpRequest, id: int, given: VocabularyIn) -> Any:
    study = get_locked(request, Study, id)
    change_vocabulary(study, given.labels, user_of(request))
    return _described(study)


def _described(study: Study) -> list[dict[str, Any]]:
    return [vars(use) | {"taken_for": taken_for(study, use)} for use in labels_of(study).values()]
