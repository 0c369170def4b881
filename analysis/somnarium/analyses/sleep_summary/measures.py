"""The names of the measures on a page, and which of them are compared."""

from somnarium.framework.cohort.study import Measure
from somnarium.methods.spectra.multitaper import BANDS_HZ

# The night's table shows these in columns of ten.
TITLES = {
    "time_in_bed_min": "Time in bed (min)",
    "sleep_period_min": "Sleep period (min)",
    "total_sleep_min": "Total sleep (min)",
    "sleep_efficiency_percent": "Efficiency (%)",
    "maintenance_efficiency_percent": "Maintenance efficiency (%)",
    "sleep_latency_min": "Sleep latency (min)",
    "rem_latency_min": "REM latency (min)",
    "n3_latency_min": "N3 latency (min)",
    "wake_after_onset_min": "Wake after onset (min)",
    "wake_min": "Wake (min)",
    "n1_min": "N1 (min)",
    "n2_min": "N2 (min)",
    "n3_min": "N3 (min)",
    "rem_min": "REM (min)",
    "n1_percent": "N1 (% of sleep)",
    "n2_percent": "N2 (% of sleep)",
    "n3_percent": "N3 (% of sleep)",
    "rem_percent": "REM (% of sleep)",
    "movement_min": "Movement (min)",
    "unscored_min": "Unscored (min)",
    "awakenings": "Awakenings",
    "cycles": "Complete cycles",
    "mean_cycle_min": "Mean cycle (min)",
    "arousal_index": "Arousal index (/h)",
    "apnoea_hypopnoea_index": "Apnoea–hypopnoea index (/h)",
    "apnoea_index": "Apnoeas (/h)",
    "hypopnoea_index": "Hypopnoeas (/h)",
    "desaturation_index": "Desaturations (/h)",
}
COUNTS = ("awakenings", "cycles")
# In a trimmed night these depend on the margin.
BY_CONVENTION = ("time_in_bed_min", "sleep_efficiency_percent", "wake_min")
COMPARED = {
    name: Measure(TITLES[name])
    for name in (
        "time_in_bed_min",
        "total_sleep_min",
        "sleep_efficiency_percent",
        "sleep_latency_min",
        "rem_latency_min",
        "wake_after_onset_min",
        "n1_percent",
        "n2_percent",
        "n3_percent",
        "rem_percent",
        "awakenings",
        "cycles",
        "arousal_index",
        "apnoea_hypopnoea_index",
    )
}
POWER_SETS = {
    "Relative power": {f"relative_{band}": Measure(f"Relative {band} power") for band in BANDS_HZ},
    "Absolute power": {
        f"absolute_{band}": Measure(f"Absolute {band} power", "gamma", unit="µV²", log=True)
        for band in BANDS_HZ
    },
}
