"""A default night of `distributions`, and the default fit, beside those of a release, in one run.

uv run python -m benchmarks.beside_release RELEASE, where that is a checkout of it after `uv sync`.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.files import write_repeated
from benchmarks.fit_speed import plain_em, real_windows
from benchmarks.measuring import machine, measured_command
from somnarium.simulated.night import LABELS, simulate_night

# Prints the mean over the windows of the median of five fits. The first fit loads the kernels.
_TIME_FITS = """
import sys, timeit, numpy as np, somnarium, threadpoolctl
windows = list(np.load(sys.argv[1]).values())
somnarium.fit(windows[0])
threadpoolctl.threadpool_limits(1)
print(np.mean([np.median(timeit.repeat(lambda: somnarium.fit(x), number=1, repeat=5)) for x in windows]))
"""


def main() -> None:
    print(machine())
    programs = {"release": Path(sys.argv[1]).absolute() / ".venv/bin", "now": Path(sys.executable).parent}
    windows, night = [x for x in real_windows() if x.shape[1] > 1], simulate_night(960, rate_hz=256)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        np.savez(folder / "windows.npz", *windows)
        with threadpool_limits(1):
            em_s = np.mean([plain_em(x)[0] for x in windows])
        for name, own in programs.items():
            fit_s = float(
                subprocess.check_output([own / "python", "-c", _TIME_FITS, "windows.npz"], cwd=folder)
            )
            print(
                f"Fit, {name}: {1000 * fit_s:.1f} ms, {em_s / fit_s:.0f} times the plain EM "
                f"({1000 * em_s:.0f} ms)",
                flush=True,
            )
        recording = write_repeated(folder / "night.edf", night.samples[:, :6], LABELS[:6], 256, 1)
        (folder / "stages.txt").write_text("\n".join(night.stages))
        options = [recording, "--scoring", folder / "stages.txt", "--jobs", 1, "--out", folder / "out"]
        seconds = {name: [] for name in programs}
        for name in [*programs] * 2:
            seconds[name].append(
                measured_command(programs[name] / "somnarium", "analyze", "distributions", *options)[0]
            )
        old, new = map(min, seconds.values())
        print(
            f"A default night, the quicker of two: {old:.1f} s in the release, {new:.1f} s now: "
            f"{new / old:.2f} of it"
        )


if __name__ == "__main__":
    main()
