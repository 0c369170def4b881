"""Whose each night is: as a script's table says, or else each file a subject of its own."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import product
from pathlib import PurePath
from typing import Any

import pandas as pd
from pydantic import ValidationError

from somnarium.basics.words import folded, listed, quoted
from somnarium.errors import InputError, about
from somnarium.framework.inputs.manifest import Entry
from somnarium.framework.notes import Note, make_note
from somnarium.framework.parameters import describe_invalid
from somnarium.reading.folders.designs import proposed_designs
from somnarium.reading.folders.names import name_without_role
from somnarium.reading.folders.subject_sheets import known_columns
from somnarium.reading.scorings.events import recording_name


def with_design(entries: Sequence[Entry], design: object) -> list[Entry]:
    """`design` has a row for each night. Its headings and spellings are read as a sheet's are."""
    if not isinstance(design, pd.DataFrame):
        raise InputError(f"The design is a {type(design).__name__}; expected a pandas DataFrame.")
    table = _as_a_sheet(design)
    rows = [{name: cell for name, cell in row.items() if cell} for row in table.to_dict("records")]
    places = _places_of([entry.name for entry in entries], table, design.index)
    return [_described(entry, rows[place]) for entry, place in zip(entries, places, strict=True)]


def _as_a_sheet(design: pd.DataFrame) -> pd.DataFrame:
    """All as text, under the usual headings, and with one spelling of each subject, group and condition."""
    in_index = [name for name in design.index.names if name is not None and name not in design]
    table = (design.reset_index(in_index) if in_index else design).astype(object).map(_as_text)
    headings = [str(heading) for heading in table.columns]
    known = known_columns(headings)
    if "code" not in known:
        raise InputError(f"The design has no column 'subject'. It has {listed(headings)}.")
    if "night" in known and not table.iloc[:, known["night"]].str.fullmatch(r"\d*").all():
        known = {"condition": known.pop("night")} | known  # Visits called pre and post.
    for name, place in known.items():
        headings[place] = "subject" if name == "code" else name
    table = table.set_axis(headings, axis=1).reset_index(drop=True)
    if table.columns.has_duplicates:
        raise InputError(
            f"The design has two columns {quoted(table.columns[table.columns.duplicated()][0])}."
        )
    for name in table.columns.intersection(["subject", "group", "condition"]):
        table[name] = table[name].groupby(table[name].map(folded)).transform("first")
    return table


def _as_text(cell: Any) -> str:
    """A column with an empty cell holds the subject 7 as 7.0."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if pd.isna(cell) is True else str(cell).strip()


def _places_of(names: Sequence[str], table: pd.DataFrame, index: pd.Index) -> list[int]:
    """Each night's row: by `recording`, or by whatever else names every night, and only then in order."""
    if "recording" in table:
        columns = [table["recording"].tolist()]
    else:
        columns = [table[name].tolist() for name in table]
        if not pd.api.types.is_integer_dtype(index):
            columns.append([str(label) for label in index])
    spellings: list[Callable[[str], str]] = [str, _without_extension, _without_role]
    for key, cells in product(spellings, columns):
        keys, wanted = list(map(key, cells)), list(map(key, names))
        if len(set(wanted)) == len(wanted) and all(keys.count(name) == 1 for name in wanted):
            return [keys.index(name) for name in wanted]
    if "recording" in table:
        keys = list(map(_without_extension, columns[0]))
        name = next((name for name in names if keys.count(_without_extension(name)) != 1), names[0])
        n_rows = keys.count(_without_extension(name))
        raise InputError(f"The design has {n_rows} rows for the recording {quoted(name)}; expected 1.")
    if len(table) != len(names):
        raise InputError(
            f"The design has {len(table)} rows for {len(names)} nights. Give one for each, in order."
        )
    return list(range(len(names)))


def _without_extension(cell: str) -> str:
    return recording_name(PurePath(cell).name).casefold()


def _without_role(cell: str) -> str:
    return name_without_role(PurePath(cell).name).casefold()


def _described(entry: Entry, row: dict[str, str]) -> Entry:
    """What the row leaves out stays as a manifest has it."""
    with about(entry.name):
        if "subject" not in row:
            raise InputError("The design gives it no subject.")
        row.pop("recording", None)
        subject: dict[str, Any] = {"code": row.pop("subject")}
        if entry.subject and folded(entry.subject.code) == folded(subject["code"]):
            subject = entry.subject.model_dump() | subject
        subject |= {name: row.pop(name) for name in ("group", "age", "sex") if name in row}
        given: dict[str, Any] = {
            "subject": subject,
            "night": row.pop("night", entry.night),
            "condition": row.pop("condition", entry.condition),
            "columns": entry.columns | row,
        }
        try:
            checked = Entry(name=entry.name, **given)
        except ValidationError as error:
            raise InputError(describe_invalid(error)) from None
    return entry.model_copy(update={name: getattr(checked, name) for name in given})


def files_as_subjects(entries: Sequence[Entry]) -> Note | None:
    """Return the note on recordings whose subject nobody has given, if there are any."""
    names = [entry.name for entry in entries if entry.subject is None]
    if len(entries) < 2 or not names:
        return None
    is_all = len(names) == len(entries)
    counts = Counter(design.subject for design in proposed_designs([f"{name}.edf" for name in names]))
    if repeated := [subject for subject, count in counts.items() if count > 1]:
        return make_note("subjects_seem_repeated", recordings=names, is_all=is_all, subjects=repeated)
    return make_note("subjects_not_given", recordings=names, is_all=is_all)
