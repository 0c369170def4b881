"""Hand a measure set its clean blocks of epochs, and collect the values that it returns."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from somnarium.basics.arrays import Booleans, Floats
from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.framework.epochs.epochs import Epochs

MeasureBlock = Callable[[Epochs], Mapping[str, ArrayLike]]


def measure_in_blocks(
    measure: MeasureBlock, chosen: Sequence[Epochs]
) -> Iterator[tuple[Epochs, pd.DataFrame]]:
    """Yield each channel's `Epochs` with its values: epoch, channel, and a column for each measure.

    Channels of one rate and unit are read and measured together. A value of all channels at once has an
    empty channel. It is taken only where none is excluded, so that it always stands for the same channels.
    """
    alike: dict[tuple[float, str], list[Epochs]] = defaultdict(list)
    for epochs in chosen:
        alike[epochs.rate_hz, epochs.unit].append(epochs)
    for members in alike.values():
        by_channel = {channel: epochs for epochs in members for channel in epochs.channels}
        values = _measure(measure, by_channel)
        if "" in values and len(alike) > 1:
            raise InputError(
                "A measure of all channels together needs them to have one rate and unit. Choose such "
                "channels, or set a common rate."
            )
        for channel, columns in values.items():
            epochs = by_channel.get(channel, members[0])
            table = pd.DataFrame({name: column[epochs.numbers] for name, column in columns.items()})
            yield epochs, table.assign(epoch=epochs.numbers, channel=channel)


def _measure(measure: MeasureBlock, by_channel: Mapping[str, Epochs]) -> dict[str, dict[str, Floats]]:
    """Return the values of every epoch of the recording by channel and measure, with NaN where none is."""
    first = next(iter(by_channel.values()))
    n_epochs = len(first.log)
    is_clean = np.column_stack([np.isin(range(n_epochs), epochs.numbers) for epochs in by_channel.values()])
    values: dict[str, dict[str, Floats]] = {channel: {} for channel in by_channel}
    everything = Epochs.given(
        first.task, list(by_channel), np.flatnonzero(is_clean.any(axis=1)), first.rate_hz
    )
    for block in _clean_blocks(everything, is_clean):
        is_complete = len(block.channels) == len(by_channel)
        for name, returned in measure(block).items():
            for channel, column in _by_channel(name, returned, block).items():
                if channel or is_complete:
                    columns = values.setdefault(channel, {})
                    columns.setdefault(name, np.full(n_epochs, np.nan))[block.numbers] = column
    return {channel: columns for channel, columns in values.items() if columns}


def _clean_blocks(everything: Epochs, is_clean: Booleans) -> Iterator[Epochs]:
    """Yield blocks in which every channel is clean in every epoch. `is_clean` is (epochs, channels)."""
    for block in everything.blocks():
        patterns, pattern_of_epoch = np.unique(is_clean[block.numbers], axis=0, return_inverse=True)
        for number, pattern in enumerate(patterns):
            yield block.narrowed(np.flatnonzero(pattern_of_epoch == number), np.flatnonzero(pattern))


def _by_channel(name: str, returned: ArrayLike, block: Epochs) -> dict[str, Floats]:
    if np.iscomplexobj(returned):
        raise InputError(f"The measure {quoted(name)} is complex. Give its abs() or its real part.")
    try:
        values: Floats = np.ma.asarray(returned, dtype=float).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(f"The measure {quoted(str(name))} holds something other than numbers.") from None
    n_epochs, n_channels = len(block), len(block.channels)
    # An infinite value, such as the logarithm of zero, would make its whole stage's mean infinite.
    values = np.where(np.isfinite(values), values, np.nan)
    if values.shape == (n_epochs,):
        return {"": values}
    if values.shape == (n_epochs, n_channels):
        return dict(zip(block.channels, values.T, strict=True))
    raise InputError(
        f"The measure {quoted(str(name))} has the shape {values.shape}; expected (epochs, channels), "
        f"which is {(n_epochs, n_channels)} here, or (epochs,)."
    )
