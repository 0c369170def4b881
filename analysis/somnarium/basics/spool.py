"""Columns that wait on disk, so that only those in use take memory."""

import tempfile
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any]


class Spool:
    """Every `append` must give the same columns, each with the same type as before."""

    def __init__(self) -> None:
        self._files: dict[str, tuple[IO[bytes], np.dtype[Any]]] = {}
        self.n_rows = 0

    def append(self, columns: Mapping[str, Column]) -> slice:
        """Returns where the rows now lie."""
        for name, values in columns.items():
            if name not in self._files:
                file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 (It lives as long as the spool.)
                weakref.finalize(self, file.close)
                self._files[name] = file, values.dtype
            file, dtype = self._files[name]
            file.seek(0, 2)
            file.write(values.astype(dtype, casting="equiv").tobytes())
        first, self.n_rows = self.n_rows, self.n_rows + len(values)
        return slice(first, self.n_rows)

    def read(self, name: str, rows: slice = slice(None)) -> Column:
        (file, dtype), (first, stop, _) = self._files[name], rows.indices(self.n_rows)
        file.seek(first * dtype.itemsize)
        return np.frombuffer(file.read((stop - first) * dtype.itemsize), dtype)


@dataclass(frozen=True)
class Rows:
    """Some rows of a spool. `aliases` gives further names to its columns."""

    spool: Spool
    positions: NDArray[np.int32]
    aliases: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def all_of(cls, spool: Spool) -> "Rows":
        return cls(spool, np.arange(spool.n_rows, dtype=np.int32))

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, name: str) -> Column:
        return self.spool.read(self.aliases.get(name, name))[self.positions]

    def where(self, chosen: Column) -> "Rows":
        """By a mask, or by their numbers among these."""
        return replace(self, positions=self.positions[chosen])

    def calling(self, aliases: Mapping[str, str]) -> "Rows":
        return replace(self, aliases=aliases)
