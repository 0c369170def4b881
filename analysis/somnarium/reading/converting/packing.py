"""Write samples as a packed file, in the narrowest type that loses nothing of them."""

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from somnarium.basics.words import listed
from somnarium.reading.recordings.packed import Description, SampleType, write_description

# Consecutive blocks of whole records, each with an array of stored values for every signal.
Blocks = Callable[[], Iterable[Sequence[NDArray[Any]]]]
BLOCK_SAMPLES, _MOST_MARKS = 2**22, 10_000
MISSING = "Artefact: samples missing"


class _TooNarrowError(Exception):
    pass


def pack(
    description: Description,
    blocks: Blocks,
    originals: Iterable[tuple[str, Iterable[bytes]]],
    target: Path,
    *,
    may_be_double: bool,
) -> None:
    """Unless the source `may_be_double`, more digits than single precision has are only its scaling's."""
    sample_types: list[SampleType] = ["<i2", "<i4", "<f4", "<f8"]
    with target.open("wb") as file:
        for sample_type in sample_types:
            is_last = sample_type == ("<f8" if may_be_double else "<f4")
            try:
                written = _write(
                    file, description.model_copy(update={"sample_type": sample_type}), blocks, is_last
                )
                break
            except _TooNarrowError:
                continue
        file.seek(written.first_bytes[-1])
        sizes = [(name, sum(map(file.write, content))) for name, content in originals]
        write_description(file, written.model_copy(update={"originals": sizes}))


def _write(file: IO[bytes], description: Description, blocks: Blocks, is_last: bool) -> Description:
    signals, kind = description.signals, np.dtype(description.sample_type)
    places, written, peaks = description.first_bytes, [0] * len(signals), [0.0] * len(signals)
    holes: list[tuple[int, int, int]] = []
    for block in blocks():
        for number, values in enumerate(block):
            if not (is_known := np.isfinite(values)).all():
                edges = np.flatnonzero(np.diff(~is_known, prepend=False, append=False)) + written[number]
                holes += [
                    (number, first, stop) for first, stop in edges.reshape(-1, 2)[:_MOST_MARKS].tolist()
                ]
                del holes[_MOST_MARKS:]
                values = np.where(is_known, values, 0)
            with np.errstate(invalid="ignore", over="ignore"):
                stored = (np.rint(values) if kind.kind == "i" else values).astype(kind)
            if not is_last and not (np.abs(stored - values) <= 1e-12 * np.abs(values)).all():
                raise _TooNarrowError
            _write_at(file, stored.tobytes(), places[number] + written[number] * kind.itemsize)
            written[number] += len(values)
            peaks[number] = max(peaks[number], -float(stored.min()), float(stored.max()))
    signals = [own.model_copy(update={"peak": peak}) for own, peak in zip(signals, peaks, strict=True)]
    return _with_holes_marked(description.model_copy(update={"signals": signals}), holes)


def _write_at(file: IO[bytes], data: bytes, place: int) -> None:
    while data:
        n_written = os.pwrite(file.fileno(), data, place)
        data, place = data[n_written:], place + n_written


def _with_holes_marked(description: Description, holes: list[tuple[int, int, int]]) -> Description:
    """Only formats of one rate and without gaps can lack samples."""
    if not holes:
        return description
    sample_s, labels = (
        description.record_s[0] / description.record_s[1],
        [own.label for own in description.signals],
    )
    marks = [(a * sample_s, (b - a) * sample_s, f"{MISSING}@@{labels[number]}") for number, a, b in holes]
    which = f"the first {_MOST_MARKS:,} places" if len(holes) == _MOST_MARKS else "those places"
    warning = (
        f"Some samples of {listed(dict.fromkeys(labels[number] for number, _, _ in holes), most=6)} are not "
        f"numbers. They are read as 0, and {which} are marked as artefacts."
    )
    return description.model_copy(
        update={"annotations": description.annotations + marks, "warnings": [*description.warnings, warning]}
    )
