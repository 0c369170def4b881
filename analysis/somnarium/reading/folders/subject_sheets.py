"""A table with one row for each subject or night: code, group, age, sex, condition and anything else."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, Field

from somnarium.basics.words import folded, quoted
from somnarium.errors import InputError
from somnarium.reading.files.grids import Row, text_grids, workbook_grids
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.files.text import number, read_text
from somnarium.reading.scorings.readers.columns import role_named
from somnarium.reading.subjects import Subject

MAX_CODE_LENGTH = 100
_HEADERS = {
    "code": r"(subject|subj|participant|patient|proband|sujet)(id|code|no|number)?|code|id",
    "group": r"group|gruppe|groupe|cohort",
    "age": r"(age|alter)(y|yr|yrs|years|inyears|jahre|ans)?",
    "sex": r"(sex|gender|geschlecht|sexe)(mf|fm)?",
}
_NIGHT_HEADERS = {
    "recording": r"(recording|file|edf|hypnogram|aufnahme|datei)(name|id)?",
    "condition": r"condition|bedingung",
    "night": r"(night|nacht|nuit|session|visit)(id|no|number)?",
}
_TOTALS = ("total", "sum", "mean", "average")
_MISSING = re.compile(r"n/?a|#n/a|nan|null|[-–—?.]?")


class NightRow(BaseModel):
    """What a sheet says of one night. Whatever it does not say is empty."""

    subject: str = ""
    recording: str = ""
    night: int | None = None
    condition: str = ""
    columns: dict[str, str] = Field(default_factory=dict)
    # The free columns in which its subject's rows agree, and which so may be the subject's.
    shared: dict[str, str] = Field(default_factory=dict)

    def __str__(self) -> str:
        night = "" if self.night is None else f"night {self.night}"
        return self.recording or " ".join(filter(None, [self.subject, self.condition, night]))


class Sheet(NamedTuple):
    subjects: list[Subject]
    nights: list[NightRow]


def read_subject_sheet(path: Path) -> Sheet | None:
    """None if the file is some other kind of table."""
    container = container_of(path)
    if container == "edf":
        return None
    grids: Iterable[list[Row]] = (
        workbook_grids(path).values() if container == "workbook" else text_grids(read_text(path))
    )
    for rows in grids:
        for position, row in enumerate(rows[:30]):
            if fields := _fields(row):
                return _sheet(row, fields, _body(row, rows[position + 1 :]))
    return None


def known_columns(headings: Sequence[str]) -> dict[str, int]:
    """Where each column stands that a sheet's reader knows.

    >>> known_columns(["Age (years)", "score", "Subject ID", "File"])
    {'code': 2, 'age': 0, 'recording': 3}
    """
    return _positions(headings, _HEADERS | _NIGHT_HEADERS)


def _positions(headings: Sequence[str], patterns: Mapping[str, str]) -> dict[str, int]:
    names = [re.sub(r"[\W_]", "", folded(heading)) for heading in headings]
    fields = {}
    for field, pattern in patterns.items():
        matches = [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
        if matches:  # "subject" says more than a row's "id" beside it.
            fields[field] = min(matches, key=lambda index: names[index] == "id")
    return fields


def _fields(header: Row) -> dict[str, int] | None:
    """Where each known column stands, if this is a sheet's header."""
    of_subject, of_night = _positions(header.cells, _HEADERS), _positions(header.cells, _NIGHT_HEADERS)
    if len(header.cells) < 2 or any(number(cell) is not None for cell in header.cells):
        return None
    roles = {role_named(cell) for cell in header.cells}
    has_times = bool(roles & {"onset", "stage", "epoch", "event"})
    if "code" not in of_subject:
        is_sheet = {"recording", "condition"} <= of_night.keys() and not has_times
    elif len(of_subject) > 1:  # A long table of epochs may carry each subject's group on every row.
        is_sheet = not ("stage" in roles and roles & {"epoch", "onset"})
    else:
        heading = header.cell(of_subject["code"])
        is_plain = folded(heading).strip(" .#_") not in ("id", "code") or "condition" in of_night
        is_sheet = is_plain and not heading.endswith(":") and not has_times
    return of_subject | of_night if is_sheet else None


def _body(header: Row, rows: list[Row]) -> list[Row]:
    body = []
    for row in rows:
        is_total, is_remark = folded(row.cell(0)) in _TOTALS, len(row.cells) == 1 and " " in row.cell(0)
        at_an_edge = (row is rows[0] and row.gives_units) or (row is rows[-1] and (is_total or is_remark))
        if at_an_edge or row.is_comment or row.cells == header.cells:
            continue
        if len(row.cells) > len(header.cells):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells under {len(header.cells)} headings. Is a "
                "separator inside a value?"
            )
        body.append(row)
    if not body:
        raise InputError("The subject sheet has headings and no subjects.")
    return body


def _sheet(header: Row, fields: dict[str, int], rows: list[Row]) -> Sheet:
    """A free column is the subject's if each subject's rows agree in it, and otherwise the night's."""
    if "night" in fields and not all(
        re.fullmatch(r"(\d{1,4}(\.0+)?)?", _value(row.cell(fields["night"]))) for row in rows
    ):
        fields = {"condition": fields.pop("night")} | fields  # Visits called pre and post.
    free = {index: name for index, name in enumerate(header.cells) if name and index not in fields.values()}
    if len(set(free.values())) < len(free):
        raise InputError(f"Two columns of the subject sheet have the same name, on line {header.line}.")
    by_code: dict[str, list[Row]] = {}
    for row in rows:
        texts = [row.cell(index) for field, index in fields.items() if field != "recording"]
        if (
            not row.cell(fields.get("code", fields.get("recording", 0)))
            or max(map(len, texts)) > MAX_CODE_LENGTH
        ):
            raise InputError(
                f"Line {row.line} needs a subject code, and no code, group, sex or condition over "
                f"{MAX_CODE_LENGTH} letters."
            )
        by_code.setdefault(row.cell(fields["code"]) if "code" in fields else "", []).append(row)

    of_nights: dict[int, str] = {}
    if "code" not in fields:
        of_nights = free | {
            fields[field]: header.cell(fields[field]) for field in _HEADERS if field in fields
        }
    elif fields.keys() & _NIGHT_HEADERS:
        changing = free | ({fields["age"]: "age at that night"} if "age" in fields else {})
        of_nights = {index: name for index, name in changing.items() if _varies(index, by_code)}
    shared = {index: name for index, name in free.items() if index not in of_nights}
    of_subjects = dict(shared)
    if len(by_code) == len(rows):  # Its nights may come later, and then these are all that is left of them.
        of_subjects |= {
            fields[field]: header.cell(fields[field]) for field in _NIGHT_HEADERS if field in fields
        }
    subjects = [_subject(code, own, fields, of_subjects) for code, own in by_code.items() if code]
    nights = _nights(rows, fields, of_nights, shared) if fields.keys() & _NIGHT_HEADERS else []
    return Sheet(_with_one_spelling_of_each_group(subjects), nights)


def _varies(column: int, by_code: Mapping[str, list[Row]]) -> bool:
    """An empty cell counts too: a score that only one night has is that night's."""
    return any(len({_value(row.cell(column)) for row in rows}) > 1 for rows in by_code.values())


def _texts(row: Row, columns: Mapping[int, str]) -> dict[str, str]:
    return {name: value for index, name in columns.items() if (value := _value(row.cell(index)))}


def _subject(code: str, rows: list[Row], fields: Mapping[str, int], columns: Mapping[int, str]) -> Subject:
    """The rows of a subject's nights may each leave a fact out, and only the age may change."""
    known: dict[str, object] = {}
    has_nights = bool(fields.keys() & _NIGHT_HEADERS)
    for row in rows:
        facts = _texts(row, {index: field for field, index in fields.items()})
        age, sex = _age(facts.get("age", ""), row.line), facts.get("sex", "")
        own = Subject(code=code, group=facts.get("group", ""), age=age, sex=sex, columns=_texts(row, columns))
        for name, value in own:
            if value in ("", None):
                continue
            first = known.setdefault(name, value)
            if folded(str(first)) != folded(str(value)) and not (has_nights and name == "age"):
                advice = (
                    ""
                    if has_nights
                    else " For a row for each night, add a column condition, night or recording."
                )
                raise InputError(
                    f"Line {row.line} describes {quoted(code)} a second time, and differently.{advice}"
                )
    return Subject.model_validate(known)


def _nights(
    rows: list[Row], fields: Mapping[str, int], columns: Mapping[int, str], shared: Mapping[int, str]
) -> list[NightRow]:
    nights: dict[tuple[object, ...], NightRow] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        facts = _texts(row, {index: field for field, index in fields.items()})
        condition = facts.get("condition", "")
        own = NightRow(
            subject=row.cell(fields["code"]) if "code" in fields else "",
            recording=facts.get("recording", ""),
            night=int(float(facts["night"])) if "night" in facts else None,
            condition=spellings.setdefault(folded(condition), condition),
            columns=_texts(row, columns),
            shared=_texts(row, shared),
        )
        if (
            nights.setdefault(
                (own.recording,) if own.recording else (own.subject, own.night, own.condition), own
            )
            != own
        ):
            raise InputError(f"Line {row.line} describes {quoted(str(own))} a second time, and differently.")
    return list(nights.values())


def _with_one_spelling_of_each_group(subjects: list[Subject]) -> list[Subject]:
    """`Control` and `control` would otherwise be compared with each other."""
    first: dict[str, str] = {}
    return [
        s.model_copy(update={"group": first.setdefault(folded(s.group).rstrip("."), s.group)})
        for s in subjects
    ]


def _value(cell: str) -> str:
    return "" if _MISSING.fullmatch(folded(cell)) else cell


def _age(text: str, line: int) -> float | None:
    age = number(re.sub(r"(?i)\s*(y|yrs?|years?)$", "", text))
    if text and (age is None or not 0 <= age <= 130):
        raise InputError(
            f"Line {line} gives the age {quoted(text)}; expected years from 0 to 130, or nothing."
        )
    return age
