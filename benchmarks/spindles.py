"""Spindles of DREAMS excerpts 1–6 against the union of two experts' marks, beside YASA and Luna.

Any overlap is a match. Luna needs `uv sync --group benchmarks`.
"""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.files import write_repeated
from benchmarks.sleep import SLEEP, dreams, run
from somnarium.basics.arrays import Floats
from somnarium.framework.inputs.night import Night

EXCERPTS = range(1, 7)
CORES, EDGES = (2.5, 3, 3.5, 4, 4.5), (1, 1.5, 2)
# The first expert's marks end here.
_BOTH_MARKED_S = 990


def channel_of(number: int) -> str:
    return "C3-A1" if number in (1, 3) else "CZ-A1"


def marks_of(expert: int, number: int) -> Floats:
    """(spindles, start and stop)."""
    path = SLEEP / f"dreams-spindles/Visual_scoring{expert}_excerpt{number}.txt"
    return np.loadtxt(path, skiprows=1).cumsum(axis=1)


def expert_spindles(number: int) -> Floats:
    union: list[list[float]] = []
    for start_s, stop_s in sorted([*marks_of(1, number).tolist(), *marks_of(2, number).tolist()]):
        if union and start_s < union[-1][1]:
            union[-1][1] = max(union[-1][1], stop_s)
        else:
            union.append([start_s, stop_s])
    return np.array(union)


def tally(found: Floats, marks: Floats) -> list[int]:
    """How many of the found are right, and of how many; then the same of the marks."""
    overlap = (found[:, :1] < marks[:, 1]) & (found[:, 1:] > marks[:, 0])
    return [overlap.any(axis=1).sum(), len(found), overlap.any(axis=0).sum(), len(marks)]


def scores(tallies: Floats) -> tuple[float, float, float, float]:
    """Pooled precision, recall and F1, and the correlation of the excerpts' densities."""
    right, found, recalled, marked = tallies.sum(axis=0)
    precision, recall = right / found, recalled / marked
    correlation = np.corrcoef(tallies[:, 1], tallies[:, 3])[0, 1]
    return precision, recall, 2 * precision * recall / (precision + recall), correlation


def our_tallies(*, scored: bool, **settings: object) -> Floats:
    rows = []
    for number in EXCERPTS:
        sources = [dreams(number, scored=scored)]
        result = run("sleep-events", sources, channels=channel_of(number), tails_and_skew=False, **settings)
        spindles = result.tables["events"].query("kind == 'spindle'")[["onset_s", "duration_s"]]
        rows.append(tally(spindles.to_numpy().cumsum(axis=1), expert_spindles(number)))
    return np.array(rows)


def held_out(*, scored: bool) -> tuple[Floats, list[tuple[float, float]]]:
    """Each excerpt's tally at the multiples that suit the other five best, and those multiples."""
    grid = {
        (core, edge): our_tallies(scored=scored, preset="wavelet", core_multiple=core, edge_multiple=edge)
        for core, edge in product(CORES, EDGES)
    }
    chosen = [
        max(grid, key=lambda multiples: scores(np.delete(grid[multiples], row, axis=0))[2])
        for row in range(len(EXCERPTS))
    ]
    return np.array([grid[multiples][row] for row, multiples in enumerate(chosen)]), chosen


def luna_tallies(*, scored: bool) -> Floats:
    mask, rows = "MASK ifnot=N1,N2,N3 & RE & " if scored else "", []
    search = peers.luna(mask + "SPINDLES sig={0} fc=13.5 per-spindle")
    for number in EXCERPTS:
        night, channel = Night(dreams(number)), [channel_of(number)]
        rate_hz = night.recording.common_rate_hz(night.recording.recipes(channel), None)
        with tempfile.TemporaryDirectory() as folder:
            path = write_repeated(
                Path(folder) / "n.edf", night.recording.read(channel), ["C"], int(rate_hz), 1
            )
            path.with_suffix(".eannot").write_text("\n".join(night.stages) + "\n")
            spindles = search(path, path, 1)["SPINDLES", "CH_F_SPINDLE"]
        rows.append(tally(spindles[["START", "STOP"]].to_numpy(float), expert_spindles(number)))
    return np.array(rows)


def expert_tallies() -> Floats:
    """The first expert against the second, where both have marked."""
    pairs = ([marks_of(expert, number) for expert in (1, 2)] for number in EXCERPTS)
    return np.array([tally(*(marks[marks[:, 0] < _BOTH_MARKED_S] for marks in pair)) for pair in pairs])


def show(title: str, tallies: Floats) -> None:
    print("{}: precision {:.3f}, recall {:.3f}, F1 {:.3f}, density r {:.2f}".format(title, *scores(tallies)))


if __name__ == "__main__":
    show("One expert against the other", expert_tallies())
    for is_scored in (True, False):
        print("With the scoring" if is_scored else "Without the scoring")
        held_out_tallies, multiples = held_out(scored=is_scored)
        show(f"  wavelet, at {sorted(set(multiples))} chosen on the other excerpts", held_out_tallies)
        for preset in ("wavelet", "sensitive", "yasa"):
            show(f"  {preset}", our_tallies(scored=is_scored, preset=preset))
        show("  Luna", luna_tallies(scored=is_scored))
