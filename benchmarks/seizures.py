"""The seizure index on simulated EEG of 19 channels at 500 Hz: speed by CPU time on one core, and memory."""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks.files import write_repeated
from benchmarks.measuring import SHARED, machine, measured_command
from benchmarks.plain_em import plain_em
from somnarium.analyses import ANALYSES
from somnarium.basics.arrays import Floats
from somnarium.framework.inputs.manifest import Entry
from somnarium.framework.running.local import run_locally
from somnarium.methods.seizures.bank import BandFilter
from somnarium.simulated.epilepsy import LABELS, simulate_seizure

RATE_HZ, SECONDS, WINDOW_S = 500, 300, 15
ANALYSIS = ANALYSES["seizures"]
SETTINGS = {
    "index and RMS": {"bic": False, "entropy": False},
    "with BIC": {"entropy": False},
    "with BIC and entropy": {},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="leave out the runs on 1 and 12 hours")
    short = parser.parse_args().short
    print(machine())
    ANALYSIS.warm_up()
    samples = simulate_seizure(SECONDS, 150, 40, muscle_at_s=60, rate_hz=RATE_HZ)
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        path, plain_s = write_repeated(Path(scratch) / "eeg.edf", samples, LABELS, RATE_HZ, 1), plain(samples)
        print(f"Plain EM from a cold start: {1 / plain_s:.2f} times real time")
        for title, settings in SETTINGS.items():
            spent_s = cpu_for_a_window([path], settings)
            print(f"{title}: {1 / spent_s:.0f} times real time, {plain_s / spent_s:.0f} times plain EM")
        if real := sorted((SHARED / "data" / "seizure").glob("siena_*.edf")):
            spent_s = cpu_for_a_window(real, SETTINGS["index and RMS"])
            print(
                f"index and RMS on {len(real)} Siena files of 17 channels: {1 / spent_s:.0f} times real time"
            )
        for hours in () if short else (1, 12):
            write_repeated(path, samples, LABELS, RATE_HZ, hours * 3600 // SECONDS)
            _, cpu_s, megabytes = command(path)
            print(f"{hours} h, whole command: {hours * 3600 / cpu_s:.0f} times real time, {megabytes:.0f} MB")


def plain(samples: Floats) -> float:
    """The CPU seconds of one window's five fits, from four windows. It stops far sooner than our fit does."""
    firsts, spent_s = range(20 * RATE_HZ, len(samples) - WINDOW_S * RATE_HZ, 70 * RATE_HZ), 0.0
    for edges in ANALYSIS.parameters().edges_hz.values():
        band, began = BandFilter(*edges, RATE_HZ, causal=False)(samples), time.process_time()
        for first in firsts:
            plain_em(band[first : first + WINDOW_S * RATE_HZ], tolerance=1e-5)
        spent_s += time.process_time() - began
    return spent_s / len(firsts)


def cpu_for_a_window(paths: list[Path], settings: dict[str, bool]) -> float:
    """From the file to the result's tables. A window stands for a second."""
    sources = [Entry(name=path.stem, file=str(path)).source(path.parent)[0] for path in paths]
    began = time.process_time()
    result = run_locally(ANALYSIS, ANALYSIS.parameters(**settings), sources)
    return (time.process_time() - began) / len(result.tables["windows"])


def command(path: Path) -> tuple[float, float, float]:
    """With a marked seizure, so that the statistics run too, and with all exports and the report."""
    (events := path.with_name("events.csv")).write_text("onset,duration,label\n150,40,seizure\n")
    options = ["--events", events, "--set", "bic=false", "--set", "entropy=false", "--jobs", 1]
    program = Path(sys.executable).with_name("somnarium")
    return measured_command(program, "analyze", "seizures", path, *options, "--out", path.with_name("out"))


if __name__ == "__main__":
    main()
