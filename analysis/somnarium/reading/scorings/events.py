"""Marked events, and the kinds that analyses act on."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from somnarium.basics.words import folded, listed
from somnarium.errors import InputError
from somnarium.reading.recordings.labels import is_other_sensor, recognise
from somnarium.reading.scorings.meanings import (
    ARTEFACT_WORDS,
    AUTONOMIC,
    ENDS,
    Meaning,
    meaning_of,
    says_it_starts,
    spelled_out,
    stated_meaning,
)

# Written into a file whose stages no person scored, so that it is still known when the file is read.
BY_MODEL = "Stages predicted by a model"
# Ends the label of a mark that an EDF file cannot hold at its own time, after the number of seconds.
BEFORE_THE_START = " s before the start"
# For the rows of a list that gives only times.
UNLABELLED = "Unlabelled event"
_NO_CHANNEL = ("n/a", "na", "nan", "none", "-", ".", "0", "all", "term", "global")


@dataclass(frozen=True)
class Event:
    """`recording` is set where one list covers several recordings.

    `channels` are those that it lies on, as its file names them. Empty means all. A label can name them.
    `taken_as` is a person's word on what it is, which overrules the label.
    """

    onset_s: float
    duration_s: float
    label: str
    recording: str | None = None
    channels: tuple[str, ...] = ()
    taken_as: Meaning | None = None
    # Of the mark that ended it, where the file gives a start and an end.
    end_label: str = field(default="", compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels) or _channels_in(self.label))

    @property
    def kind(self) -> str:
        """`seizure`, `artefact`, `arousal`, `apnoea`, `hypopnoea`, `desaturation`, `lights_off`,
        `lights_on`, `no_artefact` or `other`. An artefact of another sensor than EEG, EOG or EMG is `other`.
        """
        return "other" if self.meaning in ENDS.values() else self.meaning

    @property
    def meaning(self) -> Meaning:
        """Like `kind`, but it also tells the mark that ends a seizure or an artefact."""
        return self.taken_as or event_meaning(self.label, self.channels)

    @property
    def label_in_full(self) -> str:
        """The label for a file that must read back as the same kind."""
        is_plain = self.meaning == event_meaning(self.label, self.channels)
        return self.label if is_plain else spelled_out(self.label, self.meaning)


def event_kind(label: str, channels: tuple[str, ...] = ()) -> str:
    """
    >>> [*map(event_kind, ["Hypopnea with arousal", "HYP-O", "Seizure end", "Apnea arousal"])]
    ['hypopnoea', 'hypopnoea', 'other', 'arousal']
    """
    return Event(0, 0, label, channels=channels).kind


@lru_cache(maxsize=4096)
def event_meaning(label: str, channels: tuple[str, ...] = ()) -> Meaning:
    """What the label means on these channels."""
    meaning = meaning_of(label)
    if not channels or stated_meaning(label):
        return meaning
    if meaning == "artefact" and all(map(is_other_sensor, channels)):
        return "other"
    if meaning == "arousal" and all(re.search(AUTONOMIC, folded(name)) for name in channels):
        return "other"
    return meaning


@lru_cache(maxsize=4096)
def _channels_in(label: str) -> tuple[str, ...]:
    """EDF+ names a channel after "@@". An artefact's label may name a sensor or an electrode beside it.

    "EMG artefact" and MNE's "BAD_ecg" say what spoils the EEG, and not where.

    >>> [*map(_channels_in, ["BAD@@C3-M2", "SpO2Artifact", "Artefact on O1", "EMG artefact", "Bad_blink"])]
    [('C3-M2',), ('SpO2',), ('O1',), (), ()]
    """
    text, _, channel = label.partition("@@")
    if channel.strip():
        return (channel.strip(),)
    rest, n_found = re.subn(r"(?i)art[ei]fa[ck]ts?|^bad(?![a-z])|\b(on|in|at)\b", " ", text)
    rest = rest.strip(" _-:()")
    if not n_found or not re.search(ARTEFACT_WORDS, folded(text)) or stated_meaning(text):
        return ()
    names_a_cause = "eeg" in folded(rest) or re.match(r"bad\W?_?(e[ck]g|heart|puls)", folded(text))
    if is_other_sensor(rest) and not names_a_cause:
        return (rest,)
    return tuple(name for name in channel_names(rest) if recognise(name).site)


def channel_names(cell: str) -> tuple[str, ...]:
    """The channels in a table's cell. Spaces part them only where every word is an electrode.

    >>> channel_names("CZ-C4 F4-C4"), channel_names("['EEG C3', 'Chin 1']"), channel_names("n/a")
    (('CZ-C4', 'F4-C4'), ('EEG C3', 'Chin 1'), ())
    """
    names: list[str] = []
    for name in (piece.strip(" '\"") for piece in re.split(r"[,;|]", cell.strip("[]() "))):
        words = name.split()
        names += words if all(recognise(word).site for word in words) else [name]
    return tuple(name for name in names if folded(name) not in _NO_CHANNEL)


def with_ends_joined(events: Sequence[Event]) -> list[Event]:
    """`Seizure onset` and a later `Seizure end`, both without a duration, become one event. Give them in
    order.
    """
    joined: list[Event] = []
    begun: dict[tuple[str | None, Meaning, tuple[str, ...]], int] = {}
    for event in events:
        ended = event.recording, event.meaning
        # An end that names no channel closes the latest start, whatever that named.
        open_ones = [key for key in begun if key[:2] == ended and event.channels in ((), key[2])]
        if open_ones:
            first = joined[index := begun.pop(open_ones[-1])]
            duration_s = round(event.onset_s - first.onset_s, 6)
            joined[index] = replace(first, duration_s=duration_s, end_label=event.label)
            continue
        if event.meaning in ENDS and not event.duration_s:
            key = event.recording, ENDS[event.meaning], event.channels
            # "Seizure spreads" after "Seizure onset" is a remark on the same one.
            is_a_remark = key in begun and says_it_starts(joined[begun[key]].label)
            if says_it_starts(event.label) or not is_a_remark:
                begun[key] = len(joined)
        joined.append(event)
    return joined


def with_ends_apart(events: Iterable[Event]) -> list[Event]:
    """The marks that `with_ends_joined` was given."""
    apart = []
    for event in events:
        if event.end_label:
            end_s = round(event.onset_s + event.duration_s, 6)
            apart.append(replace(event, duration_s=0.0, end_label=""))
            apart.append(
                Event(
                    end_s,
                    0.0,
                    event.end_label,
                    event.recording,
                    event.channels,
                    ENDS.get(event.taken_as or "other"),
                )
            )
        else:
            apart.append(event)
    return apart


def with_channels_joined(events: Sequence[Event]) -> list[Event]:
    """A seizure that is listed channel by channel, in rows that overlap, becomes one. Give them in order."""
    joined: list[Event] = []
    latest: dict[str | None, int] = {}
    for event in events:
        if event.kind == "seizure" and event.channels and event.duration_s:
            earlier = joined[latest[event.recording]] if event.recording in latest else None
            if earlier and event.onset_s <= earlier.onset_s + earlier.duration_s:
                duration_s = max(
                    earlier.duration_s, round(event.onset_s + event.duration_s - earlier.onset_s, 6)
                )
                channels = tuple(dict.fromkeys(earlier.channels + event.channels))
                joined[latest[event.recording]] = replace(earlier, duration_s=duration_s, channels=channels)
                continue
            latest[event.recording] = len(joined)
        joined.append(event)
    return joined


def events_of(recording: str, events: Sequence[Event], covered: Sequence[str]) -> list[Event]:
    """One recording's events out of a list that covers the files named in `covered`, or names none."""
    own = [name for name in covered if recording_name(name).casefold() == recording.casefold()]
    if len(covered) > 1 and not own:
        raise InputError(f"The list does not cover {recording}. It covers {listed(covered, most=8)}.")
    return [replace(event, recording=None) for event in events if not own or event.recording in own]


def recording_name(file_name: str) -> str:
    """
    >>> recording_name("PN12-1.2.edf"), recording_name("night 1")
    ('PN12-1.2', 'night 1')
    """
    return re.sub(r"(?<=.)\.[A-Za-z][A-Za-z0-9_+]{0,5}$", "", file_name.removesuffix(".gz"))
