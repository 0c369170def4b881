"""Marked events, and the kinds that analyses act on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from somnarium.basics.words import folded, listed
from somnarium.errors import InputError

# Written into a file whose stages no person scored, so that it is still known when the file is read.
BY_MODEL = "Stages predicted by a model"
# The first match wins: a respiratory arousal is an arousal, and an SpO2 artefact spoils no EEG.
_KINDS = {
    "other": r"(s[ap]o2|resp\w*|flow|pulse|body|ecg|ekg|pressure)\W+art[ei]fa",
    "lights_off": r"lights?[\W_]*(off|out)|licht aus|lumieres? eteinte|extinction",
    "lights_on": r"lights?[\W_]*on\b|licht an|lumieres? allumee",
    "seizure": r"seiz|^sz($|[_\W])|^(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz$|^ictal|anfall|\bcrise",
    "artefact": r"art[ei]fa[ck]t|^bad($|[_\W])|^artf?$",
    "arousal": r"arousal|micro-?\s?eveil|\brera\b",
    "hypopnoea": r"hypopn|^hyp([\W_][ocm])?$",
    "apnoea": r"apn(o?e|oe)|^a\. (obstr|centr|mixt)|^[oc]a$",
    "desaturation": r"desat",
}
_NOT_THE_THING = r"\bfree\b|\b(no|non|not|pre|post|inter)[\W_]?(seiz|ictal|art[ei]fa)"
# A hypopnoea that an arousal qualifies is still a hypopnoea.
_WITH_AROUSAL = r"(?:(?<=pnea)|(?<=pnoea)|(?<=pnoe))\W*(with(out)?|w/o?|mit|and|\+).*arousal.*"
_ITS_END = r"(?<![a-z])(end(ed|s|e)?|offset|stop)(?![a-z])"


@dataclass(frozen=True)
class Event:
    """`recording` is set where one list covers several recordings."""

    onset_s: float
    duration_s: float
    label: str
    recording: str | None = None

    @property
    def kind(self) -> str:
        """`seizure`, `artefact`, `arousal`, `apnoea`, `hypopnoea`, `desaturation`, `lights_off`,
        `lights_on` or `other`."""
        return event_kind(self.label)


@lru_cache(maxsize=4096)
def event_kind(label: str) -> str:
    """
    >>> [*map(event_kind, ["Hypopnea with arousal", "HYP-O", "Apnoea + arousal", "Apnea arousal"])]
    ['hypopnoea', 'hypopnoea', 'apnoea', 'arousal']
    """
    # EDF+ names the channel after "@@".
    text, _, channel = folded(label).partition("@@")
    if re.search(_NOT_THE_THING, text) or re.search(_ITS_END, text):
        return "other"
    text = re.sub(_WITH_AROUSAL, "", text)
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text)), "other")
    on_other_channel = re.search(r"s[ap]o2|resp|flow|thora|abdo|pulse|e[ck]g", channel)
    return "other" if kind == "artefact" and on_other_channel else kind


def with_ends_joined(events: Sequence[Event]) -> list[Event]:
    """`Seizure onset` and a later `Seizure end`, both without a duration, become one event. Give them in
    order.
    """
    joined: list[Event] = []
    begun: dict[tuple[str | None, str], int] = {}
    for event in events:
        ended_kind = event_kind(re.sub(_ITS_END, "", folded(event.label)).strip(" _-"))
        if event.kind == "other" and (event.recording, ended_kind) in begun:
            first = joined[index := begun.pop((event.recording, ended_kind))]
            joined[index] = replace(first, duration_s=round(event.onset_s - first.onset_s, 6))
            continue
        if event.kind in ("seizure", "artefact") and not event.duration_s:
            begun[event.recording, event.kind] = len(joined)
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
