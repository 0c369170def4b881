"""Recognise a channel's kind and electrode sites from its label."""

import re
from collections.abc import Sequence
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
    "EOG": r"eog|\b([lr]oc|luc|rlc)\b|^eyes?\W*\d?$",
    "oximetry": r"s[ap]o2|saturation",
    "respiration": r"resp|flow|thora|abdo|chest|nasal|snor|therm|\brip\b",
}
_OTHER_SENSORS = (
    r"puls|pleth|heart|oxi|co2|capno|\bph\b|temp(erature)?\b|press|cannula|effort|belt|\b(c|bi)?pap\b|leak"
    r"|position|gravity|^body$|microphone|sound"
)
_EYES = {
    "loc": r"\b(l(eft)?[\W_]*eye|eye[\W_]*l(eft)?|auge[\W_]*li(nks)?|oeil[\W_]*g(auche)?)(?![a-z])",
    "roc": r"\b(r(ight)?[\W_]*eye|eye[\W_]*r(ight)?|auge[\W_]*re(chts)?|oeil[\W_]*d(roit)?)(?![a-z])",
}
# BioSemi numbers its electrodes in banks A to H, and EGI from E1 on.
_NUMBERED = re.compile(r"(?:eeg[\s_:-]*|\d-)?(?P<bank>[a-h])(?P<number>\d{1,3})(?:[\s:/_-]+\w+)?")
_HIGHEST_SITE = {"a": 2, "c": 6, "e": 2, "f": 10}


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
    for site, pattern in _EYES.items():
        text = re.sub(pattern, site, text)
    stated = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, text)), None)
    bare = re.sub(r"^(eeg|eog|pol)[\s_:(-]*|[\s_(-]*(eeg|eog)\)?$", "", text).strip(". )")
    if stated in (None, "EOG") and (match := _DERIVATION.fullmatch(bare)):
        site, reference = _spelled(match["site"]), _spelled(match["reference"] or "ref")
        kind: Kind = stated or ("EOG" if site in ("E1", "E2") and "eeg" not in text else "EEG")
        return Label(kind, site, None if reference == "REF" else reference)
    if stated is None and re.match(rf"eeg|({_SCALP})[\s:/_-]+\w+$", text):
        return Label("EEG")
    return Label(stated or "other")


def recognise_together(labels: Sequence[str]) -> list[Label]:
    """The labels of one recording. On a numbered cap, A1, C3 and E1 are EEG electrodes of unknown site.

    >>> recognise_together(["E1", "E2", "C3"])[0].kind, recognise_together([f"E{n}" for n in range(1, 9)])[0]
    ('EOG', Label(kind='EEG', site=None, reference=None))
    """
    alone = [recognise(label) for label in labels]
    numbered = [_NUMBERED.fullmatch(folded(label)) for label in labels]
    # The numbers of each bank that no site has.
    beyond: dict[str, set[int]] = {}
    for match in filter(None, numbered):
        if int(match["number"]) > _HIGHEST_SITE.get(match["bank"], 0):
            beyond.setdefault(match["bank"], set()).add(int(match["number"]))
    banks = {bank for bank, own in beyond.items() if len(own) >= (3 if bank in _HIGHEST_SITE else 8)}
    names_sites = any(own.site and own.kind == "EEG" for own, m in zip(alone, numbered, strict=True) if not m)
    if not names_sites and sum(len(own) for bank, own in beyond.items() if bank != "e") >= 6:
        banks |= set("abcdefgh")  # A selection from a cap, in which some banks have only a few.
    return [
        Label("EEG") if match and match["bank"] in banks else own
        for own, match in zip(alone, numbered, strict=True)
    ]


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
