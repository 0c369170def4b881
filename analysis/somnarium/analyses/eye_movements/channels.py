"""Choose a night's EOG and EEG, and say what a lesser choice loses."""

import re

from somnarium.analyses.eye_movements.parameters import EyeMovementParameters
from somnarium.basics.words import folded, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.channels import central_eeg
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.signals import chosen_channels
from somnarium.reading.recordings.recording import Recording

_SLOWEST_HZ, _SHARP_HZ = 25, 100
_SIDES = {
    "E1": r"left|links|gauche|(?<![a-z])(l|g|loc|leog|eogl|eogg)(?![a-z])|eog\W*1",
    "E2": r"right|rechts|droit|(?<![a-z])(r|d|roc|reog|eogr|eogd)(?![a-z])|eog\W*2",
}
_HORIZONTAL = r"hor|(?<![a-z])(h|heog|eogh)(?![a-z])|(e1|loc)\W*(e2|roc)|(e2|roc)\W*(e1|loc)"
_VERTICAL = r"vert|(?<![a-z])(v|veog|eogv)(?![a-z])"


def eog_epochs(task: Task[EyeMovementParameters]) -> Epochs:
    """Return the epochs of left and right EOG, or else of one channel."""
    asked = _asked_for(task)[0]
    if len(asked) > 2:
        raise InputError(f"{listed(asked)} are three EOG channels. Choose left and right, or one horizontal.")
    eog = Epochs.of_first_sound(task, [asked] if asked else _recognised(task.recording), keep_unscored=True)
    names, rate_hz = listed(eog.channels), eog.stored_rate_hz
    if rate_hz < _SLOWEST_HZ:
        raise InputError(
            f"{names}: {rate_hz:g} Hz is too slow for eye movements, which need {_SLOWEST_HZ} Hz."
        )
    if rate_hz < _SHARP_HZ:
        task.add_note("slow_eog", rate_hz=rate_hz)
    if eog.unit == "mixed units":
        raise InputError(f"{names} differ in unit, so one cannot be taken from the other. Correct the units.")
    if len(eog.channels) == 1:
        task.add_note("one_eog", channel=names, is_horizontal=bool(re.search(_HORIZONTAL, folded(names))))
    elif any(re.search(f"{_HORIZONTAL}|{_VERTICAL}", folded(name)) for name in eog.channels):
        raise InputError(f"{names} are no left and right EOG. Choose the horizontal channel alone.")
    return eog


def eeg_epochs(task: Task[EyeMovementParameters], eog: Epochs) -> Epochs | None:
    """Return the epochs of the EEG channel that gives delta activity, if there is one."""
    asked = _asked_for(task)[1]
    if len(asked) > 1:
        raise InputError(f"Delta activity is taken from one EEG channel, and {listed(asked)} were chosen.")
    names = asked or [name for name in central_eeg(task.recording) if name not in eog.channels]
    try:
        if names:
            eeg = Epochs.of_first_sound(task, [[name] for name in names], keep_unscored=True, quiet=True)
            if n_lost := len(set(eog.numbers) - set(eeg.numbers)):
                task.add_note("epochs_without_delta", n_epochs=n_lost)
            return eeg
    except InputError:
        if asked:
            raise
    task.add_note("no_delta")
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
