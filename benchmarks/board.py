"""The quality board of 500 copies of a simulated night, and the check of that night."""

import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.files import write_repeated
from benchmarks.measuring import machine, timed
from somnarium.framework.inputs.manifest import Entry
from somnarium.framework.inputs.night import Night
from somnarium.framework.inputs.night_checks import check_night
from somnarium.simulated.night import LABELS, simulate_night
from somnarium_web.services.startup import set_up_django
from tests.browser import driving
from tests.server import Server, wait_for

N_NIGHTS = 500


def main() -> None:
    print(machine())
    night = simulate_night(120)
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch) / "data") as server:
        path = write_repeated(Path(scratch) / "n.edf", night.samples, LABELS, round(night.rate_hz), 8)
        source = Entry(name="n", file=path.name).source(path.parent)[0]
        seconds = timed(lambda: check_night(Night(source)), 3)[0]
        print(
            f"Surveying and checking 8 h of {len(LABELS)} channels at {night.rate_hz:g} Hz: {seconds:.1f} s"
        )
        server.api.study_of({"n.edf": path.read_bytes(), "n.txt": "\n".join(night.stages * 8).encode()})
        set_up_django(server.folder)
        from benchmarks.copies import copy_checks, study_of_copies  # Models need Django to be set up.

        study = study_of_copies("Copies", N_NIGHTS)
        wait_for(lambda: server.query("SELECT 1 FROM quality_check WHERE state = 'done'"))
        copy_checks(study)
        with sync_playwright() as playwright:
            driving.sign_in(page := driving.launch(playwright).new_page(), server)
            address = f"/studies/{study.pk}/nights/"
            answered = timed(lambda: page.request.get(server.url + address), 5)[0]
            drawn = timed(lambda: page.goto(server.url + address), 5)[0]
            print(
                f"{page.locator('.board tbody tr').count()} nights: answered in {answered:.2f} s, drawn "
                f"in {drawn:.2f} s"
            )


if __name__ == "__main__":
    main()
