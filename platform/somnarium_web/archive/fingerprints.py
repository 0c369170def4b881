"""Tell cheaply whether recordings may have changed, without opening their scorings."""

import hashlib
import json
from collections import defaultdict
from typing import Any

from django.db.models import QuerySet

from somnarium_web.archive.models import EventChoice, EventList, Mark, Recording, Scoring

# Whatever `Recording.source` reads must show in these fields, or a change of it would go unnoticed.
_OWN = (
    *(
        "name",
        "sha256",
        "units",
        "stored_decisions",
        "set_aside",
        "main_scoring",
        "condition",
        "night",
        "columns",
    ),
    *("subject__code", "subject__group", "subject__age", "subject__sex", "subject__columns"),
    *("study__channel_names", "study__derivations", "study__vocabulary"),
)
# It rises when the same rows come to give another source.
_READING = 2
_HELD: dict[Any, tuple[str, ...]] = {
    Scoring: ("deleted_at", "revision", "offset_s", "origin"),
    EventList: ("deleted_at",),
    EventChoice: (),
    Mark: ("deleted_at", "onset_s", "duration_s", "label", "channels", "rejected", "scoring", "event_list"),
}


def fingerprints(recordings: QuerySet[Recording]) -> dict[int, str]:
    """By number. An equal one means an equal source. Another one means only that it must be looked at."""
    held = defaultdict(list)
    for model, fields in _HELD.items():
        rows = model._base_manager.filter(recording__in=recordings.values("pk")).order_by("pk")
        for recording, *values in rows.values_list("recording", "pk", *fields):
            held[recording].append([model.__name__, *values])
    return {
        pk: hashlib.sha256(json.dumps([_READING, values, held[pk]], default=str).encode()).hexdigest()
        for pk, *values in recordings.order_by().values_list("pk", *_OWN)
    }
