"""Retake the manual's pictures from the demo: `uv run python -m tests.browser.pictures`."""

import io
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from somnarium.simulated.coupling import coupled_sleep
from tests.browser import driving
from tests.browser.test_viewer import drawn
from tests.browser.test_whole_site import finished_demo
from tests.server import Server, wait_for
from tests.synthetic import write_edf

DOCS = Path(__file__).parents[2] / "docs"
WHERE, WHETHER = "Where is the patients' sigma power lower?", "Does the treatment help the patients more?"


def picture_of(element):
    return Image.open(io.BytesIO(element.screenshot())).convert("RGB")


def save(image, name):
    (DOCS / name).parent.mkdir(exist_ok=True)
    image.quantize(256, dither=Image.Dither.NONE).save(DOCS / name, optimize=True)


def coupled_run(server):
    """The demo's spindles keep to no phase, so this simulates a nap in which they do."""
    with tempfile.TemporaryDirectory() as folder:
        samples = coupled_sleep(1200, 128, {13.5: -40, 13: -10, 14: 15}, np.random.default_rng(0))
        nap = write_edf(Path(folder) / "simulated.edf", {"C3-M2": samples}, 128).read_bytes()
    study = server.api.study_of({"simulated.edf": nap, "simulated.txt": b"N3\n" * 40})
    run = server.api.start(study, "sleep-events", preset="wavelet")
    server.api.finished(f"/runs/{run}")
    return run


def take_pictures(page, server):
    runs = finished_demo(server)
    wait_for(lambda: not server.query("SELECT 1 FROM questions_savedquestion WHERE is_due"))
    questions = dict(server.query("SELECT title, id FROM questions_savedquestion"))
    paths = {name: f"runs/{number}/" for name, number in runs.items()} | {
        "coupling": f"runs/{coupled_run(server)}/#coupling",
        "course": f"runs/{runs['sleep-summary']}/#course",
        "scalp-maps": f"questions/{questions[WHERE]}/",
        "questions": f"questions/{questions[WHETHER]}/",
    }
    page.set_viewport_size({"width": 1180, "height": 900})
    for name, path in paths.items():
        page.goto(f"{server.url}/{path}")
        driving.wait_for_result(page)
        save(picture_of(page.locator(".plot:visible").first), f"pictures/{name}.png")

    ((recording, study),) = server.query(
        "SELECT id, study_id FROM archive_recording WHERE name = 'sim01_simulated'"
    )
    page.set_viewport_size({"width": 1180, "height": 620})
    page.goto(f"{server.url}/studies/{study}/nights/", wait_until="networkidle")
    save(picture_of(page), "pictures/board.png")

    page.set_viewport_size({"width": 1440, "height": 820})
    page.goto(f"{server.url}/runs/{runs['sleep-events']}/")
    driving.wait_for_result(page)
    result = picture_of(page)
    page.goto(f"{server.url}/recordings/{recording}/viewer/?at=900")
    page.get_by_role("button", name="AASM").click()
    drawn(page)
    page.locator("#beside .plot[data-drawn]").first.wait_for()
    driving.wait_for_plots(page)
    save(picture_of(page).crop((0, 0, 1440, 640)), "pictures/viewer.png")
    both = Image.new("RGB", (result.width, 2 * result.height + 12), "#c5ccd6")
    both.paste(result)
    both.paste(picture_of(page), (0, result.height + 12))
    save(both, "screenshot.png")


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), "--demo") as demo,
        sync_playwright() as tools,
    ):
        driving.sign_in(signed_in := driving.launch(tools).new_page(), demo)
        take_pictures(signed_in, demo)
