"""Change stages, so that nobody's work is overwritten unseen."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from django.utils import timezone

import somnarium
from somnarium.errors import InputError
from somnarium.reading.scorings.alignment import covering, stages_on_grid
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED
from somnarium_web.accounts.models import User
from somnarium_web.archive.models import Action, Assignment, Recording, Scoring, log
from somnarium_web.archive.models.scored_nights import CONSENSUS

# The plain consensus is made anew whenever a scorer changes a stage, which would undo an edit.
SETTLED = "Consensus, settled"


def editable(recording: Recording, scoring: Scoring | None) -> somnarium.Scoring:
    """The placed stages over the whole recording. The editor counts its epochs in these."""
    placed = scoring.placed if scoring else somnarium.Scoring(stages=[UNSCORED], epoch_s=30.0)
    return covering(placed, recording.end_s or _longest_scoring_s(recording))


def _longest_scoring_s(recording: Recording) -> float:
    return max((scoring.placed.end_s for scoring in recording.current_scorings()), default=0.0)


def editor_state(recording: Recording, scoring: Scoring | None) -> dict[str, Any]:
    """`others` gives the stages of the other scorers on the same epochs, and None where they give none."""
    own, others = editable(recording, scoring), []
    for other in recording.scored_by_people():
        if not scoring or other.name != scoring.name:
            moved = replace(other.placed, onset_s=other.placed.onset_s - own.onset_s)
            stages = stages_on_grid(moved, own.epoch_s, len(own.stages))
            others.append({"name": other.name, "stages": [s if s in SLEEP_STAGES else None for s in stages]})
    return {
        "id": scoring and scoring.pk,
        "revision": scoring.revision if scoring else 0,
        "name": str(scoring or "A new scoring of mine"),
        "version": scoring and scoring.version,
        "author": scoring and scoring.added_by.username,
        "stages": own.stages,
        "epoch_s": own.epoch_s,
        "onset_s": own.onset_s,
        "others": others,
    }


def own_name(user: User) -> str:
    """Of the one scoring that each user can begin from nothing."""
    return f"Scored by {user}"


def rescore(recording: Recording, scoring: Scoring | None, changes: Mapping[int, str], user: User) -> Scoring:
    """The caller holds the study's lock, and has checked that `scoring` is what the editor saw."""
    whole = editable(recording, scoring)
    stages = _changed(whole.stages, changes)
    if scoring is None:
        saved = recording.add_placed(
            replace(whole, stages=stages), name=own_name(user), added_by=user, edited_at=timezone.now()
        )
    else:
        changed = _without_padding(replace(whole, stages=stages), scoring.placed)
        saved = recording.revise(scoring, changed, user, SETTLED if scoring.name == CONSENSUS else "")
    if saved != scoring:
        log(user, Action.CHANGED, saved, f"began this version for {recording} in the viewer")
    return saved


def draft_state(assignment: Assignment) -> dict[str, Any]:
    """As `editor_state`, with nothing of anybody else's."""
    draft = assignment.draft
    own: dict[str, Any] = {
        "id": None,
        "revision": assignment.revision,
        "name": assignment.title,
        "version": None,
        "others": [],
    }
    epochs = {"stages": draft.stages, "epoch_s": draft.epoch_s, "onset_s": draft.onset_s}
    return own | epochs | {"author": assignment.scorer.username, "is_blind": True}


def rescore_draft(assignment: Assignment, changes: Mapping[int, str]) -> None:
    assignment.data["stages"] = _changed(assignment.data["stages"], changes)
    assignment.revision += 1
    assignment.save(update_fields=["data", "revision"])


def _changed(stages: list[str], changes: Mapping[int, str]) -> list[str]:
    if max(changes) >= len(stages):
        raise InputError(f"There is no epoch {max(changes)}. The last is {len(stages) - 1}.")
    return [changes.get(epoch, stage) for epoch, stage in enumerate(stages)]


def _without_padding(whole: somnarium.Scoring, before: somnarium.Scoring) -> somnarium.Scoring:
    """One corrected epoch must not lengthen the night."""
    first = round((before.onset_s - whole.onset_s) / whole.epoch_s)
    kept = [first, first + len(before.stages) - 1]
    kept += [epoch for epoch, stage in enumerate(whole.stages) if stage != UNSCORED]
    onset_s = round(whole.onset_s + min(kept) * whole.epoch_s, 6)
    return replace(whole, stages=whole.stages[min(kept) : max(kept) + 1], onset_s=onset_s)
