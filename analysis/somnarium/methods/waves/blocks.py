"""Cut a channel's clean epochs into blocks of bounded length that meet no gap and no bad epoch."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from somnarium.basics.arrays import Booleans

BLOCK_EPOCHS = 60


class Block(NamedTuple):
    """`read` has an epoch more on each side where it can, so that filters and events run across a join."""

    own: range
    read: range


def blocks_of(clean: Booleans, searched: Booleans, resumed: Collection[int]) -> Iterator[Block]:
    """`resumed` are the first epochs after gaps. Blocks with nothing to search are skipped."""
    for run in runs_of(clean, resumed):
        for begin in range(run.start, run.stop, BLOCK_EPOCHS):
            end = min(run.stop, begin + BLOCK_EPOCHS)
            if searched[begin:end].any():
                yield Block(range(begin, end), range(max(run.start, begin - 1), min(run.stop, end + 1)))


def runs_of(chosen: Booleans, resumed: Collection[int]) -> list[range]:
    """The unbroken runs of chosen epochs."""
    numbers = np.flatnonzero(chosen)
    breaks = (np.diff(numbers) != 1) | np.isin(numbers[1:], list(resumed))
    runs = filter(len, np.split(numbers, np.flatnonzero(breaks) + 1))
    return [range(int(run[0]), int(run[-1]) + 1) for run in runs]


def runs_around(clean: Booleans, searched: Booleans, resumed: Collection[int]) -> list[range]:
    """The runs of searched epochs, with a clean one more on each side, in which filters settle."""
    is_near = np.convolve(searched, np.ones(3))[1:-1] > 0
    return [run for run in runs_of(clean & is_near, resumed) if searched[run].any()]
