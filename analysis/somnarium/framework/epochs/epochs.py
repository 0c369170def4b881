"""The clean epochs of some channels of one recording."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somnarium.basics.arrays import Floats, Integers
from somnarium.errors import InputError
from somnarium.framework.analysis import Task
from somnarium.framework.epochs.channels import central_eeg, is_mostly_spoiled
from somnarium.framework.epochs.screening import epoch_log, require_epochs, without_dead_channels
from somnarium.framework.notes import Note
from somnarium.framework.signals import chosen_channels, read_signals, unit_of
from somnarium.methods.artefacts.outliers import Texts
from somnarium.reading.recordings.labels import Kind

T = TypeVar("T")
# Reading many epochs at once costs far less than filtering each on its own.
_BLOCK_SAMPLES = 2_000_000
_MOST_CANDIDATES = 4


class Epochs:
    """Clean epochs of some channels. Their samples are read, filtered as the settings ask, on demand.

    `numbers` count the epochs from the recording's first sample. `log` has one row for every epoch of the
    recording: `epoch`, `stage`, `left_out` (the reason for its exclusion, or empty) and `artefact` (the kind
    that was detected, whether or not it excludes the epoch).
    """

    def __init__(
        self,
        task: Task[Any],
        channels: Sequence[str],
        rate_hz: float,
        log: pd.DataFrame,
        numbers: ArrayLike | None = None,
    ) -> None:
        self.task, self.channels, self.rate_hz, self.log = task, list(channels), rate_hz, log
        self.numbers: Integers = np.asarray(self.clean_numbers if numbers is None else numbers, np.int64)
        # False for the further channels of a recording, which its comparison does not take.
        self.is_main = True
        self._data: Floats | None = None
        self._computed: dict[Callable[..., Any], Any] = {}

    @classmethod
    def of(cls, task: Task[Any], kind: Kind = "EEG", *, keep_unscored: bool = False) -> "Epochs":
        """Return the epochs in which all chosen channels are clean, and note what is excluded.

        A scored recording loses its unscored epochs, unless `keep_unscored`. One with no scoring keeps all.
        """
        require_epochs(task)
        recording = task.recording
        channels = chosen_channels(recording, task.parameters, kind)
        rate_hz = recording.common_rate_hz(recording.recipes(channels), task.parameters.rate_hz)
        channels = without_dead_channels(task, channels)
        return cls(task, channels, rate_hz, epoch_log(task, channels, keep_unscored=keep_unscored))

    @classmethod
    def of_each_channel(cls, task: Task[Any], *, keep_unscored: bool = False) -> list["Epochs"]:
        """Return each EEG channel's own epochs, so that a bad channel does not spoil the others.

        The main channel comes first: the first that was asked for, or else the most central sound one.
        """
        asked = chosen_channels(task.recording, task.parameters, "EEG")
        found, errors = [], []
        channels_by_note: dict[Note, list[str]] = defaultdict(list)
        for channel in asked if task.parameters.channels else central_eeg(task.recording):
            trial = task.reading(channels=(channel,))
            try:
                found.append(cls.of(trial, keep_unscored=keep_unscored)._for(task))
            except InputError as error:
                errors.append(error)
                trial.add_note("channel_excluded", message=str(error))
            for _, note in trial.notes:
                channels_by_note[note].append(channel)
        if not found:
            raise errors[0]
        task.notes += [
            ("", note.about("channels", names, most=6)) for note, names in channels_by_note.items()
        ]
        if not task.parameters.channels:
            found.sort(key=lambda epochs: is_mostly_spoiled(task.night, epochs.channels))
        return found

    @classmethod
    def of_first_sound(
        cls, task: Task[Any], candidates: Sequence[Sequence[str]], *, keep_unscored: bool, quiet: bool = False
    ) -> "Epochs":
        """Return the epochs of the first candidate that is mostly sound, or else of the first usable one.

        A candidate is some channels that are read together. Unless `quiet`, its exclusions are noted.
        """
        usable: list[Epochs] = []
        errors = []
        for channels in candidates[:_MOST_CANDIDATES]:
            try:
                epochs = cls.of(task.reading(channels=tuple(channels)), keep_unscored=keep_unscored)
            except InputError as error:
                errors.append(error)
                continue
            if not is_mostly_spoiled(task.night, epochs.channels):
                usable.insert(0, epochs)
                break
            usable.append(epochs)
        if not usable:
            raise errors[0]
        chosen = usable[0]
        if not quiet:
            task.notes += chosen.task.notes
        if chosen.channels != list(candidates[0]):
            task.add_note("other_channel_used", used=chosen.channels, preferred=candidates[0])
        return chosen._for(task)

    @classmethod
    def given(
        cls, task: Task[Any], channels: Sequence[str], numbers: ArrayLike, rate_hz: float | None = None
    ) -> "Epochs":
        """Return epochs that an earlier step has chosen. Nothing is screened, so the log excludes none."""
        recording = task.recording
        rate_hz = recording.common_rate_hz(recording.recipes(channels), rate_hz or task.parameters.rate_hz)
        return cls(task, channels, rate_hz, task.night.blank_log(), numbers)

    @classmethod
    def from_spec(cls, task: Task[Any], spec: Mapping[str, Any]) -> "Epochs":
        """Return the epochs that `as_spec` describes, without screening the signals again."""
        log = task.night.blank_log()
        for column in ("left_out", "artefact"):
            texts = np.full(len(log), "", dtype=object)
            for text, numbers in spec[column].items():
                texts[numbers] = text
            log[column] = texts.astype(str)
        return cls(task, spec["channels"], spec["rate_hz"], log)

    def as_spec(self) -> dict[str, Any]:
        """Return the channels, rate and log as JSON data, which a later step can be given."""
        spec: dict[str, Any] = {
            "channels": self.channels,
            "rate_hz": float(self.rate_hz),
            "n_epochs": len(self.log),
        }
        for column in ("left_out", "artefact"):
            texts = self.log[column].to_numpy(str)
            spec[column] = {
                text: np.flatnonzero(texts == text).tolist() for text in sorted(set(texts) - {""})
            }
        return spec

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def clean_numbers(self) -> Integers:
        """Return the numbers of all epochs that the log does not exclude."""
        return np.flatnonzero(self.log["left_out"] == "")

    @property
    def stages(self) -> Texts:
        """Return each epoch's stage: W, N1, N2, N3 or R, or else UNSCORED or MOVEMENT."""
        return self.task.night.stages[self.numbers]

    @property
    def epoch_s(self) -> int:
        """Return the length of an epoch in seconds."""
        return int(self.task.parameters.epoch_s)

    @property
    def unit(self) -> str:
        """Return the unit of the samples: "µV", or what stands in for it where the file's is unknown."""
        return unit_of(self.task.recording, self.channels)

    @property
    def stored_rate_hz(self) -> float:
        """Return the lowest rate at which a channel was stored. Resampling upwards adds nothing above it."""
        recipes = self.task.recording.recipes(self.channels)
        return min(channel.rate_hz for recipe in recipes for channel in recipe)

    @property
    def data(self) -> Floats:
        """Return the samples as (epochs, samples, channels). For a whole night, go through `blocks`."""
        if self._data is None:
            pieces = [self._read_block(numbers) for numbers in self._block_numbers()]
            by_channel = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
            self._data = by_channel.transpose(1, 2, 0)
        return self._data

    def forget_samples(self) -> None:
        """Free `data`, which is read again when it is next used."""
        self._data = None

    def blocks(self) -> Iterator["Epochs"]:
        """Yield the same epochs in blocks of neighbours, each small enough to hold in memory."""
        return map(self.take, self._block_numbers())

    def take(self, numbers: ArrayLike) -> "Epochs":
        """Return the epochs with these numbers, which must rise."""
        return Epochs(self.task, self.channels, self.rate_hz, self.log, numbers)

    def narrowed(self, rows: ArrayLike, columns: ArrayLike) -> "Epochs":
        """Return some epochs and channels of a block, by their positions, without reading them again."""
        rows, columns = np.asarray(rows), np.asarray(columns)
        channels = [self.channels[column] for column in columns]
        narrowed = Epochs(self.task, channels, self.rate_hz, self.log, self.numbers[rows])
        is_all = len(rows) == len(self) and len(columns) == len(self.channels)
        narrowed._data = self.data if is_all else self.data[rows][:, :, columns]
        return narrowed

    def excluding(self, numbers: ArrayLike, reason: str) -> "Epochs":
        """Return the epochs without these ones, whose log then has the reason."""
        is_excluded = self.log["epoch"].isin(np.asarray(numbers)) & (self.log["left_out"] == "")
        log = self.log.assign(left_out=self.log["left_out"].mask(is_excluded, reason))
        return Epochs(self.task, self.channels, self.rate_hz, log, np.setdiff1d(self.numbers, numbers))

    def resampled(self, rate_hz: float) -> "Epochs":
        """Return the same epochs, to be read at another rate."""
        return Epochs(self.task, self.channels, rate_hz, self.log, self.numbers)

    def read(self, first: int, stop: int) -> Floats:
        """Return the unbroken signal from epoch `first` up to epoch `stop`, as (samples, channels)."""
        settings = self.task.parameters.model_copy(update={"rate_hz": self.rate_hz})
        start_s, stop_s = first * self.epoch_s, stop * self.epoch_s
        return read_signals(self.task.recording, settings, self.channels, start_s, stop_s)

    def computed(self, function: Callable[["Epochs"], T]) -> T:
        """Return `function(self)`. It is computed once, so that several measures can share it."""
        if function not in self._computed:
            self._computed[function] = function(self)
        value: T = self._computed[function]
        return value

    @property
    def first_after_gaps(self) -> list[int]:
        """Return the number of the first epoch of each stretch of the recording."""
        return [math.ceil(start_s / self.epoch_s - 1e-9) for start_s, _ in self.task.recording.segments]

    def _for(self, task: Task[Any]) -> "Epochs":
        return Epochs(task, self.channels, self.rate_hz, self.log, self.numbers)

    def _block_numbers(self) -> Iterator[Integers]:
        recipes = self.task.recording.recipes(self.channels)
        fastest_hz = max(self.rate_hz, *(channel.rate_hz for recipe in recipes for channel in recipe))
        size = max(1, int(_BLOCK_SAMPLES / (self.epoch_s * fastest_hz * len(self.channels))))
        breaks = (np.diff(self.numbers) != 1) | np.isin(self.numbers[1:], self.first_after_gaps)
        for run in np.split(self.numbers, np.flatnonzero(breaks) + 1):
            for first in range(0, len(run), size):
                yield run[first : first + size]

    def _read_block(self, numbers: Integers) -> Floats:
        """Return neighbouring epochs as (channels, epochs, samples), so that an epoch's lie together."""
        samples = self.read(numbers[0], numbers[-1] + 1)
        length = math.floor(self.epoch_s * self.rate_hz + 1e-6)
        firsts = np.ceil((numbers - numbers[0]) * self.epoch_s * self.rate_hz - 1e-4).astype(int)
        windows = np.lib.stride_tricks.sliding_window_view(samples.T, length, axis=1)
        block: Floats = windows[:, np.minimum(firsts, len(samples) - length)]
        return block
