"""Whose each night is: as a script's table says, or else each file a subject of its own."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import pandas as pd
from pydantic import ValidationError

from somnarium.basics.words import listed, quoted
from somnarium.errors import InputError, about
from somnarium.framework.analysis import Level
from somnarium.framework.manifest import Entry
from somnarium.framework.parameters import describe_invalid
from somnarium.reading.folders.designs import proposed_designs

FILES_AS_SUBJECTS = "Each recording counts as a subject of its own"


def with_design(entries: Sequence[Entry], design: object) -> list[Entry]:
    """`design` has a row for each night, by its `recording` or else in order."""
    if not isinstance(design, pd.DataFrame):
        raise InputError(f"The design is a {type(design).__name__}; expected a pandas DataFrame.")
    if "subject" not in design:
        raise InputError(f"The design has no column 'subject'. It has {listed(design.columns)}.")
    rows = [
        {str(column): cell for column, cell in row.items() if not pd.isna(cell)}
        for row in design.to_dict("records")
    ]
    if "recording" in design:
        rows = _in_order_of(entries, rows)
    elif len(rows) != len(entries):
        raise InputError(
            f"The design has {len(rows)} rows for {len(entries)} nights. Give one for each, in order."
        )
    return [_described(entry, row) for entry, row in zip(entries, rows, strict=True)]


def _in_order_of(entries: Sequence[Entry], rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    names = [str(row.pop("recording", "")) for row in rows]
    for entry in entries:
        if (n_rows := names.count(entry.name)) != 1:
            raise InputError(
                f"The design has {n_rows} rows for the recording {quoted(entry.name)}; expected 1."
            )
    return [rows[names.index(entry.name)] for entry in entries]


def _described(entry: Entry, row: dict[str, Any]) -> Entry:
    with about(entry.name):
        if "subject" not in row:
            raise InputError("The design gives it no subject.")
        facts = {name: row.pop(name) for name in ("group", "age", "sex") if name in row}
        given: dict[str, Any] = {
            "subject": {"code": row.pop("subject"), **facts},
            "night": row.pop("night", entry.night),
        }
        given["condition"] = str(row.pop("condition", entry.condition))
        given["columns"] = entry.columns | {column: str(cell) for column, cell in row.items()}
        try:
            checked = Entry(name=entry.name, **given)
        except ValidationError as error:
            raise InputError(describe_invalid(error)) from None
    return entry.model_copy(update={name: getattr(checked, name) for name in given})


def files_as_subjects(entries: Sequence[Entry]) -> tuple[Level, str] | None:
    """What to say where nobody has told whose some of the nights are."""
    names = [entry.name for entry in entries if entry.subject is None]
    if len(entries) < 2 or not names:
        return None
    which = "" if len(names) == len(entries) else f" where none is given ({listed(names, most=4)})"
    advice = "Analyse the folder with a sheet of its subjects, or give a manifest."
    counts = Counter(design.subject for design in proposed_designs([f"{name}.edf" for name in names]))
    if repeated := [subject for subject, count in counts.items() if count > 1]:
        several = f"by their names there are several of {listed(repeated, most=4)}"
        return "warning", f"{FILES_AS_SUBJECTS}{which}, but {several}. {advice}"
    return "note", f"{FILES_AS_SUBJECTS}{which}. Do some belong to one person? {advice}"
