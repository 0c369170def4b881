"""A table with one row for each subject: code, group, age, sex and anything else."""

import re
from collections.abc import Iterable
from pathlib import Path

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
_TOTALS = ("total", "sum", "mean", "average")
_MISSING = re.compile(r"n/?a|#n/a|nan|null|[-–—?.]?")


def read_subject_sheet(path: Path) -> list[Subject] | None:
    """The subjects, or None if the file is some other kind of table."""
    container = container_of(path)
    if container == "edf":
        return None
    grids: Iterable[list[Row]] = (
        workbook_grids(path).values() if container == "workbook" else text_grids(read_text(path))
    )
    for rows in grids:
        for position, row in enumerate(rows[:30]):
            if fields := _fields(row):
                return _subjects(row, fields, rows[position + 1 :])
    return None


def _fields(header: Row) -> dict[str, int] | None:
    names = [re.sub(r"[\W_]", "", folded(cell)) for cell in header.cells]
    fields = {}
    for field, pattern in _HEADERS.items():
        matches = [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
        if matches:  # "subject" says more than a row's "id" beside it.
            fields[field] = min(matches, key=lambda index: names[index] == "id")
    if "code" not in fields or len(names) < 2 or any(number(cell) is not None for cell in header.cells):
        return None
    roles = {role_named(cell) for cell in header.cells}
    if len(fields) > 1:  # A long table of epochs may carry each subject's group on every row.
        return None if "stage" in roles and roles & {"epoch", "onset"} else fields
    named_in_full = names[fields["code"]] not in ("id", "code") and not header.cell(fields["code"]).endswith(
        ":"
    )
    return (
        fields
        if named_in_full and not roles & {"onset", "stage", "epoch", "event"} and len(names) > 2
        else None
    )


def _subjects(header: Row, fields: dict[str, int], rows: list[Row]) -> list[Subject]:
    others = {index: name for index, name in enumerate(header.cells) if name and index not in fields.values()}
    if len(set(others.values())) < len(others):
        raise InputError(f"Two columns of the subject sheet have the same name, on line {header.line}.")
    subjects: dict[str, Subject] = {}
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
        values = {field: _value(row.cell(index)) for field, index in fields.items()}
        code, group, sex = row.cell(fields["code"]), values.get("group", ""), values.get("sex", "")
        if not code or max(map(len, (code, group, sex))) > MAX_CODE_LENGTH:
            raise InputError(
                f"Line {row.line} needs a subject code, and no code, group or sex over {MAX_CODE_LENGTH} "
                "letters."
            )
        subject = Subject(
            code=code,
            group=group,
            age=_age(values.get("age", ""), row.line),
            sex=sex,
            columns={name: value for index, name in others.items() if (value := _value(row.cell(index)))},
        )
        if subjects.setdefault(code, subject) != subject:
            raise InputError(f"Line {row.line} describes {quoted(code)} a second time, and differently.")
    if not subjects:
        raise InputError("The subject sheet has headings and no subjects.")
    return _with_one_spelling_of_each_group(list(subjects.values()))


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
