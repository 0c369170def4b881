"""The sleep statistics that a scoring gives."""

from dataclasses import replace

from somnarium.framework.measures.table import Measure

_SHARE, _HOURLY = "% of sleep", "per hour"
# The night's table shows these in columns of ten.
_STATISTICS = {
    "time_in_bed_min": Measure("Time in bed", "min"),
    "sleep_period_min": Measure("Sleep period", "min", compared=False),
    "total_sleep_min": Measure("Total sleep", "min"),
    "sleep_efficiency_percent": Measure("Sleep efficiency", "%"),
    "maintenance_efficiency_percent": Measure("Maintenance efficiency", "%", compared=False),
    "sleep_latency_min": Measure("Sleep latency", "min", "log"),
    "rem_latency_min": Measure("REM latency", "min", "log"),
    "n3_latency_min": Measure("N3 latency", "min", "log", compared=False),
    "wake_after_onset_min": Measure("Wake after onset", "min", "log"),
    "wake_min": Measure("Wake time", "min", "log", compared=False),
    "n1_min": Measure("N1 time", "min", compared=False),
    "n2_min": Measure("N2 time", "min", compared=False),
    "n3_min": Measure("N3 time", "min", compared=False),
    "rem_min": Measure("REM time", "min", compared=False),
    "n1_percent": Measure("N1 share", _SHARE),
    "n2_percent": Measure("N2 share", _SHARE),
    "n3_percent": Measure("N3 share", _SHARE),
    "rem_percent": Measure("REM share", _SHARE),
    "movement_min": Measure("Movement time", "min", compared=False),
    "unscored_min": Measure("Unscored time", "min", compared=False),
    "persistent_sleep_latency_min": Measure("Latency to persistent sleep", "min", "log", compared=False),
    "awakenings": Measure("Awakenings"),
    "cycles": Measure("Complete cycles"),
    "mean_cycle_min": Measure("Mean cycle", "min", compared=False),
    "arousal_index": Measure("Arousal index", _HOURLY, "log"),
    "apnoea_hypopnoea_index": Measure("Apnoea–hypopnoea index", _HOURLY, "log"),
    "apnoea_index": Measure("Apnoeas", _HOURLY, "log", compared=False),
    "hypopnoea_index": Measure("Hypopnoeas", _HOURLY, "log", compared=False),
    "desaturation_index": Measure("Desaturations", _HOURLY, "log", compared=False),
}
STATISTICS = {name: replace(measure, from_scoring=True) for name, measure in _STATISTICS.items()}
TITLES = {name: measure.heading for name, measure in STATISTICS.items()}
COMPARED = [name for name, measure in STATISTICS.items() if measure.compared]
COUNTS = ("awakenings", "cycles")
# In a trimmed night these depend on the margin.
BY_CONVENTION = ("time_in_bed_min", "sleep_efficiency_percent", "wake_min")
