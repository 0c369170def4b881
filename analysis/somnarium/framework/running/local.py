"""Run a whole analysis on this machine, without a server."""

import multiprocessing
import os
import pickle
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.progress import progress
from somnarium.basics.words import quoted
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, P, Part, Result
from somnarium.framework.inputs.sources import Source, with_subjects_reconciled
from somnarium.framework.parameters import Parameters
from somnarium.framework.running import steps


def run_locally(
    analysis: Analysis[P], parameters: P, sources: Sequence[Source], *, jobs: int = 1
) -> Result[P]:
    by_name: dict[str, Source] = {}
    for source in with_subjects_reconciled(sources):
        if by_name.setdefault(source.name, source) is not source:
            raise InputError(
                f"Two recordings are called {quoted(source.name)}. Rename one, so that tables tell them "
                "apart."
            )
    if (analysis.needs == "nothing") == bool(sources):
        raise InputError(
            f"{analysis.name} takes no recording." if sources else "Give at least one recording."
        )

    def run_all(step: steps.PartStep, parts: Sequence[Part]) -> Iterator[steps.Outcome]:
        work = [(by_name.get(part.recording or ""), part) for part in parts]
        if work and step == "compute":
            analysis.warm_up()
        return _mapped(partial(_outcome, analysis, parameters, step), work, jobs, step)

    # One BLAS thread, as on the site's workers: sums then come out the same to the last digit.
    with threadpool_limits(1):
        shelf = _Shelf(analysis.details)
        shelf.extend(run_all("prepare", [Part(name) for name in by_name]))
        shelf.extend(run_all("compute", steps.plan(analysis, parameters, by_name, shelf.outcomes())))
        tables = steps.combine(analysis, parameters, by_name, shelf.outcomes(), shelf.detail)
    return Result(parameters, by_name, tables, shelf.detail)


class _Shelf:
    """Outcomes in a temporary file. Among the parts' large arrays they would pin many times their size."""

    def __init__(self, details: frozenset[str]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (It lives as long as the result.)
        self._details = details
        # Each outcome without its tables, and where each of those lies in the file.
        self._places: list[tuple[steps.Outcome, dict[str, tuple[int, int]]]] = []
        weakref.finalize(self, self._file.close)

    def extend(self, outcomes: Iterable[steps.Outcome]) -> None:
        for outcome in outcomes:
            places = {name: self._write(frame) for name, frame in outcome.tables.items()}
            self._places.append((replace(outcome, tables={}), places))

    def outcomes(self) -> list[steps.Outcome]:
        """Without the details."""
        return [
            replace(
                own,
                tables={name: self._read(*at) for name, at in places.items() if name not in self._details},
            )
            for own, places in self._places
        ]

    def detail(self, name: str, recording: str) -> pd.DataFrame:
        own = [places for outcome, places in self._places if outcome.part.recording == recording]
        return concatenate_tables([self._read(*places[name]) for places in own if name in places])

    def _write(self, frame: pd.DataFrame) -> tuple[int, int]:
        start, size = self._file.tell(), self._file.write(pickle.dumps(frame))
        self._file.flush()
        return start, size

    def _read(self, start: int, size: int) -> pd.DataFrame:
        return pickle.loads(os.pread(self._file.fileno(), size, start))


_Work = tuple[Source | None, Part]


def _outcome(
    analysis: Analysis[Any], parameters: Parameters, step: steps.PartStep, work: _Work
) -> steps.Outcome:
    source, part = work
    try:
        with threadpool_limits(1):
            return steps.Outcome(step, part, steps.run_part(analysis, parameters, step, source, part))
    except InputError as error:
        return steps.Outcome(step, part, error=str(error))


def _mapped(
    function: Callable[[_Work], steps.Outcome], work: list[_Work], jobs: int, title: str
) -> Iterator[steps.Outcome]:
    with ExitStack() as stack:
        if min(jobs, len(work)) > 1:
            # A fork inherits the loaded libraries and kernels, which saves seconds. It is safe on Linux only.
            context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
            pool = ProcessPoolExecutor(min(jobs, len(work)), mp_context=context)
            stack.callback(pool.shutdown, cancel_futures=True)
            outcomes = pool.map(function, work)
        else:
            outcomes = map(function, work)
        yield from progress(outcomes, title.capitalize(), "part", len(work))
