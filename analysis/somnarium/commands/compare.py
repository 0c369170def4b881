"""`somnarium compare`: answer a question from the measures that analyses have written."""

import argparse
import sys
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from somnarium.basics.words import listed, printable, quoted
from somnarium.errors import InputError, about
from somnarium.framework.measures.table import MEASURES, OWN_COLUMNS, design_columns, unreserved
from somnarium.framework.parameters import describe_invalid
from somnarium.questions.files import FILES, Answered
from somnarium.questions.question import Question
from somnarium.reading.files.sniffing import container_of
from somnarium.reading.files.tables import numbers_in, read_table
from somnarium.reading.files.text import read_text_with_warnings
from somnarium.reading.folders.designs import Design, NightRows, as_the_sheet_says, proposed_designs
from somnarium.reading.folders.subject_sheets import Sheet, read_subject_sheet
from somnarium.scripting.output import check_writable, writing_to


def run(arguments: argparse.Namespace) -> None:
    question = _question(arguments)
    check_writable(arguments.out)
    measures = pd.concat(map(_measures_in, arguments.results), ignore_index=True)
    texts = [name for name in measures if name not in ("value", "main_channel")]
    measures = measures.fillna(dict.fromkeys(texts, ""))
    if "main_channel" in measures:
        measures["main_channel"] = ~measures["main_channel"].isin(["False", "FALSE", "0"])
    cautions: list[str] = []
    if arguments.subjects:
        measures = _with_sheet(measures, _sheet_in(arguments.subjects), cautions)
    if _files_stand_in_for_subjects(measures) and (twice := _repeated_subjects(measures)):
        cautions.append(
            f"Each recording counts as a subject of its own, but by their names {listed(twice, most=4)} have "
            "several. Give --subjects a sheet of the subjects."
        )
    answered = Answered.of(question, question.answer(measures, cautions))
    with writing_to(arguments.out):
        for name, (_, write) in FILES.items():
            (arguments.out / name).write_text(write(answered), encoding="utf-8")
        with (arguments.out / "report.html").open("w", encoding="utf-8") as file:
            file.writelines(answered.report("A question across nights").pieces())
    print(printable(answered.finding))
    for level, text in answered.answer.remarks[["level", "text"]].to_numpy():
        print(printable(f"{level.capitalize()}: {text}"))
    print(printable(f"Wrote {listed(['report.html', *FILES])} to {arguments.out}"))


def _question(arguments: argparse.Namespace) -> Question:
    nights = {}
    for choice in arguments.nights:
        column, equals, values = choice.partition("=")
        if not equals or not values.strip():
            raise InputError(f"--nights is given {quoted(choice)}; expected COLUMN=A,B.")
        nights[column.strip()] = [value.strip() for value in values.split(",")]
    names = ("effect", "covariates", "measures", "primary", "stages", "channels")
    try:
        return Question(nights=nights, **{name: getattr(arguments, name) for name in names})
    except ValidationError as error:
        raise InputError(describe_invalid(error)) from None


def _measures_in(path: Path) -> pd.DataFrame:
    if path.is_dir() and not (path := path / f"{MEASURES}.csv").is_file():
        raise InputError(
            f"{path.parent} has no {path.name}. Version 0.1.0 wrote none, and nor do itakura and simulation."
        )
    with about(str(path)):
        table = read_table(path)
        if "subject" not in table and "recording" in table:
            table["subject"] = table["recording"]
        if missing := [name for name in ("subject", "measure", "value") if name not in table]:
            raise InputError(f"There is no column {quoted(missing[0])}. There are {listed(table.columns)}.")
        return table.assign(value=numbers_in(table["value"]))


def _sheet_in(path: Path) -> Sheet:
    with about(path.name):
        if not (sheet := read_subject_sheet(path)):
            raise InputError(
                "This is no subject sheet; expected a column called subject, and others beside it."
            )
        doubts = read_text_with_warnings(path)[1] if container_of(path) == "text" else []
    for doubt in doubts:
        print(printable(f"Warning: {path.name}: {doubt}"), file=sys.stderr)
    return sheet


def _files_stand_in_for_subjects(measures: pd.DataFrame) -> bool:
    return "recording" in measures and bool((measures["recording"] == measures["subject"]).all())


def _repeated_subjects(measures: pd.DataFrame) -> list[str]:
    designs = proposed_designs([f"{name}.edf" for name in measures["recording"].unique()])
    subjects = pd.Series([design.subject for design in designs])
    return list(subjects[subjects.duplicated()].unique())


def _with_sheet(measures: pd.DataFrame, sheet: Sheet, cautions: list[str]) -> pd.DataFrame:
    """The sheet's filled cells replace the table's.

    Where files stand in for subjects, their names tell whose.
    """
    keys = [name for name in ("recording", "subject", "night", "condition") if name in measures]
    nights = measures[keys].drop_duplicates()
    known = nights.reindex(columns=["recording", "subject", "night", "condition"], fill_value="")
    subjects = {subject.code.casefold(): subject for subject in sheet.subjects}
    designs = [
        Design(subject, int(night) if night.isdecimal() else None, condition)
        for _, subject, night, condition in known.to_numpy()
    ]
    if _files_stand_in_for_subjects(measures):
        proposed = proposed_designs(
            [f"{name}.edf" for name in known["recording"]], [own.code for own in sheet.subjects]
        )
        designs = [
            given
            if given.subject.casefold() in subjects
            else Design(own.subject, given.night or own.night, given.condition or own.condition)
            for given, own in zip(designs, proposed, strict=True)
        ]
    rows, described, strangers = NightRows(sheet.nights), [], []
    matched = rows.match({k: ([name], designs[k]) for k, name in enumerate(known["recording"])})
    for number, design in enumerate(designs):
        row = matched.get(number)
        design = as_the_sheet_says(design, row)
        facts, columns = design._asdict(), row.columns if row else {}
        if subject := subjects.get(design.subject.casefold()):
            facts |= {"subject": subject.code, "group": subject.group, "age": subject.age, "sex": subject.sex}
            columns = rows.own_facts(subject).columns | columns
        elif subjects:
            strangers.append(design.subject)
        facts |= {unreserved(column): text for column, text in columns.items()}
        described.append({column: str(value) for column, value in facts.items() if value not in ("", None)})
    if strangers:
        cautions.append(f"The sheet has no row for {listed(dict.fromkeys(strangers), most=6)}.")
    if rows.unmatched:
        cautions.append(f"No night fits the sheet's rows for {listed(rows.unmatched, most=6)}.")
    from_sheet = pd.DataFrame(described, pd.MultiIndex.from_frame(nights)).reindex(
        pd.MultiIndex.from_frame(measures[keys])
    )
    filled = from_sheet.set_axis(measures.index).combine_first(
        measures[["subject", *design_columns(measures)]]
    )
    return measures[[name for name in measures if name in OWN_COLUMNS and name != "subject"]].join(
        filled.fillna("")
    )
