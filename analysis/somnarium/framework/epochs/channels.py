"""Which channels are worth analysing: the most central ones, and those that are mostly sound."""

from contextlib import suppress

from somnarium.basics.arrays import Booleans
from somnarium.errors import InputError
from somnarium.framework.inputs.night import Night
from somnarium.reading.recordings.recording import Recording

MOST_SPOILED = 0.5
_DERIVATIONS = ("C3-M2", "C4-M1")
_SITES = ("C3", "C4", "Cz", "F3", "F4", "Fz", "Fpz")


def central_eeg(recording: Recording) -> list[str]:
    """Return the readable EEG channels: C3-M2 and C4-M1, derived if need be, and then the most central."""
    names = []
    for name in _DERIVATIONS:
        with suppress(InputError):
            recipe = recording.recipes([name])[0]
            if recording.bad.isdisjoint(recipe):
                names.append(next(iter(recipe)).name if len(recipe) == 1 else name)
    stored = [c for c in recording.channels if c.kind == "EEG" and recording.is_usable(c)]
    stored.sort(key=lambda channel: _SITES.index(channel.site) if channel.site in _SITES else len(_SITES))
    return list(dict.fromkeys([*names, *(channel.name for channel in stored)]))


def spoiled(night: Night, channels: list[str]) -> Booleans:
    """Return for each whole epoch whether a channel is flat, clipped, marked or unlike its neighbours."""
    marks = night.marks(channels)
    is_spoiled: Booleans = (
        marks["flat"] | marks["clipped"] | marks["artefact"] | (night.artefacts(channels) == "unlike")
    )
    return is_spoiled[night.inside & night.whole]


def is_mostly_spoiled(night: Night, channels: list[str]) -> bool:
    """Return whether more than half of the epochs are `spoiled`."""
    return bool(spoiled(night, channels).mean() > MOST_SPOILED)


def dead_channels(night: Night, channels: list[str], *, by_marks: bool) -> list[str]:
    """Return those that are flat or clipped in most epochs. With `by_marks`, marked artefacts count too."""
    dead = []
    for name in channels:
        marks = night.marks([name])
        is_lost = marks["flat"] | marks["clipped"]
        if by_marks:
            is_lost |= marks["artefact"]
        if is_lost[night.inside & night.whole].mean() > MOST_SPOILED:
            dead.append(name)
    return dead
