"""`somnarium analyze`: run an analysis on files, and write its tables and report."""

import argparse
import sys
from pathlib import Path
from typing import Any

from somnarium.analyses import analysis_named
from somnarium.basics.words import counted, listed, printable, quoted
from somnarium.commands.output import check_writable, writing_to
from somnarium.errors import InputError, about
from somnarium.framework.analysis import Result, exported
from somnarium.framework.local import run_locally
from somnarium.framework.manifest import Entry, Manifest, ScoringEntry
from somnarium.framework.notes import grouped_notes
from somnarium.framework.report import Report
from somnarium.framework.steps import NOTES
from somnarium.framework.trained import TrainedModel
from somnarium.pages.workbook import write_xlsx
from somnarium.reading.files.spreadsheets import write_csv
from somnarium.reading.folders.names import partner_of
from somnarium.reading.scorings.events import recording_name
from somnarium.reading.scorings.reading import read_timelines


def run(arguments: argparse.Namespace) -> None:
    analysis = analysis_named(arguments.analysis)
    parameters = analysis.parameters.checked(_settings(arguments))
    sources = []
    for entry in _entries(arguments):
        source, warnings = entry.source(arguments.manifest.parent if arguments.manifest else Path())
        sources.append(source)
        for warning in warnings:
            print(printable(f"Warning: {warning}"), file=sys.stderr)
    check_writable(arguments.out)
    result = run_locally(analysis, parameters, sources, jobs=arguments.jobs)
    report = Report.of(analysis, result)
    _warn_of_earlier_files(result, arguments.out)
    _write(result, report, arguments.out)

    print(printable(report.finding))
    notes = result.tables[NOTES]
    for level, recording, text in grouped_notes(notes):
        print(printable(f"{level.capitalize()}: {recording + ': ' if recording else ''}{text}"))
    print(
        printable(
            f"Wrote report.html, methods.txt and {counted(len(result.exported), 'table')}, also as "
            f"tables.xlsx, to {arguments.out}"
        )
    )
    if len(failed := notes[notes["level"] == "failed"]):
        first = failed.iloc[0]
        raise InputError(
            f"{counted(len(failed), 'part')} failed, and the results hold only the rest. "
            f"{first['recording']}: {first['text']}"
        )


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    settings: dict[str, Any] = {} if arguments.channels is None else {"channels": arguments.channels}
    for setting in arguments.set:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set is given {quoted(setting)}; expected NAME=VALUE.")
        settings[name.strip()] = value.strip()
    if settings.get("model"):
        settings["model"] = TrainedModel.read(Path(settings["model"]))
    return settings


def _entries(arguments: argparse.Namespace) -> list[Entry]:
    """The recordings named on the command line, or else the manifest's, or else the scorings alone."""
    manifest = Manifest.read(arguments.manifest) if arguments.manifest else None
    entries = []
    for path in arguments.recordings:
        name = recording_name(path.name)
        known = manifest.entry(name) if manifest else Entry(name=name)
        entries.append(known.model_copy(update={"file": str(path.absolute())}))
    if not entries:
        entries = (
            manifest.recordings
            if manifest
            else [Entry(name=recording_name(path.name)) for path in arguments.scoring]
        )

    # One list, such as a CHB-MIT summary, may cover all the recordings.
    event_files = arguments.events * len(entries) if len(arguments.events) == 1 else arguments.events
    for flag, files in [("--scoring", arguments.scoring), ("--events", event_files)]:
        if files and len(files) != len(entries):
            raise InputError(
                f"{flag} is given {counted(len(files), 'time')} for {counted(len(entries), 'recording')}. "
                "They pair in order, so give one for each."
            )
    if len(arguments.events) == 1 < len(entries) and not _names_its_recordings(arguments.events[0]):
        raise InputError(
            f"--events is given once for {len(entries)} recordings. They pair in order, so give one for each."
        )
    options = {"codes": arguments.codes, "epoch_s": arguments.epoch, "stage_column": arguments.stage_column}
    for index, path in enumerate(arguments.scoring):
        named_after = partner_of(path.name, {entry.name: f"{entry.name}.edf" for entry in entries})
        if named_after not in (None, entries[index].name):
            print(
                printable(
                    f"Warning: {path.name} is named after {named_after}, and its place pairs it with "
                    f"{entries[index].name}."
                ),
                file=sys.stderr,
            )
        offsets = [scoring.offset_s for scoring in entries[index].scorings or [] if scoring.file]
        scoring = ScoringEntry(file=str(path.absolute()), offset_s=next(iter(offsets), None), **options)
        entries[index] = entries[index].model_copy(update={"scorings": [scoring]})
    for index, path in enumerate(event_files):
        entries[index] = entries[index].model_copy(
            update={"event_files": [str(path.absolute())], "event_column": arguments.stage_column}
        )
    return [_with_defaults(entry, options) for entry in entries]


def _names_its_recordings(path: Path) -> bool:
    with about(path.name):
        return len(next(iter(read_timelines(path).values())).recordings) > 1


def _with_defaults(entry: Entry, options: dict[str, Any]) -> Entry:
    """--codes and its kin also serve the manifest's scoring files, where those set none of their own."""
    if entry.scorings is None:
        return entry
    scorings = [
        s.model_copy(update={k: getattr(s, k) or v for k, v in options.items()}) for s in entry.scorings
    ]
    return entry.model_copy(update={"scorings": scorings})


def _warn_of_earlier_files(result: Result[Any], folder: Path) -> None:
    """They would pass for this run's. They are the user's, and so are not removed."""
    own = {f"{name}.csv" for name in result.exported} | ({"model.json"} if result.model else set())
    found = {path.name for pattern in ("*.csv", "model.json") for path in folder.glob(pattern)}
    if (folder / "report.html").exists() and (others := sorted(found - own)):
        text = f"Warning: {folder} held an earlier run. Not from this one: {listed(others)}."
        print(printable(text), file=sys.stderr)


def _write(result: Result[Any], report: Report, folder: Path) -> None:
    with writing_to(folder):
        for name, table in exported(result.tables).items():
            write_csv(table, folder / f"{name}.csv")
        write_xlsx(exported(result.tables), folder / "tables.xlsx")
        (folder / "methods.txt").write_text(f"{report.methods}\n", encoding="utf-8")
        if model := result.model:
            (folder / "model.json").write_text(model.without_subjects().model_dump_json(), encoding="utf-8")
        with (folder / "report.html").open("w", encoding="utf-8") as file:
            file.writelines(report.pieces())
