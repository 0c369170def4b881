"""The filters that a header says its recorder applied."""

import math
import re

_NAMES = {"hp": "high-pass", "lp": "low-pass", "n": "notch", "notch": "notch"}


def _stated(prefilter: str) -> list[tuple[str, float, str]]:
    found = re.findall(r"\b(hp|lp|n|notch)\W*?(\d*\.?\d+) *(hz|s)?", prefilter.lower().replace(",", "."))
    return [(_NAMES[name], float(edge), "s" if unit == "s" else "Hz") for name, edge, unit in found]


def filters_text(prefilter: str) -> str:
    """In one spelling, so that equal filters compare equal.

    >>> filters_text("HP:0.100Hz LP: 75 Hz"), filters_text("LP:75Hz; HP:.1Hz"), filters_text("")
    ('high-pass 0.1 Hz, low-pass 75 Hz', 'high-pass 0.1 Hz, low-pass 75 Hz', 'not stated')
    """
    texts = sorted(f"{name} {edge:g} {unit}" for name, edge, unit in _stated(prefilter))
    return ", ".join(texts) or " ".join(prefilter.split()) or "not stated"


def passband_hz(*prefilters: str) -> tuple[float, float]:
    """What all of them let through. Recorders write 0 or a negative edge for a filter that is off.

    >>> passband_hz("HP:0.3Hz LP:70Hz", "LP:35Hz"), passband_hz("HP:-1.000 Hz LP:-2.0 Hz", "LP:0Hz")
    ((0.3, 35.0), (0.0, inf))
    """
    stated = _stated(re.sub(r":\s*-[\d.,]+", ":0", " ".join(prefilters)))
    edges = [(name, edge) for name, edge, unit in stated if edge and unit == "Hz"]
    return (
        max((edge for name, edge in edges if name == "high-pass"), default=0.0),
        min((edge for name, edge in edges if name == "low-pass"), default=math.inf),
    )
