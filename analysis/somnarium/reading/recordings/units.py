"""Voltage units in any spelling, and the amplitudes that make one believable."""

import re

from somnarium.basics.words import folded

MICROVOLTS = {"nV": 1e-3, "µV": 1.0, "mV": 1e3, "V": 1e6}

# Typical standard deviations in µV. Each range spans under four decades, so that a unit which is off
# by a factor of 1000 nearly always falls outside it.
PLAUSIBLE_SPREADS = {"EEG": (0.3, 2500.0), "EOG": (0.3, 2500.0), "EMG": (0.2, 2500.0), "ECG": (2.0, 10_000.0)}

# The last two are the micro sign in UTF-8 read as Latin-1, and in Shift JIS.
_PREFIXES = {"n|nano": "nV", "u|μ|mc|mi[ck]ro|aμ|ƒe": "µV", "m|mill?i": "mV", "": "V"}


def voltage_unit(text: str) -> str | None:
    """The standard spelling of a voltage unit, or None for anything else.

    >>> [voltage_unit(text) for text in ("UV", "μV", "millivolts", "a.u.")]
    ['µV', 'µV', 'mV', None]
    """
    bare = re.sub(r"[\s.\[\]()]", "", folded(text))
    # Eight bytes cut "microvolt" short.
    return next(
        (unit for prefix, unit in _PREFIXES.items() if re.fullmatch(rf"({prefix})v(o|ol|olts?)?", bare)), None
    )
