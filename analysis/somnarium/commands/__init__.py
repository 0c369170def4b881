"""The commands that need no server. Arguments are declared here, so that `--help` imports nothing heavy."""

import argparse
import os
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    Commands = argparse._SubParsersAction[argparse.ArgumentParser]

# Read when Arrow loads. Its own allocator would keep what pandas frees, beside what NumPy's keeps.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


class _AnalysisHelp(argparse.Action):
    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        option_string: str | None = None,
    ) -> None:
        text = parser.format_help()
        if namespace.analysis:
            describing = import_module("somnarium.commands.parameters_help")
            text += f"\n{describing.parameters_help(namespace.analysis)}\n"
        print(text, end="")
        parser.exit()


def add_commands(commands: "Commands") -> None:
    """Each command names the module whose `run(arguments)` carries it out."""
    inspect = commands.add_parser("inspect", help="describe a recording, a scoring or an event list")
    inspect.set_defaults(module="somnarium.commands.inspect")
    inspect.add_argument("file", metavar="FILE", type=Path)
    inspect.add_argument("--json", action="store_true", help="print JSON")
    add_scoring_options(inspect)

    analyze = commands.add_parser("analyze", help="run an analysis without a server", add_help=False)
    analyze.add_argument(
        "-h",
        "--help",
        action=_AnalysisHelp,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show this; after ANALYSIS, also its parameters",
    )
    analyze.set_defaults(module="somnarium.commands.analyze")
    analyze.add_argument("analysis", metavar="ANALYSIS", help="such as distributions")
    analyze.add_argument(
        "recordings",
        metavar="RECORDING",
        type=Path,
        nargs="*",
        help="or one folder, whose recordings, scorings and sheet are paired as in an upload",
    )
    repeated = {"--scoring": "a scoring", "--events": "an event list"}
    for flag, what in repeated.items():
        analyze.add_argument(
            flag,
            metavar="F",
            type=Path,
            action="append",
            default=[],
            help=f"{what}, one for each recording in order",
        )
    analyze.add_argument(
        "--manifest", metavar="FILE", type=Path, help="subjects, groups, montages and offsets"
    )
    analyze.add_argument("--channels", metavar="A,B", help="default: all of the kind that the analysis needs")
    analyze.add_argument(
        "--set", metavar="NAME=VALUE", action="append", default=[], help="a parameter of the analysis"
    )
    analyze.add_argument(
        "--jobs",
        metavar="N",
        type=positive,
        default=available_cores(),
        help="processes (default: %(default)s)",
    )
    analyze.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="for one CSV a table, and report.html"
    )
    analyze.add_argument(
        "--join", action="store_true", help="make one night of a folder's files that follow each other"
    )
    add_scoring_options(analyze)
    _add_compare(commands)


def _add_compare(commands: "Commands") -> None:
    compare = commands.add_parser("compare", help="test groups, conditions or slopes in nights' measures")
    compare.set_defaults(module="somnarium.commands.compare")
    compare.add_argument(
        "results",
        metavar="RESULTS",
        type=Path,
        nargs="+",
        help="folders that analyze wrote, or CSV files of measures",
    )
    compare.add_argument(
        "--effect", required=True, help="a column, or two joined by *, such as 'group*condition'"
    )
    lists = {
        "--covariates": "columns to adjust for",
        "--measures": "default: all",
        "--primary": "the measures that the finding draws on",
        "--stages": "default: all",
        "--channels": "or main, for each night's main one (default: all)",
    }
    for flag, words in lists.items():
        compare.add_argument(flag, metavar="A,B", type=_comma_separated, default=[], help=words)
    compare.add_argument(
        "--nights",
        metavar="COLUMN=A,B",
        action="append",
        default=[],
        help="take only the nights with one of these",
    )
    compare.add_argument(
        "--subjects", metavar="SHEET", type=Path, help="with a row for each subject or night"
    )
    compare.add_argument(
        "--out", metavar="DIR", type=Path, required=True, help="for estimates.csv and report.html"
    )


def _comma_separated(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def add_scoring_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--codes", metavar="0=W,1=N1,...", help="what a scoring's bare numbers mean")
    parser.add_argument(
        "--epoch", metavar="S", type=float, help="a scoring's epoch length, where it gives none"
    )
    parser.add_argument(
        "--stage-column", metavar="NAME", help="which of a scoring's columns or scorers to read"
    )


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def positive(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= 1024:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 1024")
    return int(text)
