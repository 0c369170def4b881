"""The measures of sleep-events."""

import numpy as np
import pandas as pd

from somnarium.framework.measures.course import course_measures
from somnarium.framework.measures.table import Measure, long_rows
from somnarium.methods.waves.coupling import Coupling

KIND_TITLES = {"spindle": "Spindle", "slow_wave": "Slow wave"}
# The wavelet's slow and fast spindles are sought on their own, and are no share of the others.
ALL_KIND_TITLES = KIND_TITLES | {"slow_spindle": "Slow spindle", "fast_spindle": "Fast spindle"}
BAND_OF_KIND = {"spindle": "all", "slow_spindle": "slow", "fast_spindle": "fast"}
KIND_OF_BAND = {band: kind for kind, band in BAND_OF_KIND.items()}
COUPLING_COLUMNS = ["stage", "band", *Coupling._fields, "share", "chance_share", "n_spindles", "n_coupled"]

VALUES = {
    "density_per_min": ("density", "per min"),
    "amplitude": ("amplitude", "µV"),
    "duration_s": ("duration", "s"),
    "frequency_hz": ("frequency", "Hz"),
}
_COUPLING_VALUES = {
    "phase_deg": ("coupling phase", "°"),
    "phase_cosine": ("coupling phase, cosine", ""),
    "phase_sine": ("coupling phase, sine", ""),
    "strength": ("coupling strength", ""),
    "excess_strength": ("coupling strength beyond chance", ""),
    "share": ("share on slow waves", ""),
    "excess_share": ("share on slow waves beyond chance", ""),
}
_OF_EVENTS = {
    f"{kind}_{name}": Measure(f"{title} {word}", unit, compared=kind in KIND_TITLES)
    for kind, title in ALL_KIND_TITLES.items()
    for name, (word, unit) in VALUES.items()
}
_OF_COUPLING = {
    f"{kind}_coupling_{name}": Measure(f"{ALL_KIND_TITLES[kind]} {words}", unit, compared=False)
    for kind in BAND_OF_KIND
    for name, (words, unit) in _COUPLING_VALUES.items()
}
COMPARED = [name for name, measure in _OF_EVENTS.items() if measure.compared]
DENSITIES = {f"{kind}_density_per_min": _OF_EVENTS[f"{kind}_density_per_min"] for kind in KIND_TITLES}
MEASURES = _OF_EVENTS | _OF_COUPLING | course_measures(DENSITIES)


def coupling_rows(coupling: pd.DataFrame) -> pd.DataFrame:
    """For `measures_table`. Angles have no ordinary mean, so questions get their cosine and sine."""
    radians = np.radians(coupling["phase_deg"])
    wide = coupling.assign(
        phase_cosine=np.cos(radians),
        phase_sine=np.sin(radians),
        excess_strength=coupling["strength"] - coupling["chance_strength"],
        excess_share=coupling["share"] - coupling["chance_share"],
    )
    rows = long_rows(wide, _COUPLING_VALUES)
    is_angle = rows["measure"] == "phase_deg"
    return rows.assign(
        measure=rows["band"].map(KIND_OF_BAND) + "_coupling_" + rows["measure"],
        not_comparable=rows["not_comparable"].mask(
            is_angle, "it is an angle, so ask for its cosine and sine"
        ),
    )
