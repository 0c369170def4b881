"""Statistics of sleep and epilepsy EEG. The names exported here are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from somnarium.errors import InputError

if TYPE_CHECKING:
    from somnarium.client.site import connect
    from somnarium.methods.autoregression.distance import itakura_distance
    from somnarium.methods.mixtures.density import log_density, sample
    from somnarium.methods.mixtures.fitting import fit
    from somnarium.methods.mixtures.models import Fit
    from somnarium.methods.statistics.comparison import compare_stages
    from somnarium.methods.statistics.roc import compare_aucs
    from somnarium.methods.superstatistics.separability import csi, gdv
    from somnarium.reading.converting.opening import read_recording
    from somnarium.reading.recordings.channels import Channel
    from somnarium.reading.recordings.recording import Recording
    from somnarium.reading.scorings.events import Event
    from somnarium.reading.scorings.reading import read_events, read_scoring
    from somnarium.reading.scorings.scoring import Scoring
    from somnarium.scripting.comparing import compare
    from somnarium.scripting.running import analyze
    from somnarium.scripting.to_mne import to_mne

__all__ = [
    "Channel",
    "Event",
    "Fit",
    "InputError",
    "Recording",
    "Scoring",
    "analyze",
    "compare",
    "compare_aucs",
    "compare_stages",
    "connect",
    "csi",
    "fit",
    "gdv",
    "itakura_distance",
    "log_density",
    "read_events",
    "read_recording",
    "read_scoring",
    "sample",
    "to_mne",
]

# Loaded on first use: NumPy, SciPy and numba take seconds to import, and `--help` needs none of them.
_HOMES = {
    "Channel": "reading.recordings.channels",
    "Event": "reading.scorings.events",
    "Fit": "methods.mixtures.models",
    "Recording": "reading.recordings.recording",
    "Scoring": "reading.scorings.scoring",
    "analyze": "scripting.running",
    "compare": "scripting.comparing",
    "compare_aucs": "methods.statistics.roc",
    "compare_stages": "methods.statistics.comparison",
    "connect": "client.site",
    "csi": "methods.superstatistics.separability",
    "fit": "methods.mixtures.fitting",
    "gdv": "methods.superstatistics.separability",
    "itakura_distance": "methods.autoregression.distance",
    "log_density": "methods.mixtures.density",
    "read_events": "reading.scorings.reading",
    "read_recording": "reading.converting.opening",
    "read_scoring": "reading.scorings.reading",
    "sample": "methods.mixtures.density",
    "to_mne": "scripting.to_mne",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'somnarium' has no attribute {name!r}")
    return getattr(import_module(f"somnarium.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
