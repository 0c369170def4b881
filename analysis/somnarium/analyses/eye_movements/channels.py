"""Choose a night's EOG and EEG, and say what a lesser choice loses."""

import re

from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.basics.words import counted, folded, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.epochs import Survey
from somnarium.framework.epochs.one_channel import central_eeg, soundest_survey
from somnarium.framework.signals import chosen_channels, unit_of
from somnarium.reading.recordings.recording import Recording

_SLOWEST_HZ, _SHARP_HZ = 25, 100
_SIDES = {
    "E1": r"left|links|gauche|(?<![a-z])(l|g|loc|leog|eogl|eogg)(?![a-z])|eog\W*1",
    "E2": r"right|rechts|droit|(?<![a-z])(r|d|roc|reog|eogr|eogd)(?![a-z])|eog\W*2",
}
_HORIZONTAL = r"hor|(?<![a-z])(h|heog|eogh)(?![a-z])|(e1|loc)\W*(e2|roc)|(e2|roc)\W*(e1|loc)"
_VERTICAL = r"vert|(?<![a-z])(v|veog|eogv)(?![a-z])"


def surveyed_eog(task: Task[EyeMovementParameters]) -> Survey:
    recording, asked = task.recording, _asked_for(task)[0]
    if len(asked) > 2:
        raise InputError(f"{listed(asked)} are three EOG channels. Choose left and right, or one horizontal.")
    survey = soundest_survey(task, [asked] if asked else _recognised(recording), need_stage=False)
    names = listed(survey.channels)
    rate_hz = min(c.rate_hz for recipe in recording.recipes(survey.channels) for c in recipe)
    if rate_hz < _SLOWEST_HZ:
        raise InputError(
            f"{names}: {rate_hz:g} Hz is too slow for eye movements, which need {_SLOWEST_HZ} Hz."
        )
    if rate_hz < _SHARP_HZ:
        task.note(f"The EOG is sampled at {rate_hz:g} Hz, which can blur the fastest movements.")
    if unit_of(recording, survey.channels) == "mixed units":
        raise InputError(f"{names} differ in unit, so one cannot be taken from the other. Correct the units.")
    if len(survey.channels) == 1:
        task.note(
            f"There is one EOG channel, {names}. Without left against right, slow waves and K-complexes can "
            "pass for eye movements. "
            + (
                "A horizontal channel also misses most blinks and vertical movements."
                if re.search(_HORIZONTAL, folded(names))
                else "Its label does not say that it is horizontal. If it is not, most of what is found in "
                "N2 and N3 will be EEG."
            ),
            "warning",
        )
    elif any(re.search(f"{_HORIZONTAL}|{_VERTICAL}", folded(name)) for name in survey.channels):
        raise InputError(f"{names} are no left and right EOG. Choose the horizontal channel alone.")
    return survey


def surveyed_eeg(task: Task[EyeMovementParameters], eog: Survey) -> Survey | None:
    asked = _asked_for(task)[1]
    if len(asked) > 1:
        raise InputError(f"Delta activity is taken from one EEG channel, and {listed(asked)} were chosen.")
    names = asked or [name for name in central_eeg(task.recording) if name not in eog.channels]
    try:
        if names:
            survey = soundest_survey(task, [[name] for name in names], need_stage=False, quiet=True)
            if lost := (survey.epochs["left_out"].ne("") & eog.epochs["left_out"].eq("")).sum():
                task.note(f"The EEG is unusable in {counted(lost, 'more epoch')}, where only the eyes count.")
            return survey
    except InputError:
        if asked:
            raise
    task.note(
        "There is no usable EEG, and so no delta activity. Only the eyes count, and slow waves "
        "can pass for their movements.",
        "warning",
    )
    return None


def _asked_for(task: Task[EyeMovementParameters]) -> tuple[list[str], list[str]]:
    """The EOG and the EEG. A chosen channel that is no EEG is taken for EOG."""
    recording, parameters = task.recording, task.parameters

    def own_names(names: tuple[str, ...]) -> list[str]:
        asking = parameters.model_copy(update={"channels": names})
        return chosen_channels(recording, asking, "EOG") if names else []

    eog = own_names(parameters.eog)
    eeg: list[str] = []
    for name in own_names(parameters.channels):
        if name not in eog:
            is_eeg = all(channel.kind == "EEG" for channel in recording.recipes([name])[0])
            (eeg if is_eeg else eog).append(name)
    return eog, eeg


def _recognised(recording: Recording) -> list[list[str]]:
    """Left with right, then a horizontal channel, then any one alone."""
    stored = [c for c in recording.channels if c.kind == "EOG" and recording.is_usable(c)]
    stored = [c for c in stored if not re.search(_VERTICAL, folded(c.name))]
    if not stored:
        there = listed((channel.name for channel in recording.channels), most=100)
        raise InputError(
            f"No channel is recognised as left, right or horizontal EOG. The channels are {there}. If one or "
            "two of them show the eyes, name them in “Channels to take for EOG” (eog)."
        )
    horizontal = [c.name for c in stored if re.search(_HORIZONTAL, folded(c.name))]
    # E1-M2 before a bare E1, whose reference is the amplifier's.
    sided = sorted((c for c in stored if c.name not in horizontal), key=lambda c: c.reference is None)
    pair = [
        next((c.name for c in sided if c.site == site or re.search(pattern, folded(c.name))), "")
        for site, pattern in _SIDES.items()
    ]
    if not all(pair) or pair[0] == pair[1]:
        pair = [c.name for c in sided]
    if len(pair) > 2 and not horizontal:
        raise InputError(f"It is not clear which of {listed(pair)} are left and right. Choose two by name.")
    return [pair] * (len(pair) == 2) + [[name] for name in (*horizontal, *pair)]
