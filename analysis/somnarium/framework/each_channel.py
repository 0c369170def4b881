"""Survey EEG channels one by one, for an analysis in which a bad channel must not spoil the others."""

from collections import defaultdict
from dataclasses import replace

from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Level, Task
from somnarium.framework.epochs import E, Survey, survey_epochs
from somnarium.framework.one_channel import central_eeg
from somnarium.framework.signals import chosen_channels

_MOST_SPOILED = 0.5


def channel_surveys(task: Task[E]) -> dict[str, Survey]:
    """By channel, with the main one first: the first that was asked for, or else the most central sound one.

    Unscored epochs are kept. A channel with no usable epoch is left out, with a warning.
    """
    asked = chosen_channels(task.recording, task.parameters, "EEG")
    surveys, errors = {}, []
    said: dict[tuple[Level, str], list[str]] = defaultdict(list)
    for channel in asked if task.parameters.channels else central_eeg(task.recording):
        own = replace(task, parameters=task.parameters.model_copy(update={"channels": (channel,)}))
        own.recording = task.recording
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
    return dict(sorted(surveys.items(), key=lambda item: _is_spoiled(item[1])))


def _is_spoiled(survey: Survey) -> bool:
    return bool(survey.epochs["left_out"].isin(["flat", "clipped"]).mean() > _MOST_SPOILED)
