"""Named bands of frequency, as a user writes them."""

import re
from collections.abc import Sequence

from somnarium.basics.words import quoted
from somnarium.methods.spectra.multitaper import LOWEST_HZ, STEP_HZ, Bands

HIGHEST_HZ = 100
_BAND = re.compile(r"([a-z][a-z0-9_ ]{0,23}?) +(\d{1,3}(?:\.\d+)?) *[-–] *(\d{1,3}(?:\.\d+)?)(?: *hz)?")


def bands_from(texts: Sequence[str]) -> Bands:
    """Raises ValueError, for a parameter's validator.

    >>> bands_from(["Slow sigma 10-12.5"])
    {'slow_sigma': (10.0, 12.5)}
    """
    bands = {}
    for text in texts:
        if not (match := _BAND.fullmatch(text.strip().lower())):
            raise ValueError(f"{quoted(text)} is no band. Give a name and two edges in Hz, as in sigma 12-16")
        name, edges_hz = "_".join(match[1].split()), (float(match[2]), float(match[3]))
        if name in bands:
            raise ValueError(f"Two bands are called {quoted(name)}")
        bands[name] = on_the_grid(edges_hz)
    return bands


def on_the_grid(edges_hz: tuple[float, float]) -> tuple[float, float]:
    """Other edges would be rounded in silence."""
    low_hz, high_hz = edges_hz
    if not LOWEST_HZ <= low_hz < high_hz <= HIGHEST_HZ or low_hz % STEP_HZ or high_hz % STEP_HZ:
        raise ValueError(
            f"The edges {low_hz:g} and {high_hz:g} Hz must rise, lie within {LOWEST_HZ}–{HIGHEST_HZ} Hz, and "
            f"be multiples of {STEP_HZ} Hz"
        )
    return edges_hz
