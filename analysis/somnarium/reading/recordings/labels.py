"""Recognise a channel's kind and electrode sites from its label."""

import re
from dataclasses import dataclass
from typing import Literal

from somnarium.basics.words import folded

Kind = Literal["EEG", "EOG", "EMG", "ECG", "respiration", "oximetry", "other"]
AVERAGE = "AVG"

_SCALP = r"(?:fp|af|fc|ft|cp|tp|po|f|c|t|p|o)(?:10|[1-9z])|[in]z"
_SITE = rf"{_SCALP}|[am][12]|e[12]|[lr]oc"
_REFERENCE = rf"{_SITE}|ref|le|avg?|ar|car|average"
_DERIVATION = re.compile(rf"(?P<site>{_SITE})(?:[\s:/_–-]*(?P<reference>{_REFERENCE}))?")
# The 10–10 names for the old temporal sites. Ear and mastoid, like LOC and E1, stand in for each other.
_SYNONYMS = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "a1": "m1", "a2": "m2", "loc": "e1", "roc": "e2"}
_SYNONYMS |= dict.fromkeys(["av", "ar", "car", "average"], "avg")
_KINDS: dict[Kind, str] = {
    "other": r"imp[ée]?d|\(imp|\bimp\b|ref_eeg|photic|status|trigger",
    "ECG": r"e[ck]g",
    "EMG": r"emg|chin|submental|\blegs?\b|tibial|\b[lr]at\b",
    "EOG": r"eog|\b([lr]oc|luc|rlc)\b",
    "oximetry": r"s[ap]o2|saturation",
    "respiration": r"resp|flow|thora|abdo|chest|nasal|snor|therm|\brip\b",
}
_OTHER_SENSORS = (
    r"puls|pleth|heart|oxi|co2|capno|\bph\b|temp(erature)?\b|press|cannula|effort|belt|\b(c|bi)?pap\b|leak"
    r"|position|gravity|^body$|microphone|sound"
)


@dataclass(frozen=True)
class Label:
    """`site` and `reference` are 10–10 names, or None where the label does not say."""

    kind: Kind
    site: str | None = None
    reference: str | None = None

    @property
    def common_name(self) -> str | None:
        return self.site and "-".join(filter(None, [self.site, self.reference]))


def recognise(label: str) -> Label:
    """
    >>> recognise("EEG T3-A2").common_name, recognise("FP1..").common_name, recognise("LOC").kind
    ('T7-M2', 'Fp1', 'EOG')
    """
    text = folded(label)
    stated = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text)), None)
    bare = re.sub(r"^(eeg|eog|pol)[\s_:(-]*|[\s_(-]*(eeg|eog)\)?$", "", text).strip(". )")
    if stated in (None, "EOG") and (match := _DERIVATION.fullmatch(bare)):
        site, reference = _spelled(match["site"]), _spelled(match["reference"] or "ref")
        kind: Kind = stated or ("EOG" if site in ("E1", "E2") and "eeg" not in text else "EEG")
        return Label(kind, site, None if reference == "REF" else reference)
    if stated is None and re.match(rf"eeg|({_SCALP})[\s:/_-]+\w+$", text):
        return Label("EEG")
    return Label(stated or "other")


def is_other_sensor(label: str) -> bool:
    """Whether it is known to record something else than brain, eyes or muscle.

    >>> [*map(is_other_sensor, ["Cannula", "Proximal pH", "EEG-C3-M2", "Ch 7", "Body movement"])]
    [True, True, False, False, False]
    """
    kind = recognise(label).kind
    if kind == "other":
        return bool(re.search(_OTHER_SENSORS, folded(label).replace("_", " ")))
    return kind in ("ECG", "respiration", "oximetry")


def _spelled(name: str) -> str:
    return _SYNONYMS.get(name, name).upper().replace("FP", "Fp").replace("Z", "z")
