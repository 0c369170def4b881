"""Choose the reader by a file's content, and give its scoring or its events."""

import os
import warnings
from pathlib import Path

from somnarium.basics.words import folded, listed, quoted
from somnarium.errors import InputError, about
from somnarium.reading.converting.opening import converted
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.files.text import read_text_with_warnings
from somnarium.reading.scorings.brief_marks import with_brief_marks_as_events
from somnarium.reading.scorings.building import build_events, build_scoring, has_stages
from somnarium.reading.scorings.codes import Codes, parse_codes
from somnarium.reading.scorings.events import Event
from somnarium.reading.scorings.legends import legend_beside, read_legend
from somnarium.reading.scorings.readers import (
    edf,
    exports,
    json_lists,
    own_table,
    seizure_lists,
    tables,
    xml_files,
)
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.timeline import Timeline, Timelines

# Each returns None for a text that is not its own. The general table reader takes what is left.
_TEXT_READERS = (
    own_table.read,
    xml_files.read,
    json_lists.read,
    seizure_lists.read_chb_mit,
    seizure_lists.read_siena,
    seizure_lists.read_tuh,
    exports.read_remlogic,
    exports.read_dreams_events,
    exports.read_domino,
    exports.read_elan,
    exports.read_visbrain,
    exports.read_luna,
    exports.refuse_zurich,
)


class ColumnNeededError(InputError):
    def __init__(self, timelines: Timelines) -> None:
        self.reason = next(iter(timelines.values())).choice or "The file holds more than one scoring"
        super().__init__(
            f"{self.reason}: {listed(map(quoted, timelines))}. Choose one with --stage-column, or "
            "stage_column= in Python."
        )


def read_scoring(
    path: str | os.PathLike[str],
    codes: Codes | None = None,
    *,
    epoch_s: float | None = None,
    stage_column: str | int | None = None,
) -> Scoring:
    """Read a hypnogram in any layout that docs/formats.md lists, or the stages inside a recording.

    Bare numbers need `codes`, as `{0: "W", 1: "N1"}` or `"0=W,1=N1"`. Where the file gives no epoch
    length, it is `epoch_s` or 30 s. `stage_column` picks among several columns, scorers or runs, by
    name or by number from 1.
    """
    with about(Path(path).name):
        return build_scoring(read_timeline(Path(path), stage_column), parse_codes(codes), epoch_s)


def read_events(path: str | os.PathLike[str], *, stage_column: str | int | None = None) -> list[Event]:
    """The events in an event list, a scoring or a recording, in order of onset.

    `stage_column` picks among several scorers or runs. What was left out or guessed raises a warning.
    """
    with about(Path(path).name):
        timeline = read_event_timeline(Path(path), stage_column)
        events = build_events(timeline)
    for text in timeline.warnings:
        warnings.warn(f"{Path(path).name}: {text}", stacklevel=2)
    return events


def read_event_timeline(path: Path, stage_column: str | int | None = None) -> Timeline:
    """No choice is needed where the file's scorings have the same events."""
    timelines = read_timelines(path)
    first = next(iter(timelines.values()))
    if len(timelines) == 1 or all(
        has_stages(own) and own.events == first.events for own in timelines.values()
    ):
        return first
    return chosen_timeline(timelines, None if stage_column is None else str(stage_column))[1]


def read_timeline(path: Path, stage_column: str | int | None = None) -> Timeline:
    column = None if stage_column is None else str(stage_column)
    name, timeline = chosen_timeline(read_timelines(path, column), column)
    legend = legend_beside(path) if timeline.only_stages else None
    return legend.applied_to(name, timeline) if legend else timeline


def read_timelines(path: Path, stage_column: str | None = None) -> Timelines:
    return {name: with_brief_marks_as_events(own) for name, own in _by_container(path, stage_column).items()}


def _by_container(path: Path, stage_column: str | None) -> Timelines:
    container = container_of(path)
    if container == "convertible":
        return _of_converted(path)
    if container in ("edf", "packed"):
        return edf.read(path)
    if container == "workbook":
        return tables.read_workbook(path, stage_column)
    text, warnings = read_text_with_warnings(path)
    timelines = _from_text(text, stage_column)
    return {
        name: own.model_copy(update={"warnings": own.warnings + warnings}) for name, own in timelines.items()
    }


def _of_converted(path: Path) -> Timelines:
    scratch = converted([path])  # Its file lasts as long as this name does.
    return read_timelines(scratch.path)


def _from_text(text: str, stage_column: str | None) -> Timelines:
    if read_legend(text):
        raise InputError(
            "This file explains the codes of a scoring. It is used when it lies beside that scoring."
        )
    for reader in _TEXT_READERS:
        if timelines := reader(text):
            return timelines
    return tables.read_text_table(text, stage_column)


def chosen_timeline(timelines: Timelines, stage_column: str | None) -> tuple[str, Timeline]:
    names = list(timelines)
    if len(names) > 1:
        if stage_column is None:
            raise ColumnNeededError(timelines)
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        wanted = {**numbered, **{folded(name): name for name in names}}.get(folded(stage_column))
        if wanted is None:
            raise InputError(
                f"There is no scoring {quoted(stage_column)}. The file has {listed(map(quoted, names))}."
            )
        names = [wanted]
    return names[0], timelines[names[0]]
