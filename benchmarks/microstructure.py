"""Waves and the summary of a simulated night at 256 Hz beside YASA and Luna, and memory at 256 channels.

Each figure is the CPU time of a fresh process with one thread, imports included. It needs
`uv sync --group benchmarks`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.files import write_repeated
from benchmarks.measuring import machine, measured_command
from somnarium.analyses import ANALYSES
from somnarium.simulated.night import LABELS, simulate_night

RATE_HZ = 256


def write_night(folder: Path, n_channels: int, hours: int) -> tuple[Path, Path]:
    """One simulated hour, repeated. Further channels are the first six again, each a little later."""
    hour = simulate_night(120, rate_hz=RATE_HZ)
    first_six = hour.samples[:, :6].astype(np.float32)
    samples = np.array([np.roll(first_six[:, k % 6], k // 6) for k in range(n_channels)]).T
    labels = [*LABELS[:6], *(f"EEG X{k}" for k in range(6, n_channels))]
    for suffix in (".txt", ".eannot"):
        (folder / "stages").with_suffix(suffix).write_text("\n".join(hour.stages * hours) + "\n")
    return write_repeated(folder / "night.edf", samples, labels, RATE_HZ, hours), folder / "stages.txt"


def command(work: str, night: tuple[Path, Path], n_channels: int) -> list[str]:
    return [sys.executable, "-m", "benchmarks.peers", work, *map(str, night), str(n_channels)]


def cpu_s(work: str, night: tuple[Path, Path], n_channels: int) -> tuple[float, float]:
    """Of the imports, and of the work."""
    imports_s, work_s = subprocess.check_output(command(work, night, n_channels)).split()[-2:]
    return float(imports_s), float(work_s)


def waves(folder: Path, hours: int) -> None:
    """YASA is timed on six channels and Luna on one. Their work, without imports, is scaled from there."""
    night, timed_on = write_night(folder, 6, hours), {"yasa-waves": 6, "luna-waves": 1}
    timed = {work: cpu_s(work, night, n_channels) for work, n_channels in timed_on.items()}
    for n_channels, works in ((6, ["our-waves", "our-waves-alone"]), (64, ["our-waves"])):
        night = write_night(folder, n_channels, hours)
        peers = {
            work: imports_s + work_s * n_channels / timed_on[work]
            for work, (imports_s, work_s) in timed.items()
        }
        print(f"{n_channels} channels:", ", ".join(f"{work} {s:.1f} s" for work, s in peers.items()))
        for work in works:
            ours_s = sum(cpu_s(work, night, n_channels))
            print(f"  {work} {ours_s:.1f} s, {min(peers.values()) / ours_s:.1f} times as fast", flush=True)


def summary(folder: Path, hours: int) -> None:
    night = write_night(folder, 6, hours)
    (imports_s, work_s), luna_s = cpu_s("our-summary", night, 6), sum(cpu_s("luna-summary", night, 6))
    print(
        f"Summary of 6 channels: {imports_s + work_s:.1f} s, of which imports {imports_s:.1f} s; Luna "
        f"{luna_s:.1f} s; {luna_s / (imports_s + work_s):.2f} times as fast"
    )


def memory(folder: Path, hours: int) -> None:
    night = write_night(folder, 256, hours)
    for work in ("our-waves", "our-summary"):
        _, seconds, megabytes = measured_command(*command(work, night, 256))
        print(f"256 channels, {work}: {megabytes:.0f} MB, {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (waves, summary, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, help="by default waves and summary, since memory is slow")
    parser.add_argument("--hours", type=int, default=8)
    arguments = parser.parse_args()
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
    print(f"{machine()}; {arguments.hours} h")
    ANALYSES["sleep-events"].warm_up()
    for title in [arguments.only] if arguments.only else ["waves", "summary"]:
        with tempfile.TemporaryDirectory() as scratch:
            parts[title](Path(scratch), arguments.hours)
