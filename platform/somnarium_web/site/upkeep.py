"""One round of the sweeper, over all apps."""

from somnarium_web.archive.files import remove_released
from somnarium_web.intake.examining import UPLOADS
from somnarium_web.quality.checking import CHECKS, ask_for_first_checks
from somnarium_web.questions.answering import answer_due_questions
from somnarium_web.runs.damage import distrust_what_damaged_files_gave
from somnarium_web.runs.lifecycle import PARTS, fail_outdated
from somnarium_web.services import room
from somnarium_web.work import sweeping


def sweep(*, all_lost: bool = False) -> None:
    """Safe to run at any time, and in several processes at once."""
    fail_outdated()
    sweeping.sweep(PARTS, all_lost=all_lost)
    sweeping.sweep(UPLOADS, all_lost=all_lost)
    sweeping.sweep(CHECKS, all_lost=all_lost)
    distrust_what_damaged_files_gave()
    if not room.shortage():
        ask_for_first_checks()
        answer_due_questions()
    remove_released()
