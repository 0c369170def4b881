"""The aperiodic part of each stage's spectrum, and the peaks above it."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from somnarium.analyses.sleep_summary.figures import squared
from somnarium.analyses.sleep_summary.parameters import NARROWEST_FIT_HZ, SummaryParameters
from somnarium.analyses.sleep_summary.spectra import SPECTRA, ChannelSpectra
from somnarium.framework.analysis import Result, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.table import Measure, long_rows
from somnarium.framework.reporting.sections import ResultSection
from somnarium.framework.reporting.selectors import Selection
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.methods.spectra.aperiodic import (
    LOWEST_PEAK,
    MOST_PEAKS,
    PEAK_SPREADS,
    WIDTHS_HZ,
    Peak,
    fit_aperiodic,
    highest_peak,
)
from somnarium.methods.spectra.multitaper import STEP_HZ, bins_in
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table
from somnarium.pages.figures.summaries import log_axis
from somnarium.pages.figures.theme import STAGE_COLOURS, literal, new_figure, stage_title

_FITS, _PEAKS = "aperiodic", "peaks"
_PEAK_BANDS_HZ = {"alpha": (7, 11), "sigma": (11, 16)}
# Above this share of the rate, a recorder's anti-alias filter steepens the spectrum.
_CLEAR_SHARE = 0.4
# A Butterworth filter of ours takes under 8% of the power this far from its edge.
_CLEAR_OF_FILTER = 1.5


def _draw(result: Result[SummaryParameters], choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording(_FITS)
    yield selection.choose_channel(_FITS)
    fits, peaks = selection.rows(_FITS), selection.detail(_PEAKS)
    yield Figure(
        f"Spectra of {selection.channel} and their aperiodic part",
        _figure(selection.detail(SPECTRA), fits),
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


class AperiodicFit(MeasureSet[SummaryParameters]):
    measures = {
        "aperiodic_exponent": Measure("Aperiodic exponent", compared=False),
        "aperiodic_offset": Measure("Aperiodic offset", compared=False, needs_microvolts=True),
        "alpha_peak_hz": Measure("Alpha peak's frequency", "Hz", compared=False),
        "alpha_peak_height": Measure("Alpha peak's height", "log₁₀", compared=False),
        "sigma_peak_hz": Measure("Sigma peak's frequency", "Hz", compared=False),
        "sigma_peak_height": Measure("Sigma peak's height", "log₁₀", compared=False),
    }
    page_sections = (ResultSection("aperiodic", "Aperiodic activity", _draw, needs=_FITS),)

    def measure_recording(self, task: Task[SummaryParameters], epochs: Epochs) -> Measured:
        spectra = epochs.computed(ChannelSpectra)
        if not spectra.by_stage or not (range_hz := _fitted_range_hz(task, spectra)):
            return Measured()
        in_range, fits, peaks = bins_in(range_hz, len(spectra.frequencies_hz)), [], []
        for stage, density in spectra.by_stage.items():
            if not (density[in_range] > 0).all():
                continue
            fit = fit_aperiodic(spectra.frequencies_hz[in_range], density[in_range])
            row = {"unit": epochs.unit, "stage": stage, "exponent": fit.exponent, "offset": fit.offset}
            row["r_squared"] = fit.r_squared
            for band, band_hz in _PEAK_BANDS_HZ.items():
                peak = highest_peak(fit.peaks, band_hz) or Peak(math.nan, math.nan, math.nan)
                row |= {f"{band}_peak_hz": peak.frequency_hz, f"{band}_peak_height": peak.height}
            n_epochs = spectra.n_epochs[stage]
            fits.append(row | {"from_hz": range_hz[0], "to_hz": range_hz[1], "n_epochs": n_epochs})
            peaks += [(epochs.unit, stage, *peak, n_epochs) for peak in fit.peaks]
        if not fits:
            return Measured()
        tables = {
            _FITS: pd.DataFrame(fits),
            _PEAKS: pd.DataFrame(peaks, columns=["unit", "stage", *Peak._fields, "n_epochs"]),
        }
        return Measured(values=self._values(tables[_FITS], epochs.unit, range_hz), tables=tables)

    def _values(self, fits: pd.DataFrame, unit: str, range_hz: tuple[float, float]) -> pd.DataFrame:
        """Return the measures. The range is part of the line's units, so that unlike fits never pool."""
        over = f"over {range_hz[0]:g}–{range_hz[1]:g} Hz"
        units = {"aperiodic_exponent": over, "aperiodic_offset": f"log₁₀ {squared(unit)}/Hz, {over}"}
        named = fits.rename(columns={"exponent": "aperiodic_exponent", "offset": "aperiodic_offset"})
        values = long_rows(named[["stage", "n_epochs", *self.measures]], self.measures)
        return values.assign(unit=values["measure"].map(units))

    def methods(self, result: Result[SummaryParameters]) -> Iterator[str]:
        if result.has_rows(_FITS):
            ranges_hz = result.tables[_FITS][["from_hz", "to_hz"]].drop_duplicates().to_numpy()
            ranges = " or ".join(f"{low:g}–{high:g}" for low, high in ranges_hz)
            yield (
                f"Over {ranges} Hz, each stage's spectrum was fitted as a power law without a knee and up to "
                f"{MOST_PEAKS} Gaussian peaks, {WIDTHS_HZ[0]:g}–{WIDTHS_HZ[1]:g} Hz wide and at least "
                f"{LOWEST_PEAK} log₁₀ units and {PEAK_SPREADS:g} standard deviations high, by the algorithm "
                "of Donoghue et al. (2020)."
            )


def _fitted_range_hz(task: Task[SummaryParameters], spectra: ChannelSpectra) -> tuple[float, float] | None:
    """Return as much of the set range as the rate and the filters leave alone, if that is enough."""
    rate_hz, recorded_hz = spectra.rate_hz, spectra.recorded_hz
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
        clear_hz = math.floor(recorded_hz[1] / _CLEAR_OF_FILTER)
        task.add_note("low_pass_near_aperiodic_fit", low_pass_hz=recorded_hz[1], clear_hz=clear_hz)
    from_hz = math.ceil(max(bottoms_hz) / STEP_HZ) * STEP_HZ
    to_hz = math.floor(min(tops_hz) / STEP_HZ + 1e-9) * STEP_HZ
    if to_hz - from_hz < NARROWEST_FIT_HZ:
        task.add_note("no_room_for_aperiodic_fit", rate_hz=rate_hz)
        return None
    if (from_hz, to_hz) != (low_hz, high_hz):
        task.add_note("aperiodic_range_narrowed", rate_hz=rate_hz, from_hz=from_hz, to_hz=to_hz)
    return from_hz, to_hz


def _figure(spectra: pd.DataFrame, fits: pd.DataFrame) -> go.Figure:
    """Return one channel's spectra by stage, each with its fitted line."""
    figure = new_figure(340, legend=True)
    for fit in fits.itertuples():
        spectrum, ends_hz = spectra[spectra["stage"] == fit.stage], np.array([fit.from_hz, fit.to_hz])
        shared = {"name": stage_title(fit.stage), "legendgroup": fit.stage, "mode": "lines"}
        line = {"color": STAGE_COLOURS[fit.stage], "width": 1.6}
        figure.add_scatter(x=spectrum["frequency_hz"], y=spectrum["density"], line=line, **shared)
        power_law, dashed = 10**fit.offset / ends_hz**fit.exponent, line | {"dash": "dash", "width": 1}
        figure.add_scatter(x=ends_hz, y=power_law, line=dashed, showlegend=False, **shared)
    return figure.update_layout(
        xaxis=log_axis(spectra["frequency_hz"]) | {"title": "Frequency (Hz)"},
        yaxis=log_axis(spectra["density"]) | {"title": f"{literal(squared(spectra['unit'].iloc[0]))}/Hz"},
    )
