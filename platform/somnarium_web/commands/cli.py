"""The `somnarium` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from pathlib import Path
from typing import NoReturn

from somnarium.basics.words import printable
from somnarium.commands import add_commands, add_scoring_options, available_cores, positive
from somnarium.errors import InputError


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    # Read when NumPy loads. Work is spread over processes, and BLAS threads would fight them for the cores.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # The locale may lack the letters of a label or a name.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parse(sys.argv[1:] if argv is None else argv)
        import_module(arguments.module).run(arguments)
    except InputError as error:
        print(printable(f"somnarium: {error}"), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # As under `| head`.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    words = list(argv)
    if words[:1] == ["manage"]:  # All that follows, --help included, is Django's.
        return argparse.Namespace(module="somnarium_web.commands.manage", words=words[1:])
    # argparse would take the value in "--codes -1=UNSCORED,0=W" for a flag.
    while "--codes" in words[:-1]:
        at = words.index("--codes")
        words[at : at + 2] = [f"--codes={words[at + 1]}"]
    parser = _parser()
    # It also stops collecting recordings at the first option.
    arguments, rest = parser.parse_known_args(words)
    if rest and (not hasattr(arguments, "recordings") or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if rest:
        arguments.recordings += map(Path, rest)
    return arguments


def _parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _Parser(
        prog="somnarium", description="An archive and statistical workbench for sleep and epilepsy EEG."
    )
    parser.add_argument("--version", action="version", version=f"somnarium {metadata.version('somnarium')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    serve = commands.add_parser("serve", help="start the database, the queue, the workers and the site")
    serve.set_defaults(module="somnarium_web.commands.serve")
    _add_data_dir(serve)
    serve.add_argument("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    serve.add_argument("--port", type=int, default=8000, help="default: %(default)s")
    serve.add_argument(
        "--workers",
        metavar="N",
        type=lambda text: 0 if text == "0" else positive(text),
        default=min(8, available_cores()),
        help="with 0, analyses wait for `somnarium worker` (default: %(default)s)",
    )
    serve.add_argument("--no-sweeper", action="store_true", help="leave that to `somnarium sweeper`")
    serve.add_argument("--demo", action="store_true", help="make simulated studies, once, and analyse them")

    _add_take_store(serve)
    add_commands(commands)

    importing = commands.add_parser("import", help="bring a folder of recordings and scorings into a study")
    importing.set_defaults(module="somnarium_web.commands.import_folder")
    importing.add_argument("folder", metavar="FOLDER", type=Path, help="or a zip of one, or a study's export")
    importing.add_argument("--study", metavar="S", help="its name or number; a new name makes a study")
    importing.add_argument(
        "--user", metavar="NAME", help="who imports (default: the study's owner, or the administrator)"
    )
    importing.add_argument(
        "--dry-run", action="store_true", help="show how the files would pair, and change nothing"
    )
    importing.add_argument(
        "--join", action="store_true", help="make one recording of files that follow each other"
    )
    add_scoring_options(importing)
    _add_data_dir(importing)

    _add_operations(commands)
    commands.add_parser("manage", help="run one of Django's commands, such as changepassword")
    return parser


def _add_operations(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    def command(name: str, words: str, module: str | None = None) -> argparse.ArgumentParser:
        parser = commands.add_parser(name, help=words, description=words)
        parser.set_defaults(module=f"somnarium_web.commands.{module or name}", job=name)
        _add_data_dir(parser)
        return parser

    worker = command("worker", "compute for a site that runs elsewhere")
    worker.add_argument(
        "--workers", metavar="N", type=positive, default=available_cores(), help="default: %(default)s"
    )
    sweeper = command("sweeper", "queue again the work that a site's workers have lost", "worker")
    for own in (worker, sweeper):
        own.add_argument("--check", action="store_true", help="only ask whether one is alive on this machine")

    backup = command("backup", "copy the database and all new files, while the site runs")
    backup.add_argument("folder", metavar="FOLDER", type=Path)
    backup.add_argument("--keep", metavar="N", type=positive, help="then remove all but the last N snapshots")

    restore = command("restore", "bring a backup back, with the site stopped")
    restore.add_argument("folder", metavar="FOLDER", type=Path, help="a backup, or one of its snapshots")
    restore.add_argument("--replace", action="store_true", help="even if there is a site here already")

    _add_take_store(restore)
    verify = command("verify", "check every stored file against its checksum").add_mutually_exclusive_group()
    verify.add_argument("--backup", metavar="FOLDER", type=Path, help="check this backup instead")
    verify.add_argument("--mend-from", metavar="FOLDER", type=Path, help="replace bad files from this backup")


def _add_take_store(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--take-store", action="store_true", help="make the store this site's, even if it was another's"
    )


def _add_data_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--data-dir", metavar="D", type=Path, help="default: $SOMNARIUM_DATA_DIR, or ~/.local/share/somnarium"
    )
