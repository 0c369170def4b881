"""How a version says that it computes rightly what earlier ones did not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import pandas as pd

from somnarium.framework.inputs.sources import Source


class StoredRun(Protocol):
    """A finished run of any version, as it was stored. Each member is loaded when it is first used."""

    @property
    def analysis_name(self) -> str: ...

    @property
    def stored_parameters(self) -> Mapping[str, Any]: ...

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]: ...

    @property
    def sources(self) -> Mapping[str, Source]: ...


@dataclass(frozen=True)
class Correction:
    """Every run from before it that it `concerns` shows its `text`: what was wrong, and in which numbers.

    Runs store the `key`, so it never changes.
    """

    key: str
    release: str
    text: str
    concerns: Callable[[StoredRun], bool]

    def __str__(self) -> str:
        return f"Somnarium {self.release} corrects this result. {self.text}"
