"""The registry: every analysis that a user can run."""

import logging
from functools import cache
from importlib import import_module
from typing import Any

from somnarium.analyses import plugged_in
from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis
from somnarium.framework.running.plugins import Plugin, installed_plugins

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
# All that can be used, by name, with the plug-ins last. Importing it loads them.
ANALYSES: dict[str, Analysis[Any]]


@cache
def analysis_named(name: str) -> Analysis[Any]:
    if name in _CLASSES:
        package = import_module(f"{__name__}.{name.replace('-', '_')}")
        analysis: Analysis[Any] = getattr(package, _CLASSES[name])()
        return analysis
    plugins = [plugin for plugin in installed_plugins() if plugin.name == name]
    if not plugins:
        names = dict.fromkeys([*_CLASSES, *(plugin.name for plugin in installed_plugins())])
        raise InputError(f"There is no analysis {quoted(name)}. The analyses are {listed(names)}.")
    if len(plugins) > 1:
        raise plugged_in.unusable(plugins[0], f"{plugins[1].package} has one of the same name")
    return plugged_in.load(plugins[0])


@cache
def unusable_plugins() -> dict[Plugin, str]:
    """Those that are left out of `ANALYSES`, each with its reason, which also goes into the log."""
    reasons = {}
    for plugin in installed_plugins():
        try:
            if plugin.name in _CLASSES:
                raise plugged_in.unusable(plugin, "Somnarium has one of the same name")
            analysis_named(plugin.name)
        except InputError as error:
            logging.getLogger(__name__).warning("%s", error)
            reasons[plugin] = str(error)
    return reasons


@cache
def _usable() -> dict[str, Analysis[Any]]:
    plugins = [plugin.name for plugin in installed_plugins() if plugin not in unusable_plugins()]
    return {name: analysis_named(name) for name in [*_CLASSES, *plugins]}


def __getattr__(name: str) -> object:
    if name != "ANALYSES":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _usable()
