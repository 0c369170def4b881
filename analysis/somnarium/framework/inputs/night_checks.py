"""What is wrong with a night, in words, and how it stands among the other nights of its study."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, Field

from somnarium.basics.arrays import Booleans
from somnarium.basics.words import counted, listed
from somnarium.framework.inputs.night import FOUND, OUTSIDE, REASONS, Night
from somnarium.framework.inputs.preparation import setup_of
from somnarium.framework.inputs.signal_survey import surveyed_channels
from somnarium.methods.artefacts.doubts import may_hold_no_sleep, seems_inverted
from somnarium.methods.artefacts.outliers import ARTEFACTS
from somnarium.reading.recordings.channels import Channel
from somnarium.reading.recordings.recording import Recording
from somnarium.reading.scorings.stages import SLEEP_STAGES

NO_SLEEP = (
    "The recording may hold no sleep: at no time do slow waves outweigh fast activity as they do in NREM."
)
# All that makes an epoch doubtful, whether or not an analysis leaves it out.
FAULTS = ("gap", "flat", "clipped", "artefact", "saturated", FOUND)
# A night loses less than this share of its epochs to a fault without it being a problem.
_NOTABLE_SHARE = 0.1
_GAIN_FACTOR, _FEWEST_OTHERS = 3.0, 3


class Problem(BaseModel):
    """Problems with one `key` are the same one in different nights. `severity` is about the share of the
    night's worth that is at stake. `channels` are those that a decision would be about.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    key: str
    text: str
    severity: float
    channels: list[str] = Field(default_factory=list)

    @property
    def is_grave(self) -> bool:
        return self.severity >= 0.4


class NightCheck(BaseModel):
    """A stored format.

    `usable` is each channel's share of the night. `amplitude` is the EEG's, in its unit.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1
    usable: dict[str, float]
    problems: list[Problem]
    setup: dict[str, str]
    amplitude: float | None


def check_night(night: Night) -> NightCheck:
    problems, usable, amplitude = list(_scoring_problems(night)), {}, None
    if night.source.path:
        channels = surveyed_channels(night.recording)
        eeg = [channel for channel in channels if channel.kind == "EEG"]
        faults = {channel: faults_of(night, channel.name) for channel in channels}
        usable = {c.name: float(own.eq("").sum() / max(1, len(own))) for c, own in faults.items()}
        problems += [*_file_problems(night.recording), *_lost_epochs(night, faults), *_doubts(night, eeg)]
        amplitude = _amplitude(night, eeg)
    problems.sort(key=lambda problem: -problem.severity)
    return NightCheck(usable=usable, problems=problems, setup=setup_of(night), amplitude=amplitude)


def fault_title(fault: str) -> str:
    return {"gap": "Gap", "artefact": "Marked", "unlike": "Unlike its neighbours"}.get(
        fault, fault.capitalize()
    )


def faults_of(night: Night, channel: str) -> pd.Series:
    """By the number of each epoch of the night: one of FAULTS or the kind of artefact, or an empty text."""
    epochs = night.epochs([channel], FAULTS)[night.inside]
    return epochs["left_out"].mask(epochs["left_out"] == FOUND, epochs["artefact"])


def seems_sleepless(night: Night, channel: str) -> bool:
    """By the signal alone. A derivation goes by the channel that it is taken at."""
    stored = next(iter(night.recording.recipes([channel])[0]))
    marks = night.marks([channel])
    usable = night.inside & night.whole & ~marks["flat"] & ~marks["clipped"]
    return may_hold_no_sleep(night.survey.of(stored), usable, night.epoch_s)


def gain_problems(checks: Mapping[int, NightCheck]) -> dict[int, Problem]:
    """Of the nights whose EEG is far larger or smaller than that of the others in the same unit."""
    by_unit: dict[str, dict[int, float]] = {}
    for key, check in checks.items():
        if check.amplitude:
            by_unit.setdefault(check.setup["recorded_unit"], {})[key] = check.amplitude
    problems = {}
    for amplitudes in (own for own in by_unit.values() if len(own) > _FEWEST_OTHERS):
        usual = float(np.median(list(amplitudes.values())))
        for key, amplitude in amplitudes.items():
            if not 1 / _GAIN_FACTOR < (ratio := amplitude / usual) < _GAIN_FACTOR:
                text = (
                    f"The EEG has {ratio:.2g} times the amplitude of the study's usual night. Is its gain "
                    f"or unit wrong?"
                )
                problems[key] = Problem(key="gain", text=text, severity=0.45)
    return problems


def _scoring_problems(night: Night) -> Iterator[Problem]:
    scoring = night.source.scoring
    for warning in scoring.warnings if scoring else ():
        yield Problem(key=f"scoring: {warning}", text=f"Scoring: {warning}", severity=0.2)
    if not night.inside.any():
        yield Problem(key="lights", text="No epoch lies between lights off and lights on.", severity=1)
    elif scoring and (share := float(night.marks([])["unscored"][night.inside].mean())) >= _NOTABLE_SHARE:
        text = f"{share:.0%} of the night has no stage. Is the scoring in its right place?"
        yield Problem(key="unscored", text=text, severity=share / 2)
    if night.limits.unused:
        text = f"{counted(len(night.limits.unused), 'lights mark')} could not be used."
        yield Problem(key="unused lights", text=text, severity=0.15)


def _file_problems(recording: Recording) -> Iterator[Problem]:
    for warning in recording.warnings:
        yield Problem(key=f"file: {warning}", text=warning, severity=0.12)


def _lost_epochs(night: Night, faults: Mapping[Channel, pd.Series]) -> Iterator[Problem]:
    """One for each fault, on the channel that has most of it. It weighs less where other EEG is sound."""
    counts: dict[str, dict[Channel, int]] = {}
    for channel, epochs in faults.items():
        for fault, count in Counter(epochs).items():
            if fault and count >= _NOTABLE_SHARE * len(epochs):
                counts.setdefault(fault, {})[channel] = count
    n_epochs, n_eeg = int(night.inside.sum()), sum(channel.kind == "EEG" for channel in faults)
    for fault, own in counts.items():
        count, names = max(own.values()), [channel.name for channel in sorted(own, key=lambda c: -own[c])]
        reach = sum(channel.kind == "EEG" for channel in own) / max(1, n_eeg)
        what = f"show {ARTEFACTS[fault]}" if fault in ARTEFACTS else f"are {REASONS[fault]}"
        where = f" in {listed(names, most=3)}" if len(faults) > 1 and fault != "gap" else ""
        text = (
            f"{'Up to ' if len(set(own.values())) > 1 else ''}{count:,} of {counted(n_epochs, 'epoch')} "
            f"{what}{where}."
        )
        yield Problem(key=fault, text=text, severity=count / n_epochs * (0.5 + 0.5 * reach), channels=names)


def _doubts(night: Night, eeg: list[Channel]) -> Iterator[Problem]:
    if not eeg:
        yield Problem(key="no EEG", text="There is no usable EEG channel.", severity=0.5)
        return
    has_sleep = np.isin(night.stages[night.inside], SLEEP_STAGES[1:]).any()
    if not has_sleep and all(seems_sleepless(night, channel.name) for channel in eeg):
        yield Problem(key="no sleep", text=NO_SLEEP, severity=0.3)
    if names := seemingly_inverted(night, eeg):
        text = f"The slow waves of {listed(names, most=3)} seem to be upside down. Was it recorded inverted?"
        yield Problem(key="inverted", text=text, severity=0.25, channels=names)


def seemingly_inverted(night: Night, eeg: Iterable[Channel]) -> list[str]:
    """Their names. At the back of the head, and between two scalp sites, slow waves have no one polarity."""
    telling = [
        channel
        for channel in eeg
        if channel.reference in (None, "M1", "M2", "LE")
        and not (channel.site or "").startswith(("O", "P", "M"))
    ]
    return [c.name for c in telling if seems_inverted(night.survey.of(c), _clean(night, c, ("N2", "N3")))]


def _clean(night: Night, channel: Channel, stages: tuple[str, ...]) -> Booleans:
    epochs = night.epochs([channel.name], (OUTSIDE, *FAULTS))
    is_clean: Booleans = (epochs["left_out"].eq("") & epochs["stage"].isin(stages)).to_numpy()
    return is_clean


def _amplitude(night: Night, eeg: list[Channel]) -> float | None:
    """From 4 to 18 Hz, which differs least between stages and people."""
    powers = [night.survey.of(channel)["middle"][night.inside] for channel in eeg]
    medians = [np.median(own[own > 0]) for own in powers if (own > 0).any()]
    return float(np.sqrt(np.median(medians))) if medians else None
