"""What is decided once for a recording, and how its windows are dealt out to parts."""

import math
from collections.abc import Iterator

from pydantic import BaseModel

from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.framework.analysis import Part

# A part holds about so many samples over all channels, and does about so many multiplications a step.
PART_VALUES, PART_WORK, PART_WINDOWS = 2_000_000, 5e9, 600
HIGHEST_SHARE = 0.45  # Of the sampling rate, where every band is cut.


class Region(BaseModel):
    """`basis` is (channels, rank), or None at full rank. `central` is the channel nearest to Cz."""

    name: str
    channels: list[str]
    rank: int
    basis: list[list[float]] | None
    central: str


class Setup(BaseModel):
    """The first region holds all channels. A band is its name and its edges in Hz."""

    rate_hz: float
    in_microvolts: bool
    entropy: bool
    bands: list[tuple[str, float, float]]
    regions: list[Region]

    def window_work(self, window_s: int) -> float:
        """Roughly the multiplications of one window: in one step of its fits, and for its entropy."""
        length = window_s * self.rate_hz
        fits = sum((region.rank + 4) ** 2 for region in self.regions) * length
        return len(self.bands) * (fits + self.entropy * length**2 / 20)


class Piece(BaseModel):
    """The windows that end at `range(*ends_s)`, all in one `segment` without a gap."""

    setup: Setup
    segment: tuple[float, float]
    ends_s: tuple[int, int, int]


def whole_seconds(segment: tuple[float, float]) -> tuple[int, int]:
    return math.ceil(segment[0] - 1e-7), math.floor(segment[1] + 1e-7)


def window_ends(segment: tuple[float, float], window_s: int, step_s: int) -> range:
    """Windows end on whole seconds, and begin anew after each gap."""
    first_s, last_s = whole_seconds(segment)
    return range(first_s + window_s, last_s + 1, step_s)


def parts_of(
    recording: str, setup: Setup, segment: tuple[float, float], parameters: SeizureParameters
) -> Iterator[Part]:
    ends = window_ends(segment, parameters.window_s, parameters.step_s)
    by_memory = PART_VALUES / (setup.rate_hz * len(setup.regions[0].channels) * parameters.step_s)
    size = max(1, int(min(by_memory, PART_WORK / setup.window_work(parameters.window_s), PART_WINDOWS)))
    for first in range(0, len(ends), size):
        own = ends[first : first + size]
        piece = Piece(setup=setup, segment=segment, ends_s=(own[0], own[-1] + 1, own.step))
        yield Part(recording, f"Windows that end at {own[0]}–{own[-1]} s", piece.model_dump(mode="json"))
