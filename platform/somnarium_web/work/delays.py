"""Why waiting work is not going on."""

from django.db.models import QuerySet

from somnarium_web.services import room
from somnarium_web.work import queue
from somnarium_web.work.jobs import UNFINISHED, J


def trouble_of(jobs: QuerySet[J]) -> str:
    """The fault of the surroundings that one of them is waiting out, or nothing."""
    troubled = jobs.filter(state__in=UNFINISHED).exclude(error="").order_by("-not_before")
    error = troubled.values_list("error", flat=True).first()
    return f"{error} It is tried again shortly." if error else ""


def why_delayed(jobs: QuerySet[J], job: str) -> str:
    """`job` is that of the workers which take them."""
    if not any(own["job"] == job for own in queue.processes() or []):
        return "No worker is answering."
    return room.shortage() or trouble_of(jobs)
