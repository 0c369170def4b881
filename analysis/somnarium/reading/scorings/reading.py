"""Choose the reader by a file's content, and give its scoring or its events."""

import os
from pathlib import Path

from somnarium.basics.words import folded, listed, quoted
from somnarium.errors import InputError, about
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.files.text import read_text
from somnarium.reading.scorings.building import build_events, build_scoring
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
    exports.read_domino,
    exports.read_elan,
    exports.read_visbrain,
    exports.read_luna,
    exports.refuse_zurich,
)


class ColumnNeededError(InputError):
    def __init__(self, columns: list[str]) -> None:
        super().__init__(
            f"The file holds more than one scoring: {listed(map(quoted, columns))}. Choose one with "
            "--stage-column."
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
    length, it is `epoch_s` or 30 s. `stage_column` picks among several columns or scorers, by name or
    by number from 1.
    """
    with about(Path(path).name):
        return build_scoring(read_timeline(Path(path), stage_column), parse_codes(codes), epoch_s)


def read_events(path: str | os.PathLike[str]) -> list[Event]:
    """The events in an event list, a scoring or a recording, in order of onset."""
    with about(Path(path).name):
        return build_events(next(iter(read_timelines(Path(path)).values())))


def read_timeline(path: Path, stage_column: str | int | None = None) -> Timeline:
    column = None if stage_column is None else str(stage_column)
    name, timeline = chosen_timeline(read_timelines(path, column), column)
    legend = legend_beside(path) if timeline.only_stages else None
    return legend.applied_to(name, timeline) if legend else timeline


def read_timelines(path: Path, stage_column: str | None = None) -> Timelines:
    container = container_of(path)
    if container == "edf":
        return edf.read(path)
    if container == "workbook":
        return tables.read_workbook(path, stage_column)
    text = read_text(path)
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
            raise ColumnNeededError(names)
        numbered = {str(number): name for number, name in enumerate(names, 1)}
        wanted = {**numbered, **{folded(name): name for name in names}}.get(folded(stage_column))
        if wanted is None:
            raise InputError(
                f"There is no scoring {quoted(stage_column)}. The file has {listed(map(quoted, names))}."
            )
        names = [wanted]
    return names[0], timelines[names[0]]
