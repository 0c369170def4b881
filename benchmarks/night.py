"""All four models on every epoch of a simulated 8-hour night of 6 channels at 256 Hz.

Each figure is of a whole `somnarium analyze` command, from its imports to its report.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.files import write_repeated
from benchmarks.measuring import machine, measured_command
from somnarium.analyses import ANALYSES
from somnarium.simulated.night import LABELS, simulate_night


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="leave out the tenfold night")
    quick = parser.parse_args().quick
    print(machine())
    ANALYSES["distributions"].warm_up()
    night = simulate_night(960, rate_hz=256)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def analysed(times: int, jobs: int, surrogates: bool = False) -> tuple[float, float, float]:
            recording = write_repeated(folder / "night.edf", night.samples[:, :6], LABELS[:6], 256, times)
            (folder / "stages.txt").write_text("\n".join(night.stages * times))
            options = ["--scoring", folder / "stages.txt", "--jobs", jobs, "--out", folder / "out"]
            if not surrogates:
                options += ["--set", "surrogates=0"]
            seconds, cpu_s, megabytes = measured_command(
                Path(sys.executable).with_name("somnarium"), "analyze", "distributions", recording, *options
            )
            print(
                (
                    f"{960 * times} epochs, {jobs} process(es): {seconds:.1f} s ({cpu_s:.1f} s "
                    f"of CPU), {megabytes:.0f} MB"
                ),
                flush=True,
            )
            return seconds, cpu_s, megabytes

        one, two = analysed(1, 1), analysed(1, 2)
        print(f"Two processes are {one[0] / two[0]:.2f} times as fast as one.")
        default = analysed(1, 1, surrogates=True)
        print(f"The default surrogates make it {default[0] / one[0]:.2f} times as long.")
        if not quick:
            tenfold = analysed(10, 1)
            print(
                f"Ten times the epochs: {tenfold[1] / one[1]:.1f} times the CPU time, "
                f"{tenfold[2] / one[2]:.2f} "
                "times the memory."
            )


if __name__ == "__main__":
    main()
