"""The further EEG channels of the adapted stager, and the epochs that each of its channels can stage."""

import re
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from somnarium.analyses.staging.channels import MOST_SPOILED, SITES, derived, eeg_candidates
from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.channels import spoiled
from somnarium.framework.epochs.epochs import Epochs
from somnarium.reading.recordings.labels import recognise

# Each costs as much as the first, and neighbours on a dense cap tell the same.
MOST_EEG = 6
_CENTRAL_OR_FRONTAL = r"(C|FC|F|AF|Fp)[1-6z]"
_AGAINST_MASTOIDS = ("C4-M1", "C3-M2", "F4-M1", "F3-M2", "Cz-M1", "Fz-M1", "Fpz-M1")


def more_eeg(task: Task[StagingParameters], first: str) -> list[str]:
    """Those that were asked for, or else one sound channel for each other central and frontal site."""
    chosen: list[str] = []
    unsound: list[str] = []
    sites = {recognise(first).site}
    for name in eeg_candidates(task) if task.parameters.channels else _central_and_frontal(task):
        site = recognise(name).site
        if len(chosen) + 1 == MOST_EEG:
            break
        if name == first or (site in sites and not task.parameters.channels):
            continue
        if spoiled(task.night, [name]).mean() > MOST_SPOILED:
            unsound.append(name)
        else:
            chosen.append(name)
            sites.add(site)
    if unsound:
        task.add_note("further_eeg_not_used", channels=unsound, most_spoiled=MOST_SPOILED)
    return chosen


def usable_epochs(first: Epochs, eegs: Sequence[str]) -> pd.DataFrame:
    """Return a row (channel, epoch) for each epoch in which an EEG channel, the EOG and the EMG are clean.

    `first` are the epochs of the first of the `eegs`, together with any EOG and EMG.
    """
    others, numbers = first.channels[1:], {eegs[0]: first.numbers}
    for name in eegs[1:]:
        trial = first.task.reading(channels=(name, *others))
        with suppress(InputError):  # A channel that has no clean epoch adds none.
            numbers[name] = Epochs.of(trial, keep_unscored=True).numbers
    return pd.concat(pd.DataFrame({"channel": name, "epoch": clean}) for name, clean in numbers.items())


def with_rescued(task: Task[StagingParameters], epochs: pd.DataFrame, usable: pd.DataFrame) -> pd.DataFrame:
    """The first channel's `epochs`, with those no longer left out that another channel can stage."""
    rescued = epochs["left_out"].ne("") & epochs["epoch"].isin(usable["epoch"])
    if rescued.any():
        task.add_note("epochs_staged_from_further_eeg", n_epochs=rescued.sum())
    return epochs.assign(left_out=epochs["left_out"].mask(rescued, ""))


def _central_and_frontal(task: Task[StagingParameters]) -> list[str]:
    """The best first: by site, and against a mastoid before any other reference."""
    names = eeg_candidates(task, derived(task.recording, _AGAINST_MASTOIDS))
    stored = {channel.name: channel for channel in task.recording.channels}
    sites = {name: (stored.get(name) or recognise(name)).site or "" for name in names}
    wanted = [name for name in names if re.fullmatch(_CENTRAL_OR_FRONTAL, sites[name])]
    return sorted(wanted, key=lambda name: SITES.index(sites[name]) if sites[name] in SITES else len(SITES))
