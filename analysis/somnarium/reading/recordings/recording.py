"""A recording: its header at once, and its samples when asked for."""

import datetime as dt
import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from somnarium.basics.arrays import Floats
from somnarium.basics.words import counted, duration_text, listed, quoted
from somnarium.errors import InputError
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.recordings.channels import Channel, ChannelFinder, Recipe, named_channels, unique_names
from somnarium.reading.recordings.filters import Filters, conditioned
from somnarium.reading.recordings.header import Signal, read_header
from somnarium.reading.recordings.montage import Montage, Position
from somnarium.reading.recordings.packed import Packed
from somnarium.reading.recordings.records import Digital, Records, Segment
from somnarium.reading.recordings.stated import Stated
from somnarium.reading.recordings.units import MICROVOLTS, PLAUSIBLE_SPREADS, voltage_unit

_TIME_SLACK_S = 1e-6


def records_of(path: Path) -> Records | Packed:
    if (container := container_of(path)) == "packed":
        return Packed(path)
    if container == "convertible":
        raise InputError("This file must be converted first, as `read_recording` does.")
    if container != "edf":
        raise InputError(
            "This is a text file or a table, not a recording. If it is a hypnogram, give it as a scoring."
        )
    return Records(path, read_header(path))


def holds_signals(path: Path) -> bool:
    """As opposed to annotations alone, or a table."""
    return container_of(path) in ("edf", "packed") and bool(records_of(path).header.channels)


class Recording:
    """Times are seconds from the first sample, and run on through gaps."""

    # Whatever must live as long as it does, such as a temporary file.
    kept_with_it: object = None
    # Where `path` is a converted copy, the name of the file that it was made of.
    converted_from = ""

    def __init__(self, path: Path, montage: Montage | None = None) -> None:
        self.path, self._records = path, records_of(path)
        self._header = header = self._records.header
        packed = self._records.description if isinstance(self._records, Packed) else None
        # The format that it was converted from, if any.
        self.origin, self.stated = (packed.origin, packed.stated) if packed else ("", Stated())
        self.montage = self.stated.under(montage or Montage())
        self.bits, self.record_s = 8 * header.sample_bytes, float(header.record_s)
        signals = header.channels
        if not signals:
            raise InputError(
                "This file holds annotations and no signals. If it is a hypnogram, give it as a scoring."
            )
        stored = [(s.label, float(s.samples_per_record / header.record_s), s.unit) for s in signals]
        self.channels = named_channels(stored, self.montage)
        self._signals = dict(zip(self.channels, signals, strict=True))
        # The names by which a montage knows the channels, whatever it renames them to.
        self.own_names = dict(zip(self.channels, unique_names([s.label for s in signals]), strict=True))
        own_names = self.own_names.items()
        self._corrected = {c: self.montage.units[name] for c, name in own_names if name in self.montage.units}
        self._finder = ChannelFinder(self.channels, self.montage.derivations)
        self.inverted, self.bad = (self._named(names) for names in (self.montage.inverted, self.montage.bad))
        self._finder.bad = self.bad
        self._group_spreads: dict[tuple[str, str], float] = {}

    def _named(self, names: Sequence[str]) -> set[Channel]:
        by_own_name = {name: channel for channel, name in self.own_names.items()}
        return {by_own_name.get(name) or self._finder.required(name) for name in names}

    @property
    def positions(self) -> dict[str, Position]:
        """By name, of the channels whose files give one."""
        known = self.montage.positions
        return {channel.name: known[name] for channel, name in self.own_names.items() if name in known}

    @property
    def duration_s(self) -> float:
        """The recorded time, with gaps left out."""
        return float(self._header.n_records * self._header.record_s)

    @property
    def end_s(self) -> float:
        return self.segments[-1][1] if self.segments else 0.0

    @cached_property
    def segments(self) -> list[tuple[float, float]]:
        """The start and stop of each stretch without a gap."""
        return [(segment.start_s, segment.stop_s) for segment in self._records.layout[0]]

    @property
    def gaps(self) -> list[tuple[float, float]]:
        return [(before[1], after[0]) for before, after in pairwise(self.segments)]

    @property
    def start(self) -> dt.datetime | None:
        """The local date and time of the first sample, or None where the header's are broken."""
        return self.clock if isinstance(self.clock, dt.datetime) else None

    @cached_property
    def clock(self) -> dt.datetime | dt.time | None:
        """Like `start`, but the time of day alone where only the date is broken."""
        start, delay = self._header.start, dt.timedelta(seconds=self._records.first_onset_s)
        if isinstance(start, dt.time):
            return (dt.datetime.combine(dt.date(2000, 1, 1), start) + delay).time()
        return start and start + delay

    @property
    def was_repaired(self) -> bool:
        return bool(self._header.warnings or self._records.layout[1])

    @cached_property
    def warnings(self) -> list[str]:
        """Every repair made in reading, and every doubt about a unit."""
        warnings = [*self._header.warnings, *self._records.layout[1]]
        if not self._header.n_records:
            warnings.append("The file holds a header and no samples.")
        if gaps := self.gaps:
            missing = duration_text(self.end_s - self.duration_s)
            warnings.append(f"The recording has {counted(len(gaps), 'gap')}, {missing} in all.")
        for label, count in Counter(channel.label for channel in self.channels).items():
            if count > 1:
                names = listed(quoted(c.name) for c in self.channels if c.label == label)
                warnings.append(f"{count} channels are labelled {quoted(label)}. They are called {names}.")
        if broken := [channel.name for channel in self.channels if not self.is_readable(channel)]:
            warnings.append(f"The header gives no usable range for {listed(broken)}, which cannot be read.")
        doubts = {channel: self.unit_doubt(channel) for channel in self.channels}
        for doubt in filter(None, dict.fromkeys(doubts.values())):
            names = listed((channel.name for channel in self.channels if doubts[channel] == doubt), most=8)
            warnings.append(f"{names}: {doubt} Samples are read as stored, and may not be in µV.")
        for channel in (c for c in self.channels if self.stands_out(c) and c not in self.bad):
            ratio = self.own_spread(channel) / self.typical_spread(channel)
            warnings.append(
                f"{channel.name} has {ratio:.3g} times the amplitude of the other {channel.kind} channels. "
                "Its unit may be wrong, or its electrode loose."
            )
        return warnings

    def read(
        self,
        channels: Sequence[str] | str,
        start_s: float = 0.0,
        stop_s: float | None = None,
        *,
        rate_hz: float | None = None,
        band_hz: tuple[float | None, float | None] | None = None,
        notch_hz: float | None = None,
    ) -> Floats:
        """The samples from `start_s` up to `stop_s`, as (samples, channels), in µV where the unit is known.

        A channel is named by its label or by its sites: `C3`, `T7-M2`, or `C4-M1` where C4 and M1 share
        a reference. `rate_hz` resamples. `band_hz` and `notch_hz` filter without a phase shift.
        """
        recipes = self.recipes([channels] if isinstance(channels, str) else channels)
        rate_hz = self.common_rate_hz(recipes, rate_hz)
        filters = Filters(*(band_hz or (None, None)), notch_hz)
        filters.check(rate_hz)
        stop_s = self.end_s if stop_s is None else stop_s
        segment = self._segment(start_s, stop_s)
        wanted = range(
            *(max(0, math.ceil((t - segment.start_s) * rate_hz - 1e-4)) for t in (start_s, stop_s))
        )
        samples = np.zeros((len(wanted), len(recipes)), order="F")
        with self._records.reading() as digital:
            for channel in dict.fromkeys(channel for recipe in recipes for channel in recipe if wanted):
                stored = partial(self._physical, digital, channel, segment)
                n_stored = round((segment.stop_s - segment.start_s) * channel.rate_hz)
                values = conditioned(stored, n_stored, channel.rate_hz, wanted, rate_hz, filters)
                for column, recipe in enumerate(recipes):
                    if recipe == {channel: 1}:  # Spares a long stretch two passes through memory.
                        samples[:, column] = values
                    elif channel in recipe:
                        samples[:, column] += recipe[channel] * values
        return samples

    def recipes(self, names: Sequence[str]) -> list[Recipe]:
        """The stored channels behind each name, with their weights."""
        if not len(names):
            raise InputError(
                f"No channel was asked for. The channels are {listed(c.name for c in self.channels)}."
            )
        recipes = self._finder.recipes(names)
        for name, recipe in zip(names, recipes, strict=True):
            if broken := [channel.name for channel in recipe if not self.is_readable(channel)]:
                raise InputError(
                    f"The header gives no usable range for {listed(broken)}, so its values are unknown."
                )
            if len(recipe) > 1 and len({self.unit_of(channel) for channel in recipe}) > 1:
                raise InputError(
                    f"{name} cannot be derived, because its channels differ in unit. Correct the units."
                )
        return recipes

    @staticmethod
    def common_rate_hz(recipes: Sequence[Recipe], rate_hz: float | None) -> float:
        if rate_hz is not None:
            if not 0 < rate_hz <= 1e6:
                raise InputError(f"rate_hz is {rate_hz}; expected a positive rate.")
            return rate_hz
        rates = {channel.rate_hz: channel.name for recipe in recipes for channel in recipe}
        if len(rates) > 1:
            examples = listed(f"{name} at {rate:g} Hz" for rate, name in rates.items())
            raise InputError(f"The channels differ in rate: {examples}. Set rate_hz to bring them to one.")
        return next(iter(rates))

    def is_readable(self, channel: Channel) -> bool:
        return self._signals[channel].step != 0

    def is_usable(self, channel: Channel) -> bool:
        """Readable, and not marked bad."""
        return self.is_readable(channel) and channel not in self.bad

    def unit_of(self, channel: Channel) -> str:
        """The unit in which `read` gives this channel: µV, or a description of the stored one."""
        if self._microvolts(channel):
            return "µV"
        return "stored units" if self.unit_doubt(channel) else channel.unit

    def prefilter_of(self, channel: Channel) -> str:
        return self._signals[channel].prefilter

    def calibration_of(self, channel: Channel) -> tuple[float, float]:
        """The step and the offset that turn a stored integer into the unit of `read`."""
        signal, stated = self._signals[channel], self._corrected.get(channel) or voltage_unit(channel.unit)
        factor = 1.0 if stated == "µV" else self._microvolts(channel) or 1.0
        factor *= -1 if channel in self.inverted else 1
        return signal.step * factor, signal.offset * factor

    def step_of(self, channel: Channel) -> float:
        """The quantisation step, in the unit of `read`."""
        return abs(self.calibration_of(channel)[0]) * self._signals[channel].resolution

    def stored_integers(self, channel: Channel, first: int, stop: int) -> NDArray[np.int32]:
        """Samples as integers of `bits`, counted through the file without regard to gaps."""
        samples = self._records.digital(self._signals[channel], first, stop)
        return np.rint(samples / self.integer_size(channel)).astype(np.int32)

    def integer_size(self, channel: Channel) -> float:
        """How many stored steps make one of `stored_integers`. Not 1 only where those could not hold them."""
        signal, highest = self._signals[channel], 2 ** (self.bits - 1) - 1
        if not signal.peak or (signal.resolution == 1 and (self.bits == 16 or signal.peak <= highest)):
            return 1.0
        return float(signal.peak / highest)

    def unit_doubt(self, channel: Channel) -> str | None:
        """Why the unit of an EEG, EOG, EMG or ECG channel is not believed, if it is not."""
        if channel.kind not in PLAUSIBLE_SPREADS or channel in self._corrected:
            return None
        if not (unit := voltage_unit(channel.unit)):
            return (
                f"the unit {quoted(channel.unit)} is not a voltage." if channel.unit else "the unit is blank."
            )
        lowest, highest = PLAUSIBLE_SPREADS[channel.kind]
        spread = self.typical_spread(channel) * MICROVOLTS[unit]
        # A slow channel, such as the 1-Hz EMG of Sleep-EDF, is an envelope and has other amplitudes.
        if spread and channel.rate_hz >= 20 and not lowest <= spread <= highest:
            return f"the unit {quoted(channel.unit)} would give an implausible amplitude of {spread:.2g} µV."
        return None

    def typical_spread(self, channel: Channel) -> float:
        """The median standard deviation, as stored, over short pieces of all channels of this kind and unit.

        They are judged together, so that one loose electrode is not left in another unit than the rest.
        """
        group = channel.kind, channel.unit
        if group not in self._group_spreads:
            alike = [self._signals[c] for c in self.channels if (c.kind, c.unit) == group]
            spreads = [spread for signal in alike[:: len(alike) // 8 + 1] for spread in self._spreads(signal)]
            self._group_spreads[group] = float(np.median(spreads)) if spreads else 0.0
        return self._group_spreads[group]

    def own_spread(self, channel: Channel) -> float:
        return float(np.median(self._spreads(self._signals[channel]) or [0]))

    def stands_out(self, channel: Channel) -> bool:
        """Whether the channel is implausible in a unit that suits the others of its kind."""
        if channel.kind not in PLAUSIBLE_SPREADS or channel in self._corrected or channel.rate_hz < 20:
            return False
        lowest, highest = PLAUSIBLE_SPREADS[channel.kind]
        spread = self.own_spread(channel) * (self._microvolts(channel) or 0)
        return bool(spread and self.typical_spread(channel)) and not lowest <= spread <= highest

    def _spreads(self, signal: Signal) -> list[float]:
        total = signal.samples_per_record * self._header.n_records
        length = min(total, max(16, round(4 * signal.samples_per_record / self._header.record_s)))
        firsts = {(total - length) * tenth // 10 for tenth in range(11) if total}
        spreads = [self._records.digital(signal, first, first + length).std() for first in firsts]
        return [spread * abs(signal.step) for spread in spreads if spread and signal.step]

    def _microvolts(self, channel: Channel) -> float | None:
        unit = self._corrected.get(channel) or voltage_unit(channel.unit)
        return MICROVOLTS[unit] if unit and not self.unit_doubt(channel) else None

    def _physical(
        self, digital: Digital, channel: Channel, segment: Segment, first: int, stop: int
    ) -> Floats:
        base = segment.first_record * self._signals[channel].samples_per_record
        step, offset = self.calibration_of(channel)
        values = digital(self._signals[channel], base + first, base + stop) * step
        values += offset
        return values

    def _segment(self, start_s: float, stop_s: float) -> Segment:
        if not self.segments:
            raise InputError("The file holds a header and no samples.")
        if not -_TIME_SLACK_S <= start_s < stop_s <= self.end_s + _TIME_SLACK_S:
            raise InputError(
                f"{start_s:g}–{stop_s:g} s is not a stretch of the recording, which is 0–{self.end_s:g} s."
            )
        index = max(0, bisect_right(self.segments, start_s + _TIME_SLACK_S, key=lambda span: span[0]) - 1)
        if stop_s > self.segments[index][1] + _TIME_SLACK_S:
            gap = self.gaps[index]
            raise InputError(
                f"{start_s:g}–{stop_s:g} s meets the gap at {gap[0]:g}–{gap[1]:g} s. Read each side of it."
            )
        return self._records.layout[0][index]
