"""`somnarium analyze`: run an analysis on files or a folder, and write its tables and report."""

import argparse
import shlex
import sys
from typing import Any

from somnarium.analyses import analysis_named
from somnarium.basics.words import counted, printable, quoted
from somnarium.errors import InputError
from somnarium.framework.reporting.notebook import note_lines
from somnarium.scripting.objects import ScoringOptions
from somnarium.scripting.output import check_writable
from somnarium.scripting.results import MANIFEST
from somnarium.scripting.running import checked_parameters, find_nights, folder_among, run_on


def run(arguments: argparse.Namespace) -> None:
    analysis = analysis_named(arguments.analysis)
    parameters = checked_parameters(analysis, _settings(arguments))
    check_writable(arguments.out)
    folder = folder_among(arguments.recordings)
    if folder and folder.resolve() == arguments.out.resolve():
        raise InputError("--out is the folder of the recordings. Give another, such as one inside it.")
    nights = find_nights(
        analysis,
        arguments.recordings,
        arguments.scoring or None,
        arguments.events or None,
        arguments.manifest,
        ScoringOptions(codes=arguments.codes, epoch_s=arguments.epoch, stage_column=arguments.stage_column),
        join=arguments.join,
    )
    for line in nights.pairing:
        print(printable(line), flush=True)
    results = run_on(analysis, parameters, nights, jobs=arguments.jobs, warn=_warn)
    if leftovers := results.leftovers_in(arguments.out, arguments.manifest):
        _warn(leftovers)
    results.write(arguments.out)

    print(printable(results.finding), *note_lines(results.notes), sep="\n")
    tables = counted(len(results.tables), "table")
    print(printable(f"Wrote report.html, methods.txt and {tables}, also as tables.xlsx, to {arguments.out}"))
    if folder:
        print(printable(f"To repeat it with this pairing: {_repeating_line(arguments)}"))
    if results.shortfall:
        raise InputError(results.shortfall)


def _warn(text: str) -> None:
    print(printable(f"Warning: {text}"), file=sys.stderr)


def _settings(arguments: argparse.Namespace) -> dict[str, Any]:
    settings: dict[str, Any] = {} if arguments.channels is None else {"channels": arguments.channels}
    for setting in arguments.set:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set is given {quoted(setting)}; expected NAME=VALUE.")
        settings[name.strip()] = value.strip()
    return settings


def _repeating_line(arguments: argparse.Namespace) -> str:
    words = ["somnarium", "analyze", arguments.analysis, "--manifest", str(arguments.out / MANIFEST)]
    for name, value in _settings(arguments).items():
        words += ["--set", f"{name}={value}"]
    return shlex.join([*words, "--out", str(arguments.out)])
