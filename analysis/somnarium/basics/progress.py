"""Progress bars, shown where a person is watching: in a terminal or a notebook, and not in a log."""

import sys
from collections.abc import Iterable
from typing import Any, TypeVar

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], title: str, unit: str, total: int | None = None) -> Iterable[T]:
    return tqdm(items, title, total, unit=unit, **_options())


def progress_bar(title: str, **options: Any) -> "tqdm[Any]":
    """One that its caller moves on. `options` are tqdm's."""
    return tqdm(desc=title, **options, **_options())


def _options() -> dict[str, Any]:
    tqdm.monitor_interval = 0  # Its thread would be alive at the next fork.
    if type(sys.stdout).__module__.startswith("ipykernel"):
        return {"leave": False, "file": sys.stdout}  # Jupyter paints the other stream red.
    return {"leave": False, "disable": None}
