"""The registry: every analysis that a user can run."""

from functools import cache
from importlib import import_module
from typing import Any

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis

# Each name's class, in the package of that name. A command loads only its own, which saves half a second.
_CLASSES = {
    "sleep-summary": "SleepSummary",
    "distributions": "Distributions",
    "superstatistics": "Superstatistics",
    "staging": "Staging",
    "sleep-events": "SleepEvents",
    "eye-movements": "EyeMovements",
    "itakura": "Itakura",
    "seizures": "Seizures",
    "simulation": "Simulation",
}
# All of them by name. Importing it loads them.
ANALYSES: dict[str, Analysis[Any]]


@cache
def analysis_named(name: str) -> Analysis[Any]:
    if name not in _CLASSES:
        raise InputError(f"There is no analysis {quoted(name)}. The analyses are {listed(_CLASSES)}.")
    package = import_module(f"{__name__}.{name.replace('-', '_')}")
    analysis: Analysis[Any] = getattr(package, _CLASSES[name])()
    return analysis


def __getattr__(name: str) -> object:
    if name != "ANALYSES":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return {own: analysis_named(own) for own in _CLASSES}
