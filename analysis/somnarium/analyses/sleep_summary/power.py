"""One night's spectrogram, spectra by stage, band power, and its course."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_summary import aperiodic
from somnarium.analyses.sleep_summary.measures import followed_bands
from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.basics.arrays import Floats
from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.epochs.each_channel import channel_surveys
from somnarium.framework.epochs.epoch_samples import epoch_samples
from somnarium.framework.epochs.epochs import Survey
from somnarium.framework.measures.course import COURSE, periods_of
from somnarium.framework.measures.places import PLACES, places_table
from somnarium.framework.signals import unit_of
from somnarium.methods.sleep.course import period_means
from somnarium.methods.spectra.multitaper import (
    CENTRES_HZ,
    SLOWEST_HZ,
    STEP_HZ,
    USUAL_TOP_HZ,
    Bands,
    band_power,
    bins_in,
    centres_hz,
    multitaper,
)
from somnarium.pages.figures.theme import stages_among
from somnarium.reading.recordings.prefilters import passband_hz
from somnarium.reading.scorings.stages import SLEEP_STAGES

SPECTROGRAM = "_spectrogram"
BAND_COLUMNS = ["channel", "stage", "band", "absolute", "relative", "unit", "total_to_hz", "n_epochs"]
_Task = Task[SummaryParameters]


def power_tables(task: _Task) -> Tables:
    """By stage. A night without any stage has one spectrum, of all its epochs."""
    is_staged = np.isin(task.night.stages, SLEEP_STAGES)
    is_staged |= not is_staged.any()
    periods, pieces = periods_of(task.night), defaultdict[str, list[pd.DataFrame]](list)
    surveys = channel_surveys(task)
    for channel, survey in surveys.items():
        stored_hz = min(stored.rate_hz for stored in task.recording.recipes([channel])[0])
        if (rate_hz := min(stored_hz, survey.rate_hz)) < SLOWEST_HZ:
            task.note(f"{channel} has no spectra, being sampled at {rate_hz:g} Hz.", "warning")
            continue
        left_out, about = (
            survey.epochs["left_out"],
            {"channel": channel, "unit": unit_of(task.recording, [channel])},
        )
        clean, density = survey.epochs[left_out == ""].merge(periods), _densities(task, survey, rate_hz)
        if not pieces:
            image = pd.DataFrame(
                density[:, : len(CENTRES_HZ)].astype(np.float32), columns=CENTRES_HZ.astype(str)
            )
            pieces[SPECTROGRAM].append(image.assign(epoch=clean["epoch"].to_numpy()))
            pieces["_left_out"].append(left_out.mask(~is_staged & (left_out == ""), "unscored").to_frame())
            pieces["_main"].append(pd.DataFrame([about | {"rate_hz": survey.rate_hz}]))
        if (used := is_staged[clean["epoch"]]).any():
            for name, table in _channel_tables(task, clean[used], density[used], rate_hz, about).items():
                pieces[name].append(table)
        _note_lacking(task, rate_hz)
        _note_filtered(task, _recorded_hz(task, channel), rate_hz)
    if not pieces:
        raise InputError("No channel could be used.")
    pieces[PLACES].append(places_table(task, list(surveys)))
    return {name: concatenate_tables(frames) for name, frames in pieces.items()}


def _densities(task: _Task, survey: Survey, rate_hz: float) -> Floats:
    """(clean epochs, bins). `rate_hz` is the rate before any resampling upwards, which adds nothing."""
    parameters, clean = task.parameters, np.flatnonzero(survey.epochs["left_out"] == "").tolist()
    top_hz = max(
        USUAL_TOP_HZ, parameters.aperiodic_hz[1], *(high for _, high in parameters.bands_hz.values())
    )
    blocks = epoch_samples(task.recording, parameters, survey.channels, clean)
    density = np.concatenate([multitaper(samples[0], survey.rate_hz, top_hz) for _, samples in blocks])
    density[:, centres_hz(density.shape[1]) + STEP_HZ / 2 > rate_hz / 2] = np.nan
    return density


def _channel_tables(
    task: _Task, epochs: pd.DataFrame, density: Floats, rate_hz: float, about: dict[str, str]
) -> Tables:
    bands, stages = task.parameters.bands_hz, epochs["stage"].to_numpy()
    counts = epochs["stage"].value_counts().to_dict()
    means = {stage: density[stages == stage].mean(axis=0) for stage in stages_among(list(counts))}
    spectra = {
        "stage": np.repeat(list(means), density.shape[1]),
        "frequency_hz": np.tile(centres_hz(density.shape[1]), len(means)),
        "density": np.concatenate(list(means.values())),
    }
    rows = [(stage, *row) for stage, mean in means.items() for row in _band_rows(mean, bands)]
    tables = {
        "spectra": pd.DataFrame(spectra).dropna(),
        "band_power": pd.DataFrame(rows, columns=["stage", "band", "absolute", "relative", "total_to_hz"]),
    }
    if range_hz := aperiodic.fitted_range_hz(task, rate_hz, _recorded_hz(task, about["channel"])):
        tables |= aperiodic.fit_tables(means, range_hz)
    tables = {name: table.assign(n_epochs=table["stage"].map(counts)) for name, table in tables.items()}
    followed = followed_bands(bands)
    tables[COURSE] = period_means(epochs.assign(**band_power(density, followed)), list(followed))
    tables = {name: table.assign(**about)[[*about, *table]] for name, table in tables.items()}
    return tables | {
        "band_power": tables["band_power"][BAND_COLUMNS],
        "spectra": tables["spectra"][[*about, "stage", "n_epochs", "frequency_hz", "density"]],
    }


def _band_rows(density: Floats, bands: Bands) -> list[tuple[str, float, float, float]]:
    """Relative power is a share of all that the bands cover, where an overlap counts once."""
    powers = {name: float(power) for name, power in band_power(density, bands).items()}
    covered = [bands[name] for name, power in powers.items() if not math.isnan(power)]
    if not covered:
        return [(name, math.nan, math.nan, math.nan) for name in bands]
    total = density[np.any([bins_in(band_hz, len(density)) for band_hz in covered], axis=0)].sum() * STEP_HZ
    top_hz = float(max(high_hz for _, high_hz in covered))
    return [(name, power, power / total, top_hz) for name, power in powers.items()]


def _note_lacking(task: _Task, rate_hz: float) -> None:
    if lacking := [band for band, (_, high_hz) in task.parameters.bands_hz.items() if high_hz > rate_hz / 2]:
        task.note(
            f"A rate of {rate_hz:g} Hz is too low for {listed(lacking)}. In such channels relative power "
            "is a share of the other bands, and not comparable with that of faster ones.",
            "warning",
        )


def _recorded_hz(task: _Task, channel: str) -> tuple[float, float]:
    return passband_hz(*map(task.recording.prefilter_of, task.recording.recipes([channel])[0]))


def _note_filtered(task: _Task, recorded_hz: tuple[float, float], rate_hz: float) -> None:
    """By the settings, or by the recorder. A recorder's edge on a band's own edge is the custom."""
    above_hz, below_hz = task.parameters.low_hz or 0, task.parameters.high_hz or math.inf
    notch_hz = task.parameters.notch_hz or math.nan
    if cut := [
        band
        for band, (low, high) in task.parameters.bands_hz.items()
        if above_hz >= low
        or below_hz <= high
        or low <= notch_hz <= high
        or recorded_hz[0] > low
        or recorded_hz[1] < high <= rate_hz / 2
    ]:
        task.note(
            f"The filters cut into {listed(cut)}. Absolute power there is too low, and every band's "
            "relative power is shifted.",
            "warning",
        )
