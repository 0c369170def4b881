"""A scoring as unbroken stretches of one stage, timed in seconds, so that no grid rounds anything."""

from collections.abc import Container, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.stages import UNSCORED

NREM = ("N1", "N2", "N3")
ASLEEP = (*NREM, "R")


class Phase(NamedTuple):
    from_s: float
    to_s: float
    stage: str


def phases_of(scoring: Scoring) -> list[Phase]:
    """From the first scored epoch to the last. N4 is N3."""
    phases, position = [], 0
    for stage, run in groupby("N3" if stage == "N4" else stage for stage in scoring.stages):
        first, position = position, position + len(list(run))
        from_s, to_s = (scoring.onset_s + k * scoring.epoch_s for k in (first, position))
        phases.append(Phase(from_s, to_s, stage))
    return [phase for k, phase in enumerate(phases) if phase.stage != UNSCORED or 0 < k < len(phases) - 1]


def between(phases: Sequence[Phase], from_s: float, to_s: float) -> list[Phase]:
    """Exactly this stretch. What the phases do not reach is unscored."""
    padded = [Phase(from_s, phases[0].from_s, UNSCORED), *phases, Phase(phases[-1].to_s, to_s, UNSCORED)]
    cut = (Phase(max(phase.from_s, from_s), min(phase.to_s, to_s), phase.stage) for phase in padded)
    return [phase for phase in cut if phase.to_s - phase.from_s > 1e-6]


def minutes(phases: Iterable[Phase], stages: Container[str]) -> float:
    return sum(phase.to_s - phase.from_s for phase in phases if phase.stage in stages) / 60


def sleep_among(phases: Iterable[Phase]) -> list[Phase]:
    return [phase for phase in phases if phase.stage in ASLEEP]
