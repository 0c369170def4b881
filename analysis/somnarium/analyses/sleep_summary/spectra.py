"""A channel's multitaper spectra, which the spectrogram, band power and the aperiodic fit share."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.analyses.sleep_summary.parameters import SummaryParameters
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Result, Task
from somnarium.framework.epochs.epochs import Epochs
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.methods.spectra.multitaper import (
    CENTRES_HZ,
    HALF_BANDWIDTH_HZ,
    N_TAPERS,
    STEP_HZ,
    USUAL_TOP_HZ,
    WINDOW_S,
    centres_hz,
    multitaper,
)
from somnarium.pages.figures.theme import stages_among
from somnarium.reading.recordings.prefilters import passband_hz
from somnarium.reading.scorings.stages import SLEEP_STAGES

SPECTROGRAM, SPECTRA = "_spectrogram", "spectra"


class ChannelSpectra:
    """`density` is (epochs, frequencies), and `by_stage` has its mean in each stage.

    Unscored epochs count in no mean, unless the recording has no stage at all.
    """

    def __init__(self, epochs: Epochs) -> None:
        recording, top_hz = epochs.task.recording, max(USUAL_TOP_HZ, epochs.task.parameters.highest_hz)
        self.rate_hz = min(epochs.rate_hz, epochs.stored_rate_hz)
        # The band that the file's header says the recorder let through.
        self.recorded_hz = passband_hz(*map(recording.prefilter_of, recording.recipes(epochs.channels)[0]))

        blocks = (multitaper(block.data[:, :, 0], epochs.rate_hz, top_hz) for block in epochs.blocks())
        self.density: Floats = np.concatenate(list(blocks))
        self.frequencies_hz = centres_hz(self.density.shape[1])
        self.density[:, self.frequencies_hz + STEP_HZ / 2 > self.rate_hz / 2] = np.nan

        has_stages = np.isin(epochs.task.night.stages, SLEEP_STAGES).any()
        self.is_used = np.isin(epochs.stages, SLEEP_STAGES) if has_stages else np.ones(len(epochs), bool)
        stages = stages_among(epochs.stages[self.is_used].tolist())
        self.by_stage = {stage: self.density[epochs.stages == stage].mean(axis=0) for stage in stages}
        self.n_epochs = {stage: int((epochs.stages == stage).sum()) for stage in stages}


class Spectra(MeasureSet[SummaryParameters]):
    """Each stage's mean spectrum, and the spectrogram of the main channel."""

    def measure_recording(self, task: Task[SummaryParameters], epochs: Epochs) -> Measured:
        spectra, tables = epochs.computed(ChannelSpectra), {}
        if epochs.is_main:
            image = spectra.density[:, : len(CENTRES_HZ)].astype(np.float32)
            tables[SPECTROGRAM] = pd.DataFrame(image, columns=CENTRES_HZ.astype(str)).assign(
                epoch=epochs.numbers
            )
        if stages := list(spectra.by_stage):
            n_bins = len(spectra.frequencies_hz)
            columns = {
                "unit": epochs.unit,
                "stage": np.repeat(stages, n_bins),
                "n_epochs": np.repeat(list(spectra.n_epochs.values()), n_bins),
                "frequency_hz": np.tile(spectra.frequencies_hz, len(stages)),
                "density": np.concatenate(list(spectra.by_stage.values())),
            }
            tables[SPECTRA] = pd.DataFrame(columns).dropna()
        unscored = pd.DataFrame({"epoch": epochs.numbers[~spectra.is_used], "left_out": "unscored"})
        return Measured(tables=tables, excluded=unscored)

    def methods(self, result: Result[SummaryParameters]) -> Iterator[str]:
        if result.has_rows("band_power"):
            yield (
                f"Multitaper spectra (Thomson 1982; Prerau et al. 2017) were taken of linearly detrended "
                f"{WINDOW_S}-s windows with {N_TAPERS} Slepian tapers (half-bandwidth {HALF_BANDWIDTH_HZ} "
                "Hz), and averaged within epochs and then within stages."
            )
