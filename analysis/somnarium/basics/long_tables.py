"""Tables that are too long to hold, and are gone through piece by piece."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd


@dataclass(frozen=True)
class LongTable:
    """`pieces` gives the rows anew at each call: at least one frame, all with the same columns and types."""

    pieces: Callable[[], Iterable[pd.DataFrame]]


Table: TypeAlias = pd.DataFrame | LongTable


def in_chunks(table: Table, n_rows: int = 20_000) -> Iterator[pd.DataFrame]:
    """For writers, which would need many times a table's memory to turn it into text at once."""
    for frame in table.pieces() if isinstance(table, LongTable) else [table]:
        yield from (frame.iloc[first : first + n_rows] for first in range(0, len(frame) or 1, n_rows))


class TablesOnDemand(Mapping[str, pd.DataFrame]):
    """A long table is put together only if it is asked for by its name. Writers take them from `as_given`."""

    def __init__(self, tables: Mapping[str, Table]) -> None:
        self.as_given, self._whole = tables, dict(tables)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if isinstance(table := self._whole[name], LongTable):
            self._whole[name] = pd.concat(table.pieces(), ignore_index=True)
        return self._whole[name]

    def __contains__(self, name: object) -> bool:
        return name in self._whole

    def __iter__(self) -> Iterator[str]:
        return iter(self._whole)

    def __len__(self) -> int:
        return len(self._whole)


def concatenate_tables(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of all frames as one table, numbered from 0."""
    # An empty frame has no real column types, and would turn the others' numbers into objects.
    return pd.concat(
        [frame for frame in frames if len(frame)] or frames[:1] or [pd.DataFrame()], ignore_index=True
    )
