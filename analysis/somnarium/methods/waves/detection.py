"""YASA's detectors (Vallat and Walker 2021), block by block, with one threshold for the whole night."""

from collections.abc import Iterable
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats

KINDS = ("spindle", "slow_wave")
COLUMNS = ["onset_s", "duration_s", "peak_s", "amplitude", "frequency_hz"]
SLOWEST_HZ = {"spindle": 40, "slow_wave": 10}
BROAD_HZ = (1, 30)
RMS_SPREADS = 1.5
# YASA lowers any higher threshold to this.
HIGHEST_RMS_UV = 10.0
# Outside this, YASA skips a signal and answers as if it had found nothing.
_ACCEPTED_SPREADS_UV = (0.1, 1000)


@dataclass(frozen=True)
class Preset:
    band_hz: tuple[float, float]
    relative_power: float
    correlation: float


PRESETS = {"yasa": Preset((12, 15), 0.2, 0.65), "sensitive": Preset((11, 16), 0.1, 0.5)}


@dataclass(frozen=True)
class Stretch:
    """One channel's samples without a gap, and which of them are to be searched."""

    samples: Floats
    searched: Booleans
    rate_hz: float


def broad_band_hz(rate_hz: float) -> tuple[float, float]:
    return BROAD_HZ[0], min(BROAD_HZ[1], rate_hz / 2 - 1)


def is_accepted(stretch: Stretch) -> bool:
    return _ACCEPTED_SPREADS_UV[0] < _trimmed_spread(stretch.samples, 0.05) < _ACCEPTED_SPREADS_UV[1]


def sigma_rms(stretch: Stretch, preset: Preset) -> Floats:
    """At each sample, the moving RMS exactly as `yasa.spindles_detect` computes it."""
    edges = {"l_trans_bandwidth": 1.5, "h_trans_bandwidth": 1.5}
    sigma = import_module("mne.filter").filter_data(
        stretch.samples, stretch.rate_hz, *preset.band_hz, method="fir", verbose=False, **edges
    )
    rms: Floats = _yasa().moving_transform(
        sigma, sf=stretch.rate_hz, window=0.3, step=0.1, method="rms", interp=True
    )[1]
    return rms


def rms_threshold(pieces: Iterable[Floats]) -> float:
    """YASA's rule before its cap, on the searched `sigma_rms` of a whole night."""
    rms = np.concatenate(list(pieces))
    return float(rms.mean() + RMS_SPREADS * _trimmed_spread(rms, 0.1))


def find_spindles(stretch: Stretch, preset: Preset, threshold: float, stored_hz: float) -> pd.DataFrame:
    """COLUMNS, with times from the stretch's start. `stored_hz` is the rate before any upsampling."""
    # YASA takes its threshold only in spreads above the mean of what it is given.
    rms = sigma_rms(stretch, preset)[stretch.searched]
    spreads = (threshold - rms.mean()) / _trimmed_spread(rms, 0.1)
    found = _yasa().spindles_detect(
        **_arguments(stretch),
        freq_sp=preset.band_hz,
        freq_broad=broad_band_hz(min(stored_hz, stretch.rate_hz)),
        thresh={"rel_pow": preset.relative_power, "corr": preset.correlation, "rms": spreads},
    )
    return _table(found, "Peak", "Amplitude")


def find_slow_waves(stretch: Stretch) -> pd.DataFrame:
    """COLUMNS, with the trough as the peak. The samples must be in µV."""
    return _table(_yasa().sw_detect(**_arguments(stretch)), "NegPeak", "PTP")


def no_waves() -> pd.DataFrame:
    return pd.DataFrame(columns=COLUMNS, dtype=float)


def _yasa() -> Any:
    return import_module("yasa")  # It takes seconds to load.


def _trimmed_spread(values: Floats, cut: float) -> float:
    return float(import_module("yasa.others").trimbothstd(values, cut=cut))


def _arguments(stretch: Stretch) -> dict[str, Any]:
    """YASA searches the stages that it is told to, so every searched sample passes for N2."""
    hypno = 2 * stretch.searched.astype(int)
    return {"data": stretch.samples, "sf": stretch.rate_hz, "hypno": hypno, "include": 2, "verbose": "error"}


def _table(found: Any, peak: str, amplitude: str) -> pd.DataFrame:
    if found is None:
        return no_waves()
    return found.summary()[["Start", "Duration", peak, amplitude, "Frequency"]].set_axis(COLUMNS, axis=1)
