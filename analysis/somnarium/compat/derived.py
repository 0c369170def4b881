"""Stored tables together with some that are derived from them on demand."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd

# By the name of a table, what derives it from the stored ones.
Derivations = dict[str, Callable[[Mapping[str, pd.DataFrame]], pd.DataFrame]]


class DerivedTables(Mapping[str, pd.DataFrame]):
    """A derived table hides a stored one of its name."""

    def __init__(self, stored: Mapping[str, pd.DataFrame], derivations: Derivations) -> None:
        self._stored, self._derivations = stored, derivations
        self._names = list(dict.fromkeys([*stored, *derivations]))

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self._derivations[name](self._stored) if name in self._derivations else self._stored[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
