"""A simulated BrainVision night of 128 channels and 8 hours, from the browser to a result."""

import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.large_results import peak_mb
from benchmarks.measuring import machine, timed
from somnarium.reading.files.checksums import file_sha256
from somnarium.simulated.night import simulate_night
from tests.browser import driving
from tests.server import Server
from tests.synthetic import write_brainvision

N_CHANNELS, HOURS = 128, 8


def write_night(folder: Path) -> None:
    night, rng = simulate_night(120), np.random.default_rng(0)
    labels = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    signals = {
        label: night.samples[:, n % 6] + rng.normal(0, 3, len(night.samples))
        for n, label in enumerate(labels)
    }
    samples = write_brainvision(folder / "n.vhdr", signals, night.rate_hz).with_suffix(".eeg")
    hour = samples.read_bytes()
    with samples.open("ab") as file:
        file.writelines([hour] * (HOURS - 1))
    (folder / "n_stages.txt").write_text("\n".join(night.stages * HOURS))
    seconds = timed(lambda: file_sha256(samples))[0]
    print(
        f"{samples.stat().st_size / 2**20:.0f} MB at {night.rate_hz:g} Hz. Its checksum takes {seconds:.1f} s"
    )


def main() -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch) / "data", "--workers", 1) as server:
        (folder := Path(scratch) / "night").mkdir()
        write_night(folder)
        study = server.api("POST", "/studies", json={"name": "Dense"})["id"]
        with sync_playwright() as playwright:
            driving.sign_in(page := driving.launch(playwright).new_page(), server)
            page.set_default_timeout(600_000)
            page.goto(f"{server.url}/studies/{study}/")

            def bring_in() -> None:
                page.locator("input[multiple]").set_input_files(sorted(folder.iterdir()))
                page.get_by_role("button", name="Add the ticked files").click()
                page.get_by_text("files added").wait_for()

            print(f"Uploaded, converted and added in {timed(bring_in)[0]:.0f} s", flush=True)
            (run,) = server.api("GET", f"/studies/{study}/runs")["items"]
            seconds, finished = timed(lambda: server.api.finished(f"/runs/{run['id']}", 1800))
            page.goto(f"{server.url}/runs/{run['id']}/")
            driving.wait_for_plots(page)
            print(f"The sleep summary is {finished['state']} {seconds:.0f} s later")
        kinds = {"site": "gunicorn", "worker for uploads": "=uploads", "worker for parts": "=parts"}
        print(", ".join(f"the {name} took {peak_mb(server, word):.0f} MB" for name, word in kinds.items()))


if __name__ == "__main__":
    main()
