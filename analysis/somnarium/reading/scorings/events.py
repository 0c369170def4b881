"""Marked events, and the kinds that analyses act on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from somnarium.basics.words import folded, listed
from somnarium.errors import InputError
from somnarium.reading.recordings.labels import is_other_sensor, recognise

# Written into a file whose stages no person scored, so that it is still known when the file is read.
BY_MODEL = "Stages predicted by a model"
# Ends the label of a mark that an EDF file cannot hold at its own time, after the number of seconds.
BEFORE_THE_START = " s before the start"
# A person's word that a stretch is sound, against whatever was found there.
NO_ARTEFACT = "Artefact overruled"
# The first match wins: a respiratory arousal is an arousal.
_KINDS = {
    "no_artefact": rf"^{NO_ARTEFACT.lower()}$",
    "lights_off": r"lights?[\W_]*(off|out)|licht aus|lumieres? eteinte|extinction",
    "lights_on": r"lights?[\W_]*on\b|licht an|lumieres? allumee",
    "seizure": r"seiz|^sz($|[_\W])|^(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz$|^ictal|anfall|\bcrise",
    "artefact": r"art[ei]fa[ck]t|^bad($|[_\W])|^artf?$",
    "arousal": r"arousal|micro-?\s?eveil|\brera\b",
    "hypopnoea": r"hypopn|^hyp([\W_][ocm])?$",
    "apnoea": r"apn(o?e|oe)|^a\. (obstr|centr|mixt)|^[oc]a$",
    "desaturation": r"desat",
}
_NO_CHANNEL = ("n/a", "na", "nan", "none", "-", ".", "0", "all", "term", "global")
_NOT_THE_THING = r"\bfree\b|\b(no|non|not|pre|post|inter)[\W_]?(seiz|ictal|art[ei]fa)"
# A hypopnoea that an arousal qualifies is still a hypopnoea.
_WITH_AROUSAL = r"(?:(?<=pnea)|(?<=pnoea)|(?<=pnoe))\W*(with(out)?|w/o?|mit|and|\+).*arousal.*"
# An arousal that these alone show is autonomic.
_AUTONOMIC = r"autonom|pleth|puls|heart|cardi|e[ck]g|\b(pat|ptt|hr|ppg)\b"
_ITS_END = r"(?<![a-z])(end(ed|s|e)?|offset|stop)(?![a-z])"


@dataclass(frozen=True)
class Event:
    """`recording` is set where one list covers several recordings.

    `channels` are those that it lies on, as its file names them. Empty means all. A label can name them.
    """

    onset_s: float
    duration_s: float
    label: str
    recording: str | None = None
    channels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", tuple(self.channels) or _channels_in(self.label))

    @property
    def kind(self) -> str:
        """`seizure`, `artefact`, `arousal`, `apnoea`, `hypopnoea`, `desaturation`, `lights_off`,
        `lights_on`, `no_artefact` or `other`. An artefact of another sensor than EEG, EOG or EMG is `other`.
        """
        return event_kind(self.label, self.channels)


@lru_cache(maxsize=4096)
def event_kind(label: str, channels: tuple[str, ...] = ()) -> str:
    """
    >>> [*map(event_kind, ["Hypopnea with arousal", "HYP-O", "Apnoea + arousal", "Apnea arousal"])]
    ['hypopnoea', 'hypopnoea', 'apnoea', 'arousal']
    """
    text, channels = folded(label).partition("@@")[0], channels or _channels_in(label)
    if re.search(_NOT_THE_THING, text) or re.search(_ITS_END, text):
        return "other"
    text = re.sub(_WITH_AROUSAL, "", text)
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text)), "other")
    if kind == "artefact" and channels and all(map(is_other_sensor, channels)):
        return "other"
    is_autonomic = ("eeg" not in text and re.search(_AUTONOMIC, text)) or (
        channels and all(re.search(_AUTONOMIC, folded(name)) for name in channels)
    )
    return "other" if kind == "arousal" and is_autonomic else kind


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
    if not n_found or not re.search(_KINDS["artefact"], folded(text)):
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
    begun: dict[tuple[str | None, str, tuple[str, ...]], int] = {}
    for event in events:
        bare, is_end = re.subn(_ITS_END, "", folded(event.label))
        ended = event.recording, event_kind(bare.strip(" _-"))
        # An end that names no channel closes the latest start, whatever that named.
        open_ones = [key for key in begun if key[:2] == ended and event.channels in ((), key[2])]
        if is_end and open_ones:
            first = joined[index := begun.pop(open_ones[-1])]
            joined[index] = replace(first, duration_s=round(event.onset_s - first.onset_s, 6))
            continue
        if event.kind in ("seizure", "artefact") and not event.duration_s:
            begun[event.recording, event.kind, event.channels] = len(joined)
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
    return re.sub(r"(?<=.)\.[A-Za-z][A-Za-z0-9_+]{0,5}$", "", file_name)
