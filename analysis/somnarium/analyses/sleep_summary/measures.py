"""The measures of sleep-summary."""

from dataclasses import replace

from somnarium.framework.measures.course import course_measures
from somnarium.framework.measures.table import Measure
from somnarium.methods.spectra.multitaper import BANDS_HZ, Bands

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

SLOW_WAVE_ACTIVITY, _SLOW_WAVE_HZ = "slow_wave_activity", (0.5, 4)
DECLINE = "slow_wave_activity_decline"
PEAK_BANDS_HZ = {"alpha": (7, 11), "sigma": (11, 16)}
APERIODIC = {
    "aperiodic_exponent": Measure("Aperiodic exponent", compared=False),
    "aperiodic_offset": Measure("Aperiodic offset", compared=False),
    "alpha_peak_hz": Measure("Alpha peak's frequency", "Hz", compared=False),
    "alpha_peak_height": Measure("Alpha peak's height", "log₁₀", compared=False),
    "sigma_peak_hz": Measure("Sigma peak's frequency", "Hz", compared=False),
    "sigma_peak_height": Measure("Sigma peak's height", "log₁₀", compared=False),
}
TITLES = {name: measure.heading for name, measure in STATISTICS.items()}
COMPARED = [name for name, measure in STATISTICS.items() if measure.compared]
COUNTS = ("awakenings", "cycles")
# In a trimmed night these depend on the margin.
BY_CONVENTION = ("time_in_bed_min", "sleep_efficiency_percent", "wake_min")


def power_measures(kind: str, bands: Bands) -> dict[str, Measure]:
    """Of `relative` or `absolute` power. A band other than the usual one has its edges in its title."""
    measures = {}
    for name, (low_hz, high_hz) in bands.items():
        title = f"{kind.capitalize()} {name.replace('_', ' ')} power"
        if BANDS_HZ.get(name) != (low_hz, high_hz):
            title += f" at {low_hz:g}–{high_hz:g} Hz"
        measures[f"{kind}_{name}"] = Measure(title, "µV²" if kind == "absolute" else "", "log")
    return measures


def followed_bands(bands: Bands) -> Bands:
    """By measure, those given by cycle and by hour. Slow-wave activity stands for a band with its edges."""
    others = {f"absolute_{name}": band_hz for name, band_hz in bands.items() if band_hz != _SLOW_WAVE_HZ}
    return {SLOW_WAVE_ACTIVITY: _SLOW_WAVE_HZ} | others


def followed_measures(bands: Bands) -> dict[str, Measure]:
    declared = {SLOW_WAVE_ACTIVITY: Measure("Slow-wave activity", "µV²", "log")}
    declared |= power_measures("absolute", bands)
    return {name: declared[name] for name in followed_bands(bands)}


def all_measures(bands: Bands) -> dict[str, Measure]:
    decline = Measure("Decline of slow-wave activity", "% per hour", compared=False)
    return {
        **STATISTICS,
        **power_measures("relative", bands),
        **power_measures("absolute", bands),
        **APERIODIC,
        DECLINE: decline,
        **course_measures(followed_measures(bands)),
    }
