"""Choose the first EEG, the EOG and the EMG channel that a night is staged from."""

import re
from collections.abc import Sequence

from somnarium.analyses.staging.parameters import READY_MADE, StagingParameters
from somnarium.basics.words import folded
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.channels import spoiled
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.signals import chosen_channels
from somnarium.methods.staging.features import RATE_HZ
from somnarium.methods.staging.pretrained import SLOWEST_HZ
from somnarium.reading.recordings.channels import Channel
from somnarium.reading.recordings.labels import Kind
from somnarium.reading.recordings.recording import Recording

KINDS: tuple[Kind, ...] = ("EEG", "EOG", "EMG")
# YASA learned from central EEG and left EOG against the far mastoid, and from the chin's EMG.
_DERIVATIONS = {"EEG": ("C4-M1", "C3-M2"), "EOG": ("E1-M2", "E2-M1")}
SITES = ("C4", "C3", "Cz", "F4", "F3", "Fz", "Fpz", "E1", "E2")
_LIMBS = r"leg|tib|\b[lr]at\b|arm|plm|bein|jambe"
MOST_SPOILED = 0.1
# A channel of a few samples a second is an envelope, whatever its label.
SLOWEST_WAVES_HZ = 25


def surveyed_channels(task: Task[StagingParameters], rate_hz: float | None) -> tuple[dict[Kind, str], Epochs]:
    """The channels, EEG first, and their epochs. A kind is absent if the stager can use no channel of it."""
    asked = _asked_for(task)
    candidates = {
        kind: asked[kind] if task.parameters.channels or asked[kind] else _recognised(task, kind)
        for kind in KINDS
    }
    if task.parameters.stager == "bayesian":
        candidates = {"EEG": candidates["EEG"]}
    if task.parameters.stager in READY_MADE:
        candidates = {kind: _suited_to_yasa(task, kind, names) for kind, names in candidates.items()}

    def survey(channels: dict[Kind, str]) -> tuple[Epochs, Task[StagingParameters]]:
        own = task.reading(channels=tuple(channels.values()), rate_hz=rate_hz)
        return Epochs.of(own, keep_unscored=True), own

    # The first choices are nearly always sound, which saves going through each channel on its own.
    chosen = {kind: names[0] for kind, names in candidates.items() if names}
    try:
        found, surveying = survey(chosen)
        sound = spoiled(task.night, found.channels).mean() <= MOST_SPOILED
    except InputError:
        sound = False
    if not sound:
        found, surveying = survey(chosen := _soundest(task, candidates))
    task.notes += surveying.notes
    return chosen, found


def eeg_candidates(task: Task[StagingParameters], also: Sequence[str] = ()) -> list[str]:
    """Those that YASA's classifier can take: the ones asked for, or else `also` and the recognised ones."""
    asked = _asked_for(task)
    names = asked["EEG"] or list(dict.fromkeys([*also, *_recognised(task, "EEG")]))
    return _suited_to_yasa(task, "EEG", [name for name in names if name not in asked["EOG"]])


def note_unused(task: Task[StagingParameters], used: Sequence[str]) -> None:
    if unused := [name for names in _asked_for(task).values() for name in names if name not in used]:
        task.add_note("channels_not_staged_from", used=used, unused=unused)


def derived(recording: Recording, names: Sequence[str]) -> list[str]:
    """Those of these derivations that sound channels give, under a stored channel's name if it is one."""
    possible = []
    for name in names:
        try:
            recipe = recording.recipes([name])[0]
        except InputError:
            continue
        if recording.bad.isdisjoint(recipe):
            possible.append(next(iter(recipe)).name if list(recipe.values()) == [1] else name)
    return possible


def _soundest(task: Task[StagingParameters], candidates: dict[Kind, list[str]]) -> dict[Kind, str]:
    """The first of each kind that is seldom flat or clipped. An EOG or EMG that was asked for stays."""
    marks = {}
    for name in candidates["EEG"]:
        marks[name] = spoiled(task.night, [name])
        if marks[name].mean() <= MOST_SPOILED:
            break
    eeg = min(marks, key=lambda name: marks[name].sum())
    chosen: dict[Kind, str] = {"EEG": eeg}
    for kind in KINDS[1:]:
        for name in candidates.get(kind, ()):
            lost = (spoiled(task.night, [name]) & ~marks[eeg]).mean()
            if name in _asked_for(task)[kind] or lost <= MOST_SPOILED:
                chosen[kind] = name
                break
            task.add_note("spoiled_channel_not_used", channel=name, share=lost)
    return chosen


def _asked_for(task: Task[StagingParameters]) -> dict[Kind, list[str]]:
    """A channel that the user names and that is neither EOG nor EMG is taken for EEG."""
    asked: dict[Kind, list[str]] = {kind: [] for kind in KINDS}
    if task.parameters.eog:
        naming = task.parameters.model_copy(update={"channels": task.parameters.eog})
        asked["EOG"] = chosen_channels(task.recording, naming, "EOG")
    if task.parameters.channels:
        for name in chosen_channels(task.recording, task.parameters, "EEG"):
            if name in asked["EOG"]:
                continue
            kinds = {channel.kind for channel in task.recording.recipes([name])[0]}
            asked[next((kind for kind in KINDS[1:] if kind in kinds), "EEG")].append(name)
        if not asked["EEG"]:
            raise InputError("Staging needs an EEG channel, and none of those chosen is one.")
    return asked


def _recognised(task: Task[StagingParameters], kind: Kind) -> list[str]:
    """The best first."""
    recording, taken = task.recording, _asked_for(task)["EOG"]
    if kind == "EEG":
        chosen_channels(recording, task.parameters, kind)  # Refuses a recording that has none.

    def rank(channel: Channel) -> tuple[int, bool]:
        site = SITES.index(channel.site) if channel.site in SITES else len(SITES)
        return site, not re.search("chin|ment", folded(channel.name))

    stored = [
        channel
        for channel in recording.channels
        if channel.kind == kind
        and recording.is_usable(channel)
        and not (kind == "EMG" and re.search(_LIMBS, folded(channel.name)))
    ]
    waves = [channel for channel in stored if kind == "EEG" or channel.rate_hz >= SLOWEST_WAVES_HZ]
    names = [*derived(recording, _DERIVATIONS.get(kind, ())), *(c.name for c in sorted(waves, key=rank))]
    names = [name for name in dict.fromkeys(names) if name not in taken]
    if kind == "EEG" and not names:
        raise InputError(f"Staging needs an EEG channel, and the only one, {taken[0]}, is taken for EOG.")
    return names


def _suited_to_yasa(task: Task[StagingParameters], kind: Kind, names: list[str]) -> list[str]:
    signals = {name: Epochs.given(task, [name], [], RATE_HZ) for name in names}
    fast = [name for name in names if signals[name].stored_rate_hz > SLOWEST_HZ]
    if kind == "EEG" and not fast:
        raise InputError(
            f"{names[0]} is sampled at {signals[names[0]].stored_rate_hz:g} Hz, and the pretrained stager "
            f"needs more than {SLOWEST_HZ} Hz. The boosted stager can be trained on such nights."
        )
    suited = [name for name in fast if kind == "EEG" or signals[name].unit == "µV"]
    if names and not suited:
        task.add_note("unsuited_to_pretrained_stager", kind=kind, slowest_hz=SLOWEST_HZ)
    return suited
