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
    numbers = np.flatnonzero(clean)
    breaks = (np.diff(numbers) != 1) | np.isin(numbers[1:], list(resumed))
    for run in filter(len, np.split(numbers, np.flatnonzero(breaks) + 1)):
        first, stop = int(run[0]), int(run[-1]) + 1
        for begin in range(first, stop, BLOCK_EPOCHS):
            end = min(stop, begin + BLOCK_EPOCHS)
            if searched[begin:end].any():
                yield Block(range(begin, end), range(max(first, begin - 1), min(stop, end + 1)))
