"""The nights of a run, from recordings, scorings and event lists that pair in order, or from a manifest."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from somnarium.basics.words import counted, duration_text, listed
from somnarium.errors import InputError, about
from somnarium.framework.inputs.manifest import Entry, Manifest
from somnarium.reading.folders.names import partner_of
from somnarium.reading.scorings.reading import read_timelines
from somnarium.scripting import objects
from somnarium.scripting.objects import ScoringOptions


@dataclass(kw_only=True)
class Nights:
    """The entries' paths count from `folder`. `warnings` belong beside the numbers.

    Those of a folder have a `pairing` to show, and perhaps files that were `refused`.
    """

    entries: list[Entry]
    folder: Path = field(default_factory=Path)
    warnings: list[str] = field(default_factory=list)
    pairing: list[str] = field(default_factory=list)
    refused: list[str] = field(default_factory=list)
    # Whatever must live as long as the entries are used, such as temporary files.
    kept: list[object] = field(default_factory=list)


def nights_in_order(
    recordings: Any, scorings: Any, events: Any, manifest_path: Path | None, options: ScoringOptions
) -> Nights:
    """The recordings that are given, or else the manifest's, or else the scorings alone.

    Recordings and scorings are each one, several, or a mapping from the nights' names.
    """
    manifest = Manifest.read(manifest_path) if manifest_path else None
    nights = Nights(entries=[], folder=manifest_path.parent if manifest_path else Path())
    if manifest:
        nights.warnings += manifest.warnings
    named_recordings = _named(_several(recordings, objects.is_one_recording, "recordings"))
    scorings = _several(scorings, objects.is_one_scoring, "scorings")
    for name, recording in named_recordings:
        with about(name):
            entry, kept = objects.with_recording(
                manifest.entry(name) if manifest else Entry(name=name), recording
            )
        nights.entries.append(entry)
        nights.kept.append(kept)
    if not named_recordings:
        nights.entries = (
            list(manifest.recordings) if manifest else [Entry(name=name) for name, _ in _named(scorings)]
        )
    _add_scorings(nights, _one_for_each(scorings, nights.entries, "scoring"), dict(named_recordings), options)
    _add_events(nights, _several(events, objects.is_path, "events"), options)
    for (name, recording), entry in zip(named_recordings, nights.entries, strict=False):
        is_annotated = entry.scorings or entry.event_files or entry.events
        if objects.is_raw(recording) and recording.first_samp and is_annotated:
            nights.warnings.append(
                f"{name}: The Raw begins {duration_text(recording.first_time)} into its recording. Scorings "
                "and events without a clock time count from where the Raw begins."
            )
    nights.entries = [_with_defaults(entry, options) for entry in nights.entries]
    return nights


def _several(given: Any, is_one: Any, argument: str) -> Any:
    """A list, or a mapping as it is."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return given
    if hasattr(given, "__next__"):  # Such as Path.glob, whose order is the disk's.
        given = list(given)
        if all(map(objects.is_path, given)) and not is_one(given):
            given.sort()
    if is_one(given):
        return [given]
    if not isinstance(given, Iterable) or isinstance(given, set) or hasattr(given, "columns"):
        raise InputError(f"{argument} is given as {type(given).__name__}; expected one, or a list of them.")
    return list(given)


def _named(several: Any) -> list[tuple[str, Any]]:
    if isinstance(several, Mapping):
        return [(str(name), given) for name, given in several.items()]
    return [(objects.name_of(given) or f"night{number}", given) for number, given in enumerate(several, 1)]


def _one_for_each(several: Any, entries: Sequence[Entry], what: str) -> list[Any]:
    """None stands where a night has none."""
    names = [entry.name for entry in entries]
    if isinstance(several, Mapping):
        by_name = dict(_named(several))
        if strangers := [name for name in by_name if name not in names]:
            raise InputError(f"There is no recording {strangers[0]}. There are {listed(names)}.")
        return [by_name.get(name) for name in names]
    if several and len(several) != len(entries):
        raise InputError(
            f"{counted(len(several), what)} cannot serve {counted(len(entries), 'recording')}. "
            "They pair in order, so give one for each."
        )
    return list(several) or [None] * len(entries)


def _add_scorings(
    nights: Nights, scorings: Sequence[Any], recordings: Mapping[str, Any], options: ScoringOptions
) -> None:
    for index, (entry, given) in enumerate(zip(nights.entries, scorings, strict=True)):
        if given is None:
            continue
        if objects.is_path(given):
            _warn_if_misplaced(nights, given, entry)
        offset_s = next((scoring.offset_s for scoring in entry.scorings or [] if scoring.file), None)
        with about(entry.name):
            scoring = objects.scoring_entry(given, options, recordings.get(entry.name))
        scoring = scoring.model_copy(update={"offset_s": offset_s})
        nights.entries[index] = entry.model_copy(update={"scorings": [scoring]})


def _add_events(nights: Nights, events: Any, options: ScoringOptions) -> None:
    files = events.values() if isinstance(events, Mapping) else events
    if others := [file for file in files if file is not None and not objects.is_path(file)]:
        raise InputError(f"An event list is given as {type(others[0]).__name__}; expected a path.")
    # One list, such as a CHB-MIT summary, may cover all the recordings.
    is_one_for_several = isinstance(events, list) and len(events) == 1 < len(nights.entries)
    is_shared = is_one_for_several and events[0] and _names_its_recordings(Path(events[0]))
    if is_shared:
        events = events * len(nights.entries)
    for index, file in enumerate(_one_for_each(events, nights.entries, "event list")):
        if file is not None:
            if not is_shared:
                _warn_if_misplaced(nights, file, nights.entries[index])
            listing = {"event_files": [str(Path(file).absolute())], "event_column": options.stage_column}
            nights.entries[index] = nights.entries[index].model_copy(update=listing)


def _warn_if_misplaced(nights: Nights, file: Any, entry: Entry) -> None:
    name, files = Path(file).name, {night.name: f"{night.name}.edf" for night in nights.entries}
    if (partner := partner_of(name, files)) not in (None, entry.name):
        nights.warnings.append(f"{name} is named after {partner}, and its place pairs it with {entry.name}.")


def _names_its_recordings(path: Path) -> bool:
    with about(path.name):
        return len(next(iter(read_timelines(path).values())).recordings) > 1


def _with_defaults(entry: Entry, options: ScoringOptions) -> Entry:
    """The options also serve the manifest's scorings, where those set none of their own."""
    if entry.scorings is None:
        return entry
    scorings = [
        scoring.model_copy(
            update={name: getattr(scoring, name) or value for name, value in options.fields.items()}
        )
        for scoring in entry.scorings
    ]
    return entry.model_copy(update={"scorings": scorings})
