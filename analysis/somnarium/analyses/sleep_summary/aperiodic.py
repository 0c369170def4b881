"""The aperiodic part of a night's spectra and the peaks above it: tables, measures and section."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_summary import figures
from somnarium.analyses.sleep_summary.measures import APERIODIC, PEAK_BANDS_HZ
from somnarium.analyses.sleep_summary.parameters import NARROWEST_FIT_HZ, SummaryParameters
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Result, Tables, Task
from somnarium.framework.measures.table import UNKNOWN_UNIT, long_rows
from somnarium.methods.spectra.aperiodic import Peak, fit_aperiodic, highest_peak
from somnarium.methods.spectra.multitaper import STEP_HZ, bins_in, centres_hz
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table
from somnarium.pages.figures.theme import stage_title

# Above this share of the rate, a recorder's anti-alias filter steepens the spectrum.
_CLEAR_SHARE = 0.4
# A Butterworth filter of ours takes under 8% of the power this far from its edge.
_CLEAR_OF_FILTER = 1.5


def fitted_range_hz(
    task: Task[SummaryParameters], rate_hz: float, recorded_hz: tuple[float, float]
) -> tuple[float, float] | None:
    """The set range, as far as the rate and the filters leave it alone.

    `recorded_hz` is the band that the header says was let through.
    """
    parameters, (low_hz, high_hz) = task.parameters, task.parameters.aperiodic_hz
    tops_hz = [high_hz, _CLEAR_SHARE * rate_hz]
    if parameters.high_hz:
        tops_hz.append(parameters.high_hz / _CLEAR_OF_FILTER)
    if parameters.notch_hz:
        tops_hz.append(0.9 * parameters.notch_hz)
    bottoms_hz = [low_hz, (parameters.low_hz or 0) * _CLEAR_OF_FILTER]
    if recorded_hz[0] >= low_hz:
        bottoms_hz.append(recorded_hz[0] * _CLEAR_OF_FILTER)
    if recorded_hz[1] <= min(tops_hz):
        tops_hz.append(recorded_hz[1] / _CLEAR_OF_FILTER)
    elif recorded_hz[1] < min(min(tops_hz) * _CLEAR_OF_FILTER, _CLEAR_SHARE * rate_hz):
        task.note(
            f"The header names a low-pass at {recorded_hz[1]:g} Hz, which can steepen the aperiodic fit. To "
            f"keep clear of it, end the fit's range at {math.floor(recorded_hz[1] / _CLEAR_OF_FILTER)} Hz.",
            "warning",
        )
    from_hz = math.ceil(max(bottoms_hz) / STEP_HZ) * STEP_HZ
    to_hz = math.floor(min(tops_hz) / STEP_HZ + 1e-9) * STEP_HZ
    if to_hz - from_hz < NARROWEST_FIT_HZ:
        task.note(f"At {rate_hz:g} Hz and with these filters, too little is left for an aperiodic fit.")
        return None
    if (from_hz, to_hz) != (low_hz, high_hz):
        task.note(
            f"At {rate_hz:g} Hz and with these filters, the aperiodic fit covers {from_hz:g}–{to_hz:g} Hz. "
            "Fits over different ranges are not compared."
        )
    return from_hz, to_hz


def fit_tables(spectra: dict[str, Floats], range_hz: tuple[float, float]) -> Tables:
    """`aperiodic` and `peaks`, from one channel's mean spectrum in each stage."""
    fits, peaks = [], []
    for stage, density in spectra.items():
        fitted = bins_in(range_hz, len(density))
        if not (density[fitted] > 0).all():
            continue
        fit = fit_aperiodic(centres_hz(len(density))[fitted], density[fitted])
        row = {"stage": stage, "exponent": fit.exponent, "offset": fit.offset, "r_squared": fit.r_squared}
        for band, band_hz in PEAK_BANDS_HZ.items():
            peak = highest_peak(fit.peaks, band_hz) or Peak(math.nan, math.nan, math.nan)
            row |= {f"{band}_peak_hz": peak.frequency_hz, f"{band}_peak_height": peak.height}
        fits.append(row | {"from_hz": range_hz[0], "to_hz": range_hz[1]})
        peaks += [(stage, *peak) for peak in fit.peaks]
    if not fits:
        return {}
    return {"aperiodic": pd.DataFrame(fits), "peaks": pd.DataFrame(peaks, columns=["stage", *Peak._fields])}


def measure_rows(fits: pd.DataFrame) -> pd.DataFrame:
    """The range is part of the line's unit, so that unlike fits are never pooled."""
    rows = long_rows(
        fits.rename(columns={name: f"aperiodic_{name}" for name in ("exponent", "offset")}), APERIODIC
    )
    over = rows["from_hz"].map("over {:g}–".format) + rows["to_hz"].map("{:g} Hz".format)
    is_offset, is_exponent = (rows["measure"] == f"aperiodic_{name}" for name in ("offset", "exponent"))
    of_offset = "log₁₀ " + rows["unit"].map(figures.squared) + "/Hz, " + over
    return rows.assign(
        unit=over.where(is_exponent, of_offset.where(is_offset)),
        not_comparable=np.where(is_offset & (rows["unit"] != "µV"), UNKNOWN_UNIT, ""),
    )


def draw(result: Result[SummaryParameters], choices: Choices) -> Iterator[Block]:
    fits = result.tables["aperiodic"]
    yield (recording := choices.select("recording", "Recording", fits["recording"].unique().tolist()))
    fits = fits[fits["recording"] == recording.value]
    yield (channel := choices.select("channel", "Channel", fits["channel"].unique().tolist()))
    fits, spectra, peaks = (
        table[table["channel"] == channel.value]
        for table in (
            fits,
            result.detail("spectra", recording.value),
            result.detail("peaks", recording.value),
        )
    )
    yield Figure(
        f"Spectra of {channel.value} and their aperiodic part",
        figures.aperiodic_fits(spectra, fits),
        "Both axes are logarithmic. A dashed line is the fitted power law, and peaks rise above it.",
    )
    listed_hz = peaks["frequency_hz"].map("{:.1f}".format).astype(str).groupby(peaks["stage"]).agg(", ".join)
    yield Table(
        f"Fits over {fits['from_hz'].iloc[0]:g}–{fits['to_hz'].iloc[0]:g} Hz",
        fits.assign(
            peaks=[listed_hz.get(stage, "") for stage in fits["stage"]], stage=fits["stage"].map(stage_title)
        ),
        {"stage": "Stage", "n_epochs": "Epochs", "exponent": "Exponent", "offset": "Offset"}
        | {"r_squared": "R²", "peaks": "Peaks (Hz)"},
        "A larger exponent is a steeper fall. The offset is log₁₀ of the line's power at 1 Hz.",
        dict.fromkeys(("exponent", "offset"), numbers.two_places) | {"r_squared": "{:.3f}".format},
    )
