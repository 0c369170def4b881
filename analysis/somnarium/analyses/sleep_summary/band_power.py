"""Absolute and relative band power by stage, and the course of slow-wave activity."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_summary.figures import squared
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.analyses.sleep_summary.spectra import ChannelSpectra
from somnarium.basics.arrays import Floats
from somnarium.basics.words import listed
from somnarium.framework.analysis import Result, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.framework.measures.course import COURSE, periods_of
from somnarium.framework.measures.table import MEASURES, Measure
from somnarium.framework.reporting.sections import ResultSection
from somnarium.framework.reporting.selectors import Selection
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.methods.sleep.course import decline_percent_per_h, period_means
from somnarium.methods.spectra.multitaper import BANDS_HZ, STEP_HZ, Bands, band_power, bins_in
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Table, Text
from somnarium.pages.figures.theme import stage_title

BAND_POWER = "band_power"
_COLUMNS = ["stage", "band", "absolute", "relative", "unit", "total_to_hz", "n_epochs"]
_SLOW_WAVES, _SLOW_WAVE_HZ, _DECLINE = "slow_wave_activity", (0.5, 4), "slow_wave_activity_decline"


def _draw(result: Result[SummaryParameters], choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    yield selection.choose_recording(BAND_POWER)
    yield selection.choose_channel(BAND_POWER)
    power = selection.rows(BAND_POWER)
    stages = power.drop_duplicates("stage").set_index("stage")[["n_epochs"]]
    bands = {
        f"band {name}": f"{name.replace('_', ' ').capitalize()}, {low:g}–{high:g}\u00a0Hz"
        for name, (low, high) in result.parameters.bands_hz.items()
    }
    for kind, title, form in (
        ("absolute", f"Absolute power, in {squared(power['unit'].iloc[0])}", numbers.plain),
        ("relative", "Relative power", numbers.percent),
    ):
        by_band = power.pivot(index="stage", columns="band", values=kind).add_prefix("band ")
        table = stages.join(by_band).rename(index=stage_title)
        headings = {"stage": "Stage", "n_epochs": "Epochs", **bands}
        yield Table(title, table.reset_index(), headings, formats=dict.fromkeys(bands, form), shown=True)


class BandPower(MeasureSet[SummaryParameters]):
    page_sections = (ResultSection("power", "Band power", _draw, needs=BAND_POWER),)

    def measures_for(self, settings: SummaryParameters) -> dict[str, Measure]:
        measures = {
            _SLOW_WAVES: Measure("Slow-wave activity", "µV²", "log", averaged=("period",)),
            _DECLINE: Measure("Decline of slow-wave activity", "% per hour", compared=False),
        }
        for kind, unit in (("relative", ""), ("absolute", "µV²")):
            for band, (low_hz, high_hz) in settings.bands_hz.items():
                title = f"{kind.capitalize()} {band.replace('_', ' ')} power"
                if BANDS_HZ.get(band) != (low_hz, high_hz):
                    title += f" at {low_hz:g}–{high_hz:g} Hz"
                # A stage's value comes from its mean spectrum.
                measures[f"{kind}_{band}"] = Measure(title, unit, "log", averaged=("period",))
        return measures

    def measure_recording(self, task: Task[SummaryParameters], epochs: Epochs) -> Measured:
        spectra, bands = epochs.computed(ChannelSpectra), task.parameters.bands_hz
        _note_doubtful_bands(task, spectra)
        if not spectra.by_stage:
            return Measured()
        rows = [
            {"stage": stage, "unit": epochs.unit, "n_epochs": spectra.n_epochs[stage], **row}
            for stage, density in spectra.by_stage.items()
            for row in _band_rows(density, bands)
        ]
        # Slow-wave activity stands for a band that has its edges.
        followed = {f"absolute_{band}": edges for band, edges in bands.items() if edges != _SLOW_WAVE_HZ}
        powers = band_power(spectra.density, followed | {_SLOW_WAVES: _SLOW_WAVE_HZ})
        by_epoch = pd.DataFrame({"epoch": epochs.numbers, "stage": epochs.stages, **powers})
        values = _values(rows)
        if len(means := period_means(by_epoch.merge(periods_of(task.night)), [_SLOW_WAVES])):
            values.append({"measure": _DECLINE, "value": decline_percent_per_h(means)})
        table = pd.DataFrame(rows, columns=_COLUMNS)
        return Measured(by_epoch=by_epoch, values=pd.DataFrame(values), tables={BAND_POWER: table})

    def combine_recordings(self, cohort: Cohort[SummaryParameters]) -> Measured:
        """Return the table of band power, which a study without signals has too."""
        no_rows = pd.DataFrame(columns=["recording", "channel", *_COLUMNS])
        return Measured(tables={BAND_POWER: cohort.tables.get(BAND_POWER, no_rows)})

    def methods(self, result: Result[SummaryParameters]) -> Iterator[str]:
        if result.has_rows(BAND_POWER):
            bands = result.parameters.bands_hz
            named = listed(f"{band} ({low:g}–{high:g} Hz)" for band, (low, high) in bands.items())
            yield (
                f"Power was integrated over {named}, and relative power is a band's share of all that "
                "they cover."
            )
        if result.has_rows(COURSE):
            yield (
                "The decline of slow-wave activity (0.5–4 Hz) is that of an exponential fitted to its "
                "hourly means."
            )

    def course_opening(self, result: Result[SummaryParameters]) -> Iterator[Text]:
        rows = result.tables[MEASURES]
        rows = rows[(rows["measure"] == _DECLINE) & rows["main_channel"]].dropna(subset="value")
        if len(subjects := rows.groupby("subject")["value"].mean()):
            median = subjects.median()
            text = f"Slow-wave activity {'falls' if median >= 0 else 'rises'} by {abs(median):.1f}% an hour"
            if len(subjects) > 1:
                text += f" (median of {len(subjects)} subjects)"
            n_fitted, n_nights = rows["recording"].nunique(), len(result.tables["nights"])
            if n_fitted < n_nights:
                text += f". That rests on {n_fitted} of {n_nights} nights"
                text += ", since it needs three hours with N2 or N3"
            yield Text(f"{text}.")


def _band_rows(density: Floats, bands: Bands) -> Iterator[dict[str, Any]]:
    """Yield each band's power. Relative power is a share of all that the bands cover, counted once."""
    powers = {band: float(power) for band, power in band_power(density, bands).items()}
    covered = [bands[band] for band, power in powers.items() if not math.isnan(power)]
    total = top_hz = math.nan
    if covered:
        total = density[np.any([bins_in(edges, len(density)) for edges in covered], axis=0)].sum() * STEP_HZ
        top_hz = float(max(high_hz for _, high_hz in covered))
    for band, power in powers.items():
        yield {"band": band, "absolute": power, "relative": power / total, "total_to_hz": top_hz}


def _values(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the measures.

    Relative power has the top of its total as its unit, so unlike shares never pool.
    """
    values = []
    for kind in ("relative", "absolute"):
        for row in rows:
            value = {"measure": f"{kind}_{row['band']}", "value": row[kind]}
            if kind == "relative":
                value["unit"] = f"share of the power up to {row['total_to_hz']:g} Hz"
            values.append(value | {"stage": row["stage"], "n_epochs": row["n_epochs"]})
    return values


def _note_doubtful_bands(task: Task[SummaryParameters], spectra: ChannelSpectra) -> None:
    settings, nyquist_hz = task.parameters, spectra.rate_hz / 2
    recorded_from_hz, recorded_to_hz = spectra.recorded_hz
    beyond_rate, cut = [], []
    for band, (low_hz, high_hz) in settings.bands_hz.items():
        by_settings = (settings.low_hz or 0) >= low_hz or (settings.high_hz or math.inf) <= high_hz
        by_notch = low_hz <= (settings.notch_hz or math.nan) <= high_hz
        # A recorder's edge on a band's own edge is the custom.
        by_recorder = recorded_from_hz > low_hz or recorded_to_hz < high_hz <= nyquist_hz
        if by_settings or by_notch or by_recorder:
            cut.append(band)
        if high_hz > nyquist_hz:
            beyond_rate.append(band)
    if beyond_rate:
        task.add_note("bands_beyond_the_rate", rate_hz=spectra.rate_hz, bands=beyond_rate)
    if cut:
        task.add_note("filters_cut_bands", bands=cut)
