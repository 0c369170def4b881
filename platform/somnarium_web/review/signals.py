"""A recording's traces, packed for the viewer."""

import base64
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import somnarium
from somnarium.errors import InputError
from somnarium.reading.recordings.channels import Channel, Recipe
from somnarium.reading.recordings.filters import Filters
from somnarium.reading.recordings.montage import Derivation, Montage
from somnarium.reading.recordings.traces import Trace, traces_of
from somnarium_web.archive.models import Recording
from somnarium_web.storage import store

# Between a channel and its reference, in the name of a derivation that is made in the viewer.
LESS, AVERAGE = " − ", "average"
_SHOWN_FIRST, _MOST_SHOWN_FIRST = ("EOG", "EEG", "EMG", "ECG"), 24
# Signals in an unknown unit are drawn as if they had this standard deviation.
_USUAL_SPREAD_UV, _USUAL_ECG_SPREAD_UV = 20.0, 200.0


def default_channels(recording: Recording) -> list[str]:
    channels = recording.channels
    names = [channel.name for kind in _SHOWN_FIRST for channel in channels if channel.kind == kind]
    return (names or [channel.name for channel in channels])[:_MOST_SHOWN_FIRST]


def packed_traces(
    recording: Recording,
    names: Sequence[str],
    start_s: float,
    stop_s: float,
    n_pixels: int,
    filters: Filters,
    by_kind: Mapping[str, Filters],
) -> list[dict[str, Any]]:
    """A channel that cannot be shown keeps its row, with the reason."""
    if not recording.sha256:
        return []
    montage = recording.montage
    derivations = {name: _derivation(name) for name in names if LESS in name} | montage.derivations
    for channel in recording.channels if derivations else []:
        derivations.pop(channel.name, None)
    montage = montage.model_copy(update={"derivations": derivations})
    # No page turn waits for a check unless the file has been touched. The sweeper looks for decay.
    opened = _opened(store.fetch(recording.sha256, math.inf), montage.model_dump_json())
    problems = {}
    for name in names:
        try:
            opened.recipes([name])
        except InputError as error:
            problems[name] = {"name": name, "label": name, "stored": [], "problem": str(error), "pieces": []}
    traces = traces_of(
        opened, [name for name in names if name not in problems], start_s, stop_s, n_pixels, filters, by_kind
    )
    packed = [
        problems.get(name) or _packed(opened, traces[name], is_renamed=name in recording.study.derivations)
        for name in names
    ]
    labels = Counter(trace["label"] for trace in packed)
    return [trace if labels[trace["label"]] == 1 else trace | {"label": trace["name"]} for trace in packed]


def lying_behind(recipe: Recipe) -> list[Channel]:
    """The channels of a trace, without those that only make up an average."""
    return [channel for channel, weight in recipe.items() if abs(weight) >= 0.5]


def _short_label(name: str, recipe: Recipe, *, is_renamed: bool) -> str:
    """Such as F4-M1 for `EEG F4-A1`. A name that the lab has given stays."""
    first, *references = recipe
    if is_renamed or first.kind not in ("EEG", "EOG") or not all(own.site for own in recipe):
        return name.replace(LESS, "-")
    if not references:
        is_the_files = first.name == first.label
        return "-".join(filter(None, [first.site, first.reference])) if is_the_files else name
    if len(references) == 1 and references[0].reference == first.reference:
        return f"{first.site}-{references[0].site}"
    return f"{first.site}-avg" if name.endswith(AVERAGE) else name


def _derivation(name: str) -> Derivation:
    channel, _, reference = name.partition(LESS)
    return Derivation(channel=channel, references=() if reference == AVERAGE else (reference,))


@lru_cache(maxsize=16)
def _opened(path: Path, montage: str) -> somnarium.Recording:
    """Finding the gaps and judging the units takes longer than reading a page."""
    return somnarium.Recording(path, Montage.model_validate_json(montage))


def _packed(opened: somnarium.Recording, trace: Trace, *, is_renamed: bool) -> dict[str, Any]:
    # How many of its own units are drawn as large as 1 µV of EEG. None fits it to its row.
    (recipe,) = opened.recipes([trace.name])
    scale = {"µV": 1.0}.get(trace.unit)
    if trace.unit == "stored units":
        usual_uv = _USUAL_ECG_SPREAD_UV if trace.kind == "ECG" else _USUAL_SPREAD_UV
        scale = opened.typical_spread(next(iter(recipe))) / usual_uv or None
    pieces = [
        vars(piece) | {"values": base64.b64encode(piece.values.astype("<f4").tobytes()).decode()}
        for piece in trace.pieces
    ]
    return {
        "name": trace.name,
        "label": _short_label(trace.name, recipe, is_renamed=is_renamed),
        "stored": [channel.name for channel in lying_behind(recipe)],
        "kind": trace.kind,
        "unit": trace.unit,
        "scale": scale,
        "filters": vars(trace.filters),
        "pieces": pieces,
    }
