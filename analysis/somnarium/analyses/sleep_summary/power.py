"""One night's spectrogram, spectra by stage and band power."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.basics.arrays import Floats
from somnarium.basics.words import listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.each_channel import channel_surveys
from somnarium.framework.epoch_samples import epoch_samples
from somnarium.framework.signals import unit_of
from somnarium.methods.spectra.multitaper import (
    BANDS_HZ,
    CENTRES_HZ,
    EDGES_HZ,
    SLOWEST_HZ,
    band_power,
    multitaper,
)
from somnarium.pages.figures.theme import stages_among
from somnarium.reading.scorings.stages import SLEEP_STAGES

SPECTROGRAM = "_spectrogram"
BAND_COLUMNS = ["channel", "stage", "band", "absolute", "relative", "unit", "total_to_hz", "n_epochs"]
_Task = Task[SummaryParameters]


def power_tables(task: _Task) -> Tables:
    """By stage. A night without any stage has one spectrum, of all its epochs."""
    surveys, is_scored = channel_surveys(task), np.isin(task.night.stages, SLEEP_STAGES).any()
    pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for channel, survey in surveys.items():
        stored_hz = min(stored.rate_hz for stored in task.recording.recipes([channel])[0])
        if (rate_hz := min(stored_hz, survey.rate_hz)) < SLOWEST_HZ:
            task.note(f"{channel} has no spectra, being sampled at {rate_hz:g} Hz.", "warning")
            continue
        epochs = survey.epochs
        clean = epochs[epochs["left_out"] == ""]
        blocks = epoch_samples(task.recording, task.parameters, [channel], clean["epoch"].tolist())
        density = np.concatenate([multitaper(samples[0], survey.rate_hz) for _, samples in blocks])
        density[:, EDGES_HZ[1:] > rate_hz / 2] = np.nan  # Resampling upwards adds nothing.
        staged = epochs["stage"].isin(SLEEP_STAGES) | (not is_scored)
        about = {"channel": channel, "unit": unit_of(task.recording, [channel])}
        if not pieces:
            image = pd.DataFrame(density.astype(np.float32), columns=CENTRES_HZ.astype(str))
            pieces[SPECTROGRAM].append(image.assign(epoch=clean["epoch"].to_numpy()))
            left_out = epochs["left_out"].mask(~staged & (epochs["left_out"] == ""), "unscored")
            pieces["_left_out"].append(pd.DataFrame({"left_out": left_out}))
            pieces["_main"].append(pd.DataFrame([about | {"rate_hz": survey.rate_hz}]))
        for stage in stages_among(epochs.loc[staged & (epochs["left_out"] == ""), "stage"].unique()):
            own = density[(clean["stage"] == stage).to_numpy()]
            mean, known = own.mean(axis=0), about | {"stage": stage, "n_epochs": len(own)}
            spectrum = pd.DataFrame(known | {"frequency_hz": CENTRES_HZ, "density": mean})
            pieces["spectra"].append(spectrum.dropna())
            pieces["band_power"].append(_bands(mean).assign(**known)[BAND_COLUMNS])
        if lacking := [band for band, (_, high_hz) in BANDS_HZ.items() if high_hz > rate_hz / 2]:
            task.note(
                f"A rate of {rate_hz:g} Hz is too low for {listed(lacking)}. In such channels relative power "
                "is a share of the other bands, and not comparable with that of faster ones.",
                "warning",
            )
    if not pieces:
        raise InputError("No channel could be used.")
    _note_filtered(task)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in pieces.items()}


def _note_filtered(task: _Task) -> None:
    above_hz, below_hz = task.parameters.low_hz or 0, task.parameters.high_hz or math.inf
    notch_hz = task.parameters.notch_hz or math.nan
    if cut := [
        band
        for band, (low, high) in BANDS_HZ.items()
        if above_hz >= low or below_hz <= high or low <= notch_hz <= high
    ]:
        task.note(
            f"The filters cut into {listed(cut)}. Absolute power there is too low, and every band's "
            "relative power is shifted.",
            "warning",
        )


def _bands(density: Floats) -> pd.DataFrame:
    absolute = pd.Series(band_power(density))
    return pd.DataFrame(
        {
            "band": absolute.index,
            "absolute": absolute.to_numpy(),
            "relative": (absolute / absolute.sum()).to_numpy(),
            "total_to_hz": float(BANDS_HZ[absolute.last_valid_index()][1]),
        }
    )
