"""What finished runs, and the check of the night, have to say about a recording in the viewer."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from django.db.models import Case, When

from somnarium import Event
from somnarium.analyses import ANALYSES
from somnarium.errors import InputError
from somnarium.framework.analysis import Analysis, Curve, Result
from somnarium.framework.inputs.night_checks import fault_title, faults_of
from somnarium.framework.inputs.signal_survey import surveyed_channels
from somnarium.methods.artefacts.outliers import ARTEFACTS
from somnarium.pages.blocks import Block, Figure, Table
from somnarium_web.archive.models import Recording
from somnarium_web.runs.models import Run, RunInput
from somnarium_web.work.jobs import State

_MOST_POINTS = 1500


class Overlays:
    """From each analysis its latest run on the recording, or else the `preferred` one, which leads."""

    def __init__(self, recording: Recording, preferred: int | None) -> None:
        inputs = RunInput.objects.filter(recording=recording, run__state=State.DONE, run__deleted_at=None)
        ordered = inputs.order_by(
            "run__analysis_name", Case(When(run=preferred or 0, then=0), default=1), "-run_id"
        )
        chosen = ordered.distinct("run__analysis_name")
        self._runs = list(
            chosen.filter(run__analysis_name__in=ANALYSES).values_list("run", "name", "run__started_at")
        )
        self._runs.sort(key=lambda own: own[0] != preferred)

    def detections(self) -> list[Event]:
        return [event for own in self._runs for event in _detections(*own)]

    def curve(self, from_s: float, to_s: float) -> dict[str, Any] | None:
        """The leading run's. Of many values, each stretch keeps its highest."""
        if not (curve := self._runs and _curve(*self._runs[0])):
            return None
        first, stop = np.searchsorted(curve.times_s, [from_s, to_s])
        near = slice(max(0, first - 1), stop + 1)
        times_s, values = curve.times_s[near], curve.values[near]
        starts = np.arange(0, len(values), len(values) // _MOST_POINTS + 1)
        return {
            "title": curve.title,
            "threshold": curve.threshold,
            "top": max(2 * curve.threshold, float(curve.values.max())),
            "times_s": times_s[starts].tolist(),
            "values": np.maximum.reduceat(values, starts).round(4).tolist(),
        }

    def beside_traces(self, at_s: float) -> Iterator[Block]:
        for pk, name, _ in self._runs:
            run = Run.objects.get(pk=pk)
            blocks: Sequence[Block] = run.ask(partial(_beside_traces, name, at_s), (), only=name)
            for block in blocks:
                if isinstance(block, Figure):  # The column has no room to spare.
                    block.figure.update_layout(margin={"l": 10, "r": 10, "b": 10})
                yield (
                    replace(block, title=f"{block.title} (run {pk})")
                    if isinstance(block, Figure | Table)
                    else block
                )


def found_artefacts(recording: Recording) -> list[dict[str, Any]]:
    """Those that a person has overruled too, since the viewer can undo that without asking again."""
    source = recording.source()
    events = [event for event in source.events if event.kind != "no_artefact"]
    if not (night := recording.surveyed_night(source.model_copy(update={"events": events}))):
        return []
    try:
        faults = {own.name: faults_of(night, own.name) for own in surveyed_channels(night.recording)}
    except (InputError, OSError):  # The traces say why the file cannot be read.
        return []
    return [
        {
            "onset_s": epoch * night.epoch_s,
            "duration_s": night.epoch_s,
            "label": fault_title(fault),
            "on": [name],
        }
        for name, epochs in faults.items()
        for epoch, fault in epochs.items()
        if fault in (*ARTEFACTS, "saturated", "clipped")
    ]


def _beside_traces(name: str, at_s: float, analysis: Analysis[Any], result: Result[Any]) -> Sequence[Block]:
    blocks: list[Block] = []
    with suppress(InputError):  # It has nothing more for this moment, as in a gap.
        blocks.extend(analysis.beside_traces(result, name, at_s))
    return blocks


@lru_cache(maxsize=32)
def _detections(run_id: int, name: str, started_at: object) -> Sequence[Event]:
    """A result never changes. The time tells apart two runs of one number, as after a restore."""
    run = Run.objects.get(pk=run_id)
    return run.ask(lambda analysis, result: analysis.detections(result, name), (), only=name)


@lru_cache(maxsize=4)
def _curve(run_id: int, name: str, started_at: object) -> Curve | None:
    run = Run.objects.get(pk=run_id)
    return run.ask(lambda analysis, result: analysis.beneath_traces(result, name), None, only=name)
