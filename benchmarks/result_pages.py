"""The result pages of a study of 60 nights, in Chromium: their data, and the time until the first section is
drawn.

Each night is a copy of one simulated 8-hour night with three EEG and two EOG channels at 128 Hz.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.files import write_repeated
from benchmarks.measuring import machine
from somnarium.analyses import ANALYSES
from somnarium.simulated.night import LABELS, simulate_night
from somnarium_web.services.startup import set_up_django
from tests.browser import driving
from tests.server import Server

CHANNELS = [0, 2, 4, 6, 7]
STORED = "SELECT coalesce(sum(length(parquet)), 0) / 1e6 FROM runs_storedtable"
# Seconds since the address was opened, once nothing in view waits and once nothing in the open section does.
SHOWN = """async () => {
  const waiting = () => [...document.querySelectorAll("[data-loading], .plot:not([data-drawn])")]
    .filter((element) => element.offsetParent);
  const inView = (element) => element.getBoundingClientRect().top < innerHeight;
  const until = async (done) => {
    while (!done()) await new Promise((next) => setTimeout(next, 10));
    return performance.now() / 1000;
  };
  const times = [await until(() => !waiting().some(inView)), await until(() => !waiting().length)];
  const data = performance.getEntries().filter(({ name }) => name.includes("/runs/"));
  return [...times, data.reduce((sum, entry) => sum + entry.decodedBodySize, 0) / 1e6];
}"""


def main() -> None:
    print(machine())
    names = sys.argv[1:] or [name for name, own in ANALYSES.items() if own.needs != "nothing"]
    night, runs = simulate_night(240), {}
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch) / "data", "--workers", 0) as server:
        path = write_repeated(
            Path(scratch) / "n.edf", night.samples[:, CHANNELS], [LABELS[k] for k in CHANNELS], 128, 4
        )
        server.api.study_of({"n.edf": path.read_bytes(), "n.txt": "\n".join(night.stages * 4).encode()})
        set_up_django(server.folder)
        from benchmarks import copies  # Models need Django to be set up.

        study = copies.study_of_copies("Sixty", 60)
        copies.tell_apart(study)
        for name in names:
            before, began = server.query(STORED)[0][0], time.perf_counter()
            run = runs[name] = copies.run_on_copies(study, name)
            stored = (server.query(STORED)[0][0] - before) / 60
            print(
                f"{name}: {run.state} in {time.perf_counter() - began:.0f} s, {stored:.2f} MB of tables a "
                f"night. {run.error}",
                flush=True,
            )
        with sync_playwright() as playwright:
            page = driving.launch(playwright).new_page(viewport={"width": 1400, "height": 900})
            driving.sign_in(page, server)
            for name, run in runs.items():
                visits = []
                for _ in range(5):
                    page.goto(f"{server.url}/runs/{run.pk}/", wait_until="domcontentloaded")
                    visits.append(page.evaluate(SHOWN))
                first_s, all_s, megabytes = np.median(visits, axis=0)
                print(
                    f"{name}: {megabytes:.2f} MB, the first screen after {first_s:.1f} s, all of it after "
                    f"{all_s:.1f} s, and after {visits[0][1]:.1f} s on the first visit.",
                    flush=True,
                )


if __name__ == "__main__":
    main()
