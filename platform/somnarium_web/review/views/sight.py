"""What of a night the viewer may show a user: all of it, or only its signals and their blind scoring."""

from dataclasses import dataclass

from django.http import HttpRequest

from somnarium_web.archive.access import get_permitted, permitted, require, user_of
from somnarium_web.archive.models import READER, Assignment, Recording, Role


@dataclass(frozen=True)
class Sight:
    recording: Recording
    # Set while the user scores the night blind.
    assignment: Assignment | None = None


def sight_of(request: HttpRequest, pk: int, role: int = READER) -> Sight:
    """An assignment lets any member score their own draft, whatever `role` asks of others."""
    # Every turn of the page comes here, so the usual case takes one query and leaves the spectrogram behind.
    if (
        recording := permitted(request, Recording)
        .defer("overview")
        .select_related("study")
        .filter(pk=pk)
        .first()
    ):
        require(request, recording.study, role)
        return Sight(recording)
    own = permitted(request, Assignment, Role.VIEWER, also_blind=True)
    if assignment := own.filter(scorer=user_of(request), recording=pk, finished_at=None).first():
        return Sight(assignment.recording, assignment)
    return Sight(get_permitted(request, Recording, pk, role))  # It says why not.


def locked_sight(request: HttpRequest, pk: int) -> Sight:
    """Inside a transaction: as it is once nobody else is changing the study."""
    sight_of(request, pk, Role.ANALYST).recording.study.lock()
    return sight_of(request, pk, Role.ANALYST)
