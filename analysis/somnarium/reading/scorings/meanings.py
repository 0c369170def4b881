"""What an event's label means, as far as its words tell. A study's vocabulary can say otherwise."""

import re
from functools import lru_cache
from typing import Literal, get_args

from somnarium.basics.words import folded

Meaning = Literal[
    "seizure",
    "seizure_end",
    "artefact",
    "artefact_end",
    "no_artefact",
    "arousal",
    "apnoea",
    "hypopnoea",
    "desaturation",
    "lights_off",
    "lights_on",
    "other",
]
MEANINGS: tuple[Meaning, ...] = get_args(Meaning)
# The mark that closes an event of each kind which a file gives as a start and an end.
ENDS: dict[Meaning, Meaning] = {"seizure": "seizure_end", "artefact": "artefact_end"}

# A person's word that a stretch is sound, against whatever was found there.
NO_ARTEFACT = "Artefact overruled"
ARTEFACT_WORDS = r"art[ei]fa[ck]t|^bad($|[_\W])|^artf?$"
# An arousal that these alone show is autonomic.
AUTONOMIC = r"autonom|pleth|puls|heart|cardi|e[ck]g|\b(pat|ptt|hr|ppg)\b"

_SEIZURE_WORDS = (
    r"seiz|\bszs?\d*\b|\b(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz\b|\b(g|fb|s?g)?tcs\b|\b(s?g|fb)tc\b|tonic.?clonic"
    r"|\bictal|anfall|\bcris[ei]\b|\bcrises\b|\bconvulsion|приступ|発作|发作"
)
# The first match wins: a respiratory arousal is an arousal.
_WORDS: dict[Meaning, str] = {
    "no_artefact": rf"^{NO_ARTEFACT.lower()}$",
    "lights_off": r"lights?\W*(off|out)|\bl out$|licht aus|lumieres? eteinte|extinction",
    "lights_on": r"lights?\W*on\b|\bl on$|licht an|lumieres? allumee",
    "seizure": _SEIZURE_WORDS,
    "artefact": ARTEFACT_WORDS,
    "arousal": r"arousal|micro-?\s?eveil|\brera\b",
    "hypopnoea": r"hypopn|^hyp(\W[ocm])?$",
    "apnoea": r"apn(o?e|oe)|^a\. (obstr|centr|mixt)|^[oc]a$",
    "desaturation": r"desat",
}
# Earlier in the same clause, these say that the thing did not happen, or not now.
_DENIED = (
    r"(\b(no|not|never|without|w/o|denie[sd]|kein\w*|nicht|pas|sans|before|after|since)\b[^,;:.()]*"
    r"|\b(non|pre|post|inter|peri|pseudo|anti)\W?)$"
)
# What is said about seizures, or only looks like one.
_NO_SEIZURE = (
    r"button|\bpush|\bpress|\balarm|\btaste\b|bouton|precaution|medication|history|\btest\b|\bhaving\b"
    r"|non\W?epilep|psychogen|dissociat|\bpnes\b|\blike\b|ruled? out|\br/o\b|\bfalse\b"
    r"|detect(or|ion)|probability"
)
# A hypopnoea that an arousal qualifies is still a hypopnoea.
_WITH_AROUSAL = r"(?:(?<=pnea)|(?<=pnoea)|(?<=pnoe))\W*(with(out)?|w/o?|mit|and|\+).*arousal.*"
# "Over" and "off" end something only just after it, and as the last word: not in "Artefact, lead off".
_END = (
    r"(?<![a-z])(end(ed|s|e)?|offset|stop(s|ped)?|fin|terminat\w+|ceased)(?![a-z])"
    r"|anfallsende|(seizure|sz\d*|tcs?|ictal|fa[ck]t)\W*(is )?(over|off)\W*$"
)
_START = r"onset|start|begin|debut"
_SPELLED_OUT = re.compile(rf" \[taken as ({'|'.join(MEANINGS)})\]")


@lru_cache(maxsize=4096)
def meaning_of(label: str) -> Meaning:
    """
    >>> [*map(meaning_of, ["eeg sz start", "Seizure over", "not a seizure", "Apnoea + arousal"])]
    ['seizure', 'seizure_end', 'other', 'apnoea']
    """
    label = label.partition("@@")[0]
    if stated := stated_meaning(label):
        return stated
    text = re.sub(_WITH_AROUSAL, "", _words(label))
    for meaning, pattern in _WORDS.items():
        if (word := re.search(pattern, text)) and not re.search(_DENIED, text[: word.start()]):
            return _qualified(meaning, text)
    return "other"


def _qualified(meaning: Meaning, text: str) -> Meaning:
    if re.search(r"\bfree\b|frei\b", text) or (meaning == "seizure" and re.search(_NO_SEIZURE, text)):
        return "other"
    if re.search(_END, text):
        return ENDS.get(meaning, "other")
    if meaning == "arousal" and "eeg" not in text and re.search(AUTONOMIC, text):
        return "other"
    return meaning


def says_it_starts(label: str) -> bool:
    return bool(re.search(_START, folded(label)))


def stated_meaning(label: str) -> Meaning | None:
    """The meaning that `spelled_out` wrote into a label."""
    stated = _SPELLED_OUT.search(label.partition("@@")[0])
    return next((meaning for meaning in MEANINGS if stated and meaning == stated[1]), None)


def spelled_out(label: str, meaning: Meaning) -> str:
    """A label that keeps a person's decision in a file which has no other place for it."""
    text, separator, channel = label.partition("@@")
    return f"{_SPELLED_OUT.sub('', text)} [taken as {meaning}]{separator}{channel}"


def _words(label: str) -> str:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label)
    return folded(parted).replace("_", " ")
