"""The names and free texts of a study, those in the bin included."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet

from somnarium_web.archive.models import EventList, Mark, Recording, Scoring, Study, Subject
from somnarium_web.questions.models import SavedQuestion
from somnarium_web.review.models import Comment
from somnarium_web.runs.models import RunInput, SharedLink

# For each model, the fields that hold a text or a mapping to texts, and the words for them.
FIELDS: dict[Any, dict[str, str]] = {
    Study: {"description": "description"},
    Subject: {"code": "subject's code", "group": "group", "columns": "subject's column"},
    Recording: {
        "name": "recording's name",
        "file_name": "uploaded file's name",
        "condition": "condition",
        "columns": "night's column",
        "set_aside": "reason for setting aside",
    },
    Scoring: {"name": "scoring's name", "file_name": "uploaded file's name"},
    EventList: {"file_name": "uploaded file's name"},
    Mark: {"label": "event's label"},
    SharedLink: {"name": "shared link"},
    Comment: {"text": "comment"},
    SavedQuestion: {"title": "question's title"},
}
LABELS = ("label", "end_label")


def rows_of(model: Any, study: Study) -> QuerySet[Any]:
    rows: QuerySet[Any] = model._base_manager.filter(**{model.study_path: study.pk})
    return rows


def texts_of(study: Study) -> dict[str, Counter[str]]:
    """Each distinct text, with how often it stands in each kind of place."""
    places: dict[str, Counter[str]] = defaultdict(Counter)
    for words, text in (*_in_fields(study), *_in_annotations(study), *_in_results(study)):
        if text:
            places[text][words] += 1
    return places


def _in_fields(study: Study) -> Iterator[tuple[str, str]]:
    for model, fields in FIELDS.items():
        for values in rows_of(model, study).values_list(*fields):
            for words, value in zip(fields.values(), values, strict=True):
                yield from (
                    (words, text) for text in (value.values() if isinstance(value, dict) else [value])
                )


def _in_annotations(study: Study) -> Iterator[tuple[str, str]]:
    for model, path in ((Scoring, "data__events"), (EventList, "data")):
        for events in rows_of(model, study).values_list(path, flat=True).iterator(chunk_size=100):
            yield from (("event's label", event.get(key, "")) for event in events or [] for key in LABELS)


def _in_results(study: Study) -> Iterator[tuple[str, str]]:
    given = RunInput.objects.filter(run__study=study)
    for *texts, own, subjects in given.values_list(
        "name", "scoring", "data__subject__code", "data__columns", "data__subject__columns"
    ):
        yield from (
            ("result", str(text)) for text in (*texts, *(own or {}).values(), *(subjects or {}).values())
        )
