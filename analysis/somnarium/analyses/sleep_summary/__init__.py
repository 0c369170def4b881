"""The sleep report: statistics of the hypnogram, indices of events, and spectra."""

from somnarium.analyses.sleep_summary.aperiodic import AperiodicFit
from somnarium.analyses.sleep_summary.band_power import BandPower
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.analyses.sleep_summary.spectra import SPECTROGRAM, Spectra
from somnarium.analyses.sleep_summary.statistics import SleepStatistics
from somnarium.measuring.measure_analysis import MeasureAnalysis
from somnarium.methods.spectra.multitaper import SLOWEST_HZ


class SleepSummary(MeasureAnalysis[SummaryParameters]):
    name = "sleep-summary"
    title = "Sleep summary"
    summary = (
        "Total sleep, efficiency, latencies, stages, cycles and event indices of each night, with its "
        "spectrogram, band power and aperiodic exponent. A scoring alone is enough."
    )
    parameters = SummaryParameters
    needs = "signals or scoring"
    automatic = True
    measure_sets = (SleepStatistics(), Spectra(), BandPower(), AperiodicFit())
    details = frozenset({SPECTROGRAM})
    keeps_unscored = True  # The spectrogram shows them.
    slowest_hz = SLOWEST_HZ
    compares_stages = False
    first_maps = {"absolute_delta": ""}
