"""The measures of sleep-events."""

import numpy as np
import pandas as pd

from somnarium.framework.measures.table import Measure, long_rows
from somnarium.methods.waves.coupling import Coupling

KIND_TITLES = {"spindle": "Spindle", "slow_wave": "Slow wave"}
# The wavelet's slow and fast spindles are sought on their own, and are no share of the others.
ALL_KIND_TITLES = KIND_TITLES | {"slow_spindle": "Slow spindle", "fast_spindle": "Fast spindle"}
BAND_OF_KIND = {"spindle": "all", "slow_spindle": "slow", "fast_spindle": "fast"}
KIND_OF_BAND = {band: kind for kind, band in BAND_OF_KIND.items()}
COUPLING_COLUMNS = ["stage", "band", *Coupling._fields, "share", "chance_share", "n_spindles", "n_coupled"]

_VALUES = {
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
DENSITIES = [f"{kind}_density_per_min" for kind in KIND_TITLES]
# A density from less than this is mostly chance.
FEWEST_MIN = 2


def declared_measures(*, slow_waves_need_microvolts: bool) -> dict[str, Measure]:
    """Return the measures of each kind of event, and of each kind of spindle's coupling."""
    measures = {}
    for kind, title in ALL_KIND_TITLES.items():
        for name, (words, unit) in _VALUES.items():
            measures[f"{kind}_{name}"] = Measure(
                f"{title} {words}",
                unit,
                compared=kind in KIND_TITLES,
                averaged=("period",),
                needs_microvolts=slow_waves_need_microvolts and kind == "slow_wave",
            )
        for name, (words, unit) in _COUPLING_VALUES.items() if kind in BAND_OF_KIND else ():
            needs_microvolts = slow_waves_need_microvolts and name != "phase_deg"
            measures[f"{kind}_coupling_{name}"] = Measure(
                f"{title} {words}", unit, compared=False, needs_microvolts=needs_microvolts
            )
    return measures


def event_values(by_stage: pd.DataFrame) -> pd.DataFrame:
    """Return the measures in one channel's table `by_stage`."""
    rows = long_rows(by_stage, _VALUES)
    reasons = np.where(rows["minutes"] < FEWEST_MIN, f"the stage has under {FEWEST_MIN} min", "")
    return rows[["stage", "value"]].assign(
        measure=rows["kind"] + "_" + rows["measure"], not_comparable=reasons
    )


def coupling_values(coupling: pd.DataFrame) -> pd.DataFrame:
    """Return the measures of coupling.

    Angles have no ordinary mean, so questions get their cosine and sine.
    """
    radians = np.radians(coupling["phase_deg"])
    wide = coupling.assign(
        phase_cosine=np.cos(radians),
        phase_sine=np.sin(radians),
        excess_strength=coupling["strength"] - coupling["chance_strength"],
        excess_share=coupling["share"] - coupling["chance_share"],
    )
    rows = long_rows(wide, _COUPLING_VALUES)
    reasons = np.where(rows["measure"] == "phase_deg", "it is an angle, so ask for its cosine and sine", "")
    names = rows["band"].map(KIND_OF_BAND) + "_coupling_" + rows["measure"]
    return rows[["stage", "value"]].assign(measure=names, not_comparable=reasons)
