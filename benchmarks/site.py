"""The site as a user meets it: real processes, driven through Chromium."""

import os
import re
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
from playwright.sync_api import Page, Playwright, sync_playwright

import somnarium
from benchmarks.files import write_repeated
from benchmarks.measuring import SHARED, machine, timed
from somnarium.analyses import ANALYSES
from somnarium.simulated.night import LABELS, simulate_night
from tests.browser import driving
from tests.server import Server, wait_for


def first_start(data_dir: Path, cache: Path) -> None:
    """With an empty cache of numba's, as on a new machine."""
    began = time.perf_counter()
    with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(cache)), Server(data_dir, "--demo") as server:
        print(f"First start: ready after {time.perf_counter() - began:.1f} s.")
        wait_for(lambda: server.query("SELECT 1 FROM runs_run WHERE state = 'done'"), 600)
        print(f"The demo's first result: after {time.perf_counter() - began:.0f} s.")
        wait_for(
            lambda: (
                not server.children("somnarium_web.commands.demo")
                and not server.query("SELECT 1 FROM runs_run WHERE state = 'running'")
            ),
            900,
        )
        print(f"All of the demo: after {time.perf_counter() - began:.0f} s.", flush=True)


def real_night(page: Page) -> None:
    driving.new_study(page, "UCD")
    began = time.perf_counter()
    driving.upload(
        page, SHARED / "data/sleep/ucddb/ucddb018.edf", SHARED / "data/sleep/ucddb/ucddb018_stage.txt"
    )
    driving.confirm(page)
    driving.run(page)
    print(
        f"ucddb018, from choosing the files to the drawn result page: {time.perf_counter() - began:.1f} s.",
        flush=True,
    )


def peak_megabytes(process: psutil.Process) -> float:
    return int(re.findall(r"VmHWM:\s+(\d+)", Path(f"/proc/{process.pid}/status").read_text())[0]) / 1024


def large_recording(page: Page, server: Server, folder: Path) -> None:
    samples = np.tile(simulate_night(20, rate_hz=512).samples[:, :6], 6)[:, :32]
    path = write_repeated(folder / "large.edf", samples, [f"EEG {n}" for n in range(32)], 512, 110)
    driving.new_study(page, "Large")
    before = {process: process.memory_info().rss / 2**20 for process in server.children()}
    for process in before:
        Path(f"/proc/{process.pid}/clear_refs").write_text("5")  # Forgets the peak so far.
    seconds = timed(lambda: driving.upload(page, path))[0]
    driving.confirm(page)
    driving.wait_for_plots(page)
    rise = max(peak_megabytes(p) - rss for p, rss in before.items() if p.is_running())
    print(
        f"{path.stat().st_size / 2**30:.2f} GB uploaded and inspected in {seconds:.0f} s. The largest rise "
        f"in any process: {rise:.0f} MB."
    )

    def last_epoch() -> object:
        recording = somnarium.read_recording(path)
        return recording.read([channel.name for channel in recording.channels], recording.end_s - 30)

    print(
        (
            "Opening it and reading its last epoch, all 32 channels: "
            f"{1000 * timed(last_epoch, repeats=5)[0]:.1f} ms."
        ),
        flush=True,
    )


def one_and_two_workers(data_dir: Path, folder: Path, playwright: Playwright) -> None:
    night = simulate_night(960, rate_hz=256)
    path, seconds = write_repeated(folder / "night.edf", night.samples[:, :6], LABELS[:6], 256, 1), []
    for workers in (1, 2):
        with Server(data_dir / str(workers), "--workers", str(workers)) as server:
            page = driving.launch(playwright).new_page()
            driving.sign_in(page, server)
            driving.new_study(page, "Night")
            driving.upload(page, path)
            driving.confirm(page)
            page.get_by_role("link", name="Amplitude distributions").click()
            page.locator("#id_surrogates").fill("0")
            page.get_by_role("button", name="Run", exact=True).click()
            page.close()
            took = "SELECT extract(epoch FROM finished_at - started_at) FROM runs_run WHERE state = 'done'"
            while not (rows := server.query(took)):
                time.sleep(3)
            seconds.append(float(rows[0][0]))
    print(
        f"A simulated night of 960 epochs: {seconds[0]:.1f} s on one worker, {seconds[1]:.1f} s on two "
        f"({seconds[0] / seconds[1]:.2f} times)."
    )


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        folder = Path(scratch)
        first_start(folder / "data", folder / "cache")
        ANALYSES["distributions"].warm_up()
        seconds, server = timed(lambda: Server(folder / "data", "--demo"))
        print(f"A later start: ready after {seconds:.1f} s.")
        with server:
            page = driving.launch(playwright).new_page()
            driving.sign_in(page, server)
            real_night(page)
            large_recording(page, server, folder)
        one_and_two_workers(folder, folder, playwright)


if __name__ == "__main__":
    main()
