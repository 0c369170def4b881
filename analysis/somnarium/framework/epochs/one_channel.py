"""Choose one sound channel, for an analysis that takes no more."""

from collections.abc import Sequence
from contextlib import suppress

from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.epochs import MOST_SPOILED, E, Survey, spoiled, survey_epochs
from somnarium.reading.recordings.recording import Recording

_DERIVATIONS = ("C3-M2", "C4-M1")
_SITES = ("C3", "C4", "Cz", "F3", "F4", "Fz", "Fpz")
_MOST_TRIED = 4


def central_eeg(recording: Recording) -> list[str]:
    """The readable EEG channels: C3-M2 and C4-M1, derived if need be, and then the most central first."""
    names = []
    for name in _DERIVATIONS:
        with suppress(InputError):
            recipe = recording.recipes([name])[0]
            if recording.bad.isdisjoint(recipe):
                names.append(next(iter(recipe)).name if len(recipe) == 1 else name)
    stored = [c for c in recording.channels if c.kind == "EEG" and recording.is_usable(c)]
    stored.sort(key=lambda channel: _SITES.index(channel.site) if channel.site in _SITES else len(_SITES))
    return list(dict.fromkeys([*names, *(channel.name for channel in stored)]))


def soundest_survey(
    task: Task[E], candidates: Sequence[Sequence[str]], *, need_stage: bool, quiet: bool = False
) -> Survey:
    """Of the first candidate that is not mostly flat or clipped, or else of the first that can be used.

    A candidate is the channels that are read together. Unless `quiet`, its left-out epochs are noted.
    """
    tried, errors = [], []
    for channels in candidates[:_MOST_TRIED]:
        own = task.reading(channels=tuple(channels))
        try:
            tried.append((survey := survey_epochs(own, need_stage=need_stage), own.notes))
        except InputError as error:
            errors.append(error)
            continue
        if spoiled(task.night, survey.channels).mean() <= MOST_SPOILED:
            tried = tried[-1:]
            break
    if not tried:
        raise errors[0]
    survey, notes = tried[0]
    task.notes += [] if quiet else notes
    if survey.channels != list(candidates[0]):
        task.note(
            f"{', '.join(survey.channels)} is used, because {' or '.join(candidates[0])} is mostly flat, "
            "clipped, marked, unlike its neighbours or unreadable.",
            "warning",
        )
    return survey
