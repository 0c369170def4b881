"""The night that every analysis is handed: its limits, stages and cycles, and what is wrong in each epoch."""

import math
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Booleans, Floats
from somnarium.framework.inputs.signal_survey import WITHOUT_FEATURES, SignalSurvey
from somnarium.framework.inputs.sources import Source
from somnarium.methods.artefacts.outliers import Texts, find_artefacts
from somnarium.methods.scalp import by_nearness
from somnarium.methods.sleep.limits import Limits, Trimming, night_limits
from somnarium.methods.sleep.phases import Phase, between, phases_of
from somnarium.methods.sleep.statistics import Cycle, sleep_cycles
from somnarium.reading.recordings.channels import Channel, channels_meant
from somnarium.reading.recordings.quality import quality_of, whole_epochs
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.scorings.alignment import stages_on_grid
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

OUTSIDE, FOUND = "outside", "found"
# Why an epoch can be left out. The first that applies, and is heeded, is given.
REASONS = {
    OUTSIDE: "outside the night",
    "gap": "in or across a gap",
    "flat": "flat",
    "clipped": "clipped",
    "artefact": "marked as artefact",
    "saturated": "saturated",
    "extreme": "extreme",
    FOUND: "found to hold an artefact",
    "unscored": "unscored or movement",
}
USUAL_EPOCH_S = 30
_N_NEIGHBOURS = 4
# A channel with less weight in a derivation, as in a large average, brings none of its artefacts into it.
_NOTABLE_WEIGHT = 0.25


class Night:
    """Epochs count from the recording's first sample. With `whole`, all that was recorded is analysed."""

    def __init__(
        self,
        source: Source,
        epoch_s: float = USUAL_EPOCH_S,
        trimming: Trimming | None = None,
        *,
        whole: bool = False,
    ) -> None:
        self.source, self.epoch_s = source, epoch_s
        self._trimming, self._is_whole = trimming or Trimming(), whole
        self._marks: dict[Channel, dict[str, Booleans]] = {}
        self._found: dict[Channel, Texts] = {}

    @cached_property
    def recording(self) -> Recording:
        return self.source.open()

    @cached_property
    def survey(self) -> SignalSurvey:
        return self.source.survey(self.recording, self.epoch_s)

    @cached_property
    def scored_phases(self) -> list[Phase]:
        """All of the scoring, on its own grid."""
        return phases_of(self.source.scoring) if self.source.scoring else []

    @cached_property
    def limits(self) -> Limits:
        """Without stages, only lights marks can set them."""
        end_s = self.recording.end_s if self.source.path and not self.scored_phases else 0.0
        phases = self.scored_phases or [Phase(0.0, end_s, UNSCORED)]
        return night_limits(phases, self.source.events, self._trimming)

    @cached_property
    def phases(self) -> list[Phase]:
        """From limit to limit, or none without stages."""
        limits = self.limits
        return between(self.scored_phases, limits.from_s, limits.to_s) if self.scored_phases else []

    @cached_property
    def cycles(self) -> list[Cycle]:
        return sleep_cycles(self.phases) if self.phases else []

    @cached_property
    def span_s(self) -> tuple[float, float]:
        """What is analysed. A scoring's own ends cut nothing off, since what lies beyond is only unscored."""
        limits = self.limits
        return (
            -math.inf if self._is_whole or limits.from_basis == "scoring" else limits.from_s,
            math.inf if self._is_whole or limits.to_basis == "scoring" else limits.to_s,
        )

    @cached_property
    def whole(self) -> Booleans:
        """For each epoch, whether no gap touches it. Without signals the epochs are the scoring's."""
        if self.source.path:
            return whole_epochs(self.recording, self.epoch_s)
        end_s = self.source.scoring.end_s if self.source.scoring else 0.0
        return np.ones(max(1, round(end_s / self.epoch_s)), dtype=bool)

    @cached_property
    def inside(self) -> Booleans:
        """For each epoch, whether its middle lies in the night."""
        middles_s = (np.arange(len(self.whole)) + 0.5) * self.epoch_s
        return (self.span_s[0] <= middles_s) & (middles_s < self.span_s[1])

    @property
    def first_epoch(self) -> int:
        return int(self.inside.argmax())

    @cached_property
    def stages(self) -> Texts:
        """N4 is N3."""
        scoring, n_epochs = self.source.scoring, len(self.whole)
        return np.array(
            stages_on_grid(scoring, self.epoch_s, n_epochs) if scoring else [UNSCORED] * n_epochs, dtype=str
        )

    def epochs(self, channels: Sequence[str], heeded: Collection[str]) -> pd.DataFrame:
        """One row for each epoch of `channels` read together: epoch, stage, left_out and artefact.

        `left_out` is one of the `heeded` REASONS, or empty. `artefact` is what was found, heeded or not.
        """
        marks = self.marks(channels)
        reasons = [reason for reason in REASONS if reason in heeded]
        left_out = np.select([marks[reason] for reason in reasons], reasons, "")
        columns = {"stage": self.stages, "left_out": left_out, "artefact": self.artefacts(channels)}
        return pd.DataFrame({"epoch": range(len(left_out)), **columns})

    def blank_log(self) -> pd.DataFrame:
        """Return a table like that of `epochs`, in which nothing is excluded."""
        numbers = range(len(self.stages))
        return pd.DataFrame({"epoch": numbers, "stage": self.stages, "left_out": "", "artefact": ""})

    def marks(self, channels: Sequence[str]) -> dict[str, Booleans]:
        """By each of REASONS, the epochs in which it applies to any of the channels."""
        marks = {reason: np.zeros(len(self.whole), dtype=bool) for reason in REASONS}
        for channel in self._weights(channels):
            for reason, own in self._marks_of(channel).items():
                marks[reason] |= own
        return marks | {
            OUTSIDE: ~self.inside,
            "gap": ~self.whole,
            FOUND: self.artefacts(channels) != "",
            "unscored": ~np.isin(self.stages, SLEEP_STAGES) & (self.source.scoring is not None),
        }

    def artefacts(self, channels: Sequence[str]) -> Texts:
        """For each epoch, what was found in the first of the channels that has anything, or an empty text."""
        found = np.full(len(self.whole), "")
        for channel, weight in self._weights(channels).items():
            if weight >= _NOTABLE_WEIGHT:
                found = np.where(found == "", self._found_in(channel), found)
        return found

    def events_on(self, channels: Sequence[str], kind: str) -> list[Event]:
        """Those of this kind that lie on any of the channels. One on an unknown channel may lie on any."""
        stored = self._weights(channels)
        return [event for event in self.source.events if event.kind == kind and self._lies_on(event, stored)]

    def _lies_on(self, event: Event, stored: Collection[Channel]) -> bool:
        meant = [self.channels_meant(name) for name in event.channels]
        return not meant or any(own is None or any(channel in stored for channel in own) for own in meant)

    def channels_meant(self, name: str) -> list[Channel] | None:
        """The stored channels behind an event's, or None where its name tells nothing."""
        if name in self.source.montage.derivations:
            return [channel for channel, weight in self._weights([name]).items() if weight >= _NOTABLE_WEIGHT]
        own = [channel for channel, own_name in self.recording.own_names.items() if own_name == name]
        return own or channels_meant(name, self.recording.channels)

    def _weights(self, channels: Sequence[str]) -> dict[Channel, float]:
        weights: dict[Channel, float] = {}
        for recipe in self.recording.recipes(channels) if channels else ():
            for channel, weight in recipe.items():
                weights[channel] = max(weights.get(channel, 0.0), abs(weight))
        return weights

    def _marks_of(self, channel: Channel) -> dict[str, Booleans]:
        if channel not in self._marks:
            quality = quality_of(self.survey.of(channel), self.inside)
            overruled = self._touched(self.events_on([channel.name], "no_artefact"))
            self._marks[channel] = {
                "flat": quality.flat,
                "clipped": quality.clipped & ~overruled,
                "artefact": self._touched(self.events_on([channel.name], "artefact")),
                "saturated": quality.saturated & ~overruled,
                "extreme": quality.extreme & ~overruled,
            }
        return self._marks[channel]

    def _found_in(self, channel: Channel) -> Texts:
        if channel not in self._found:
            features, marks = self.survey.of(channel), self._marks_of(channel)
            judged = self.inside & np.isfinite(features["delta"]) & ~marks["flat"] & ~marks["artefact"]
            judged &= channel.kind not in WITHOUT_FEATURES
            found = find_artefacts(
                features,
                self.stages,
                judged,
                self._neighbours(channel),
                in_microvolts=self.recording.unit_of(channel) == "µV",
            )
            overruled = self._touched(self.events_on([channel.name], "no_artefact"))
            self._found[channel] = np.where(overruled, "", found)
        return self._found[channel]

    def _neighbours(self, channel: Channel) -> list[dict[str, Floats]]:
        recording = self.recording
        alike = {
            other.name: other
            for other in recording.channels
            if other != channel
            and other.kind == channel.kind == "EEG"
            and recording.is_usable(other)
            and recording.unit_of(other) == recording.unit_of(channel)
        }
        nearest = by_nearness(channel.name, list(alike))[:_N_NEIGHBOURS]
        return [self.survey.of(alike[name]) for name in nearest] if len(nearest) > 1 else []

    def _touched(self, events: Iterable[Event]) -> Booleans:
        touched = np.zeros(len(self.whole), dtype=bool)
        for event in events:
            first = math.floor(event.onset_s / self.epoch_s + 1e-9)
            stop = max(first + 1, math.ceil((event.onset_s + event.duration_s) / self.epoch_s - 1e-9))
            touched[max(0, first) : max(0, stop)] = True
        return touched
