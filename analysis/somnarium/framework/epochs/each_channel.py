"""Survey EEG channels one by one, for an analysis in which a bad channel must not spoil the others."""

from collections import defaultdict

from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Level, Task
from somnarium.framework.epochs.epochs import MOST_SPOILED, E, Survey, spoiled, survey_epochs
from somnarium.framework.epochs.one_channel import central_eeg
from somnarium.framework.signals import chosen_channels


def channel_surveys(task: Task[E]) -> dict[str, Survey]:
    """By channel, with the main one first: the first that was asked for, or else the most central sound one.

    Unscored epochs are kept. A channel with no usable epoch is left out, with a warning.
    """
    asked = chosen_channels(task.recording, task.parameters, "EEG")
    surveys, errors = {}, []
    said: dict[tuple[Level, str], list[str]] = defaultdict(list)
    for channel in asked if task.parameters.channels else central_eeg(task.recording):
        own = task.reading(channels=(channel,))
        try:
            surveys[channel] = survey_epochs(own, need_stage=False)
        except InputError as error:
            errors.append(error)
            own.note(f"This is left out. {error}", "warning")
        for _, level, text in own.notes:
            said[level, text].append(channel)
    if not surveys:
        raise errors[0]
    for (level, text), channels in said.items():
        task.note(f"{listed(channels, most=6)}: {text}", level)
    if task.parameters.channels:
        return surveys
    return dict(
        sorted(surveys.items(), key=lambda item: spoiled(task.night, [item[0]]).mean() > MOST_SPOILED)
    )
