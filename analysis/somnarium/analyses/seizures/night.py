"""One piece of a recording → a row for each region, band and window."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.overview import envelope_table, map_table
from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.analyses.seizures.scores import waveform_table
from somnarium.analyses.seizures.setup import HIGHEST_SHARE, Piece, Region, whole_seconds
from somnarium.basics.arrays import Booleans, Floats, Integers
from somnarium.framework.analysis import Tables, Task
from somnarium.framework.signals import read_signals
from somnarium.methods.scalp import REGIONS
from somnarium.methods.seizures.bank import BandFilter
from somnarium.methods.seizures.entropy import approximate_entropy
from somnarium.methods.seizures.flags import Seconds, describe_seconds, second_flags
from somnarium.methods.seizures.joined import BAND_HZ
from somnarium.methods.seizures.marks import LABELS, stretches_of, touched, window_labels
from somnarium.methods.seizures.sliding import sliding_fits
from somnarium.methods.seizures.waveform import line_lengths, rhythmicities
from somnarium.reading.recordings.recording import Recording

SeizureTask = Task[SeizureParameters]
MODELS = ("t", "gaussian", "cauchy")


def window_tables(task: SeizureTask) -> Tables:
    piece, window_s = Piece.model_validate(task.spec), task.parameters.window_s
    regions, ends = piece.setup.regions, np.arange(*piece.ends_s)
    # A second more on each side, since the muscle flag looks half a second beyond its own.
    whole, channels = whole_seconds(piece.segment), regions[0].channels
    first_s, last_s = max(whole[0], int(ends[0]) - window_s - 1), min(whole[1], int(ends[-1]) + 1)
    seconds = {channel: _seconds(task.recording, channel, first_s, last_s) for channel in channels}
    if flat := [channel for channel, own in seconds.items() if (own.lowest == own.highest).any()]:
        task.add_note("flat_at_times", channels=flat, are_all=len(flat) == len(channels))
    flags = {region.name: _window_flags(task, piece, region, seconds, first_s) for region in regions}
    labels = window_labels(stretches_of(task.source.events, "seizure"), ends, window_s)
    signals, frames = _Signals(task, piece), []
    for band, filtered, firsts in signals.bands():
        for region in regions:
            own = flags[region.name]
            columns = {"region": region.name, "band": band, "end_s": ends, "label": labels}
            measures = _measures(task, piece, region, filtered, firsts, usable=~own["flat"])
            frame = pd.DataFrame(columns | measures | {"flagged": np.any(list(own.values()), axis=0)})
            if region.name == "all":
                lengths = line_lengths(filtered, firsts, _length(task, piece), piece.setup.rate_hz)
                frame["line_length"] = lengths.mean(axis=1)
            frames.append(frame)
    index = _compact(pd.concat(frames, ignore_index=True), task.parameters)
    windows = {"end_s": ends, "label": labels, "broadband_rms": signals.broadband_rms(), **flags["all"]}
    lengths, rhythms = signals.waveforms()
    windows |= {"wide_line_length": lengths.mean(axis=1), "rhythmicity": rhythms.mean(axis=1)}
    return {
        "index": index,
        "windows": _compact(pd.DataFrame(windows), task.parameters),
        "_waveforms": waveform_table(ends, lengths, rhythms),
        "_map": map_table(index),
        "_envelope": envelope_table([(own.lowest, own.highest) for own in seconds.values()], first_s),
    }


def _compact(table: pd.DataFrame, parameters: SeizureParameters) -> pd.DataFrame:
    """A day has half a million rows. Seven digits are more than a fit has, but too few to compare BICs."""
    names = {"region": REGIONS, "band": list(parameters.edges_hz), "label": LABELS}
    types: dict[str, object] = {
        name: pd.CategoricalDtype(own) for name, own in names.items() if name in table
    }
    types |= {name: np.float32 for name in table.select_dtypes(float) if not name.startswith("bic_")}
    return table.astype(types | {"end_s": np.int32})


class _Signals:
    """A piece's samples, with margins for the filters that stop at a gap.

    Samples are counted from the segment's start, so a window is the same whichever piece holds it.
    """

    def __init__(self, task: SeizureTask, piece: Piece) -> None:
        setup, (start_s, stop_s), parameters = piece.setup, piece.segment, task.parameters
        self._filters = {
            name: BandFilter(low, high, setup.rate_hz, causal=parameters.causal)
            for name, low, high in setup.bands
        }
        top_hz = min(BAND_HZ[1], HIGHEST_SHARE * setup.rate_hz)
        self._wide = BandFilter(BAND_HZ[0], top_hz, setup.rate_hz, causal=parameters.causal)
        self._rate_hz, self._window_s = setup.rate_hz, parameters.window_s
        self._length, whole = _length(task, piece), setup.regions[0]
        onsets_s = np.arange(*piece.ends_s) - parameters.window_s - start_s
        firsts = np.ceil(onsets_s * setup.rate_hz - 1e-3).astype(int)
        margin = max(own.margin for own in (self._wide, *self._filters.values()))
        first, stop = max(0, firsts[0] - margin), firsts[-1] + self._length + margin
        from_s, to_s = start_s + first / setup.rate_hz, min(stop_s, start_s + stop / setup.rate_hz)
        self._samples = read_signals(task.recording, parameters, whole.channels, from_s, to_s)
        self._firsts, self._central = firsts - first, whole.channels.index(whole.central)

    def bands(self) -> Iterator[tuple[str, Floats, Integers]]:
        """Each band's name, its samples, and where its windows begin in them."""
        for name, own in self._filters.items():
            yield name, *self._through(own)

    def waveforms(self) -> tuple[Floats, Floats]:
        """Line length and rhythmicity in the joined score's band, as (windows, channels)."""
        filtered, firsts = self._through(self._wide)
        return (
            line_lengths(filtered, firsts, self._length, self._rate_hz),
            rhythmicities(filtered, firsts, self._window_s, self._rate_hz),
        )

    def broadband_rms(self) -> list[float]:
        return [_rms(self._samples[first : first + self._length, self._central]) for first in self._firsts]

    def _through(self, band: BandFilter) -> tuple[Floats, Integers]:
        first, stop = max(0, self._firsts[0] - band.margin), self._firsts[-1] + self._length + band.margin
        filtered = np.empty_like(self._samples[first:stop])
        for column in range(filtered.shape[1]):  # One at a time, since the filter makes several copies.
            filtered[:, column] = band(self._samples[first:stop, column])
        return filtered, self._firsts - first


def _length(task: SeizureTask, piece: Piece) -> int:
    return math.floor(task.parameters.window_s * piece.setup.rate_hz + 1e-6)


def _seconds(recording: Recording, channel: str, first_s: int, last_s: int) -> Seconds:
    """At the channel's own rate and unfiltered: either would hide that it is flat or clipped."""
    rate_hz = max(stored.rate_hz for stored in recording.recipes([channel])[0])
    x = recording.read([channel], first_s, last_s, rate_hz=rate_hz)[:, 0]
    return describe_seconds(x, rate_hz, last_s - first_s)


def _window_flags(
    task: SeizureTask, piece: Piece, region: Region, seconds: Mapping[str, Seconds], first_s: int
) -> dict[str, Booleans]:
    window_s, ends = task.parameters.window_s, np.arange(*piece.ends_s)
    flags, held = {}, ends[:, None] - first_s - np.arange(1, window_s + 1)  # Each window's seconds.
    for name, own in second_flags([seconds[channel] for channel in region.channels], region.rank).items():
        flags[name] = np.asarray(own[held].any(axis=1))
    flags["movement"] &= piece.setup.in_microvolts
    marked = task.night.events_on(region.channels, "artefact")
    return flags | {"marked": touched(stretches_of(marked, "artefact"), ends - window_s, ends)}


def _measures(
    task: SeizureTask, piece: Piece, region: Region, filtered: Floats, firsts: Integers, *, usable: Booleans
) -> dict[str, Floats | list[float]]:
    """BIC, the cumulant and entropy serve the study's statistics, which are over all channels only."""
    channels, length, whole = piece.setup.regions[0].channels, _length(task, piece), region.name == "all"
    samples = filtered if whole else filtered[:, [channels.index(channel) for channel in region.channels]]
    if region.basis:
        samples = samples @ np.array(region.basis)
    with_bic, fitted = task.parameters.bic and whole, np.full((len(firsts), 1 + len(MODELS)), np.nan)
    fits = sliding_fits(samples, firsts[usable], length, bic=with_bic)
    fitted[usable] = np.column_stack([fits.dof, fits.bic])
    central = [filtered[first : first + length, channels.index(region.central)] for first in firsts]
    found: dict[str, Floats | list[float]] = {
        "index": 1 / (fitted[:, 0] + region.rank - 1),
        "tail_weight": 1 / fitted[:, 0],
        "rms": [_rms(x) for x in central],
    }
    if whole:
        found["cumulant"] = [_cumulant(x) for x in central]
    if whole and piece.setup.entropy:
        pairs = zip(central, usable, strict=True)
        found["entropy"] = [approximate_entropy(x) if alive else math.nan for x, alive in pairs]
    if with_bic:
        found |= {f"bic_{model}": fitted[:, column] for column, model in enumerate(MODELS, 1)}
    return found


def _rms(x: Floats) -> float:
    """Furui et al. 2021, eq. 19."""
    return math.sqrt(x @ x / len(x))


def _cumulant(x: Floats) -> float:
    """The magnitude of the third-order cumulant at lag 0."""
    centred = x - x.mean()
    return abs(float(centred**2 @ centred)) / len(x)
