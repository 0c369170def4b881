"""Bands of slow and fast spindles around a sleeper's own spectral peaks."""

from somnarium.basics.arrays import Floats
from somnarium.methods.spectra.aperiodic import fit_aperiodic, highest_peak
from somnarium.methods.spectra.multitaper import bins_in, centres_hz
from somnarium.methods.waves.rules import OWN_REACH_HZ, Band

# Every rate at which spindles are sought has this range.
_FITTED_HZ = (4, 19)


def own_bands(density: Floats, slow_hz: Band, fast_hz: Band) -> list[Band | None]:
    """Around the highest peak over the power law in each set band, or None where that has no peak.

    Both are narrowed alike where they would overlap, so that each stays centred.
    """
    fitted = bins_in(_FITTED_HZ, len(density))
    peaks = fit_aperiodic(centres_hz(len(density))[fitted], density[fitted]).peaks
    slow, fast = highest_peak(peaks, slow_hz), highest_peak(peaks, fast_hz)
    if slow and fast and fast.frequency_hz - slow.frequency_hz < OWN_REACH_HZ:  # One peak, fitted as two.
        slow, fast = (slow, None) if slow.height > fast.height else (None, fast)
    reach_hz = OWN_REACH_HZ
    if slow and fast:
        reach_hz = min(reach_hz, (fast.frequency_hz - slow.frequency_hz) / 2)
    return [
        (peak.frequency_hz - reach_hz, peak.frequency_hz + reach_hz) if peak else None
        for peak in (slow, fast)
    ]
