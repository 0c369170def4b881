"""Every page of the demo: it draws without an error, and axe-core finds nothing wrong with it."""

import io

import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from somnarium.analyses import ANALYSES
from tests.browser import driving
from tests.browser.test_viewer import drawn
from tests.server import wait_for

IN_DEMO = "study_id IN (SELECT id FROM archive_study WHERE simulated)"
WORDS_IN_VIEW = """() => {
  const words = (element) => element.innerText.split(/\\s+/).length;
  const inPlots = [...document.querySelectorAll(".plot")].filter((plot) => plot.offsetParent).map(words);
  return inPlots.reduce((all, own) => all - own, words(document.querySelector("main")));
}"""


def faults_of(page):
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    return [(page.url, own["id"], own["nodes"][0]["html"][:200]) for own in found]


def overflows_a_phone(page):
    wide = page.viewport_size
    page.set_viewport_size({"width": 420, "height": 800})
    too_wide = page.evaluate("document.documentElement.scrollWidth > innerWidth")
    page.set_viewport_size(wide)
    return too_wide


def finished_demo(server):
    wait_for(lambda: not server.children("somnarium_web.commands.demo"), 900)
    runs = server.query(
        f"SELECT analysis_name, id, state FROM runs_run WHERE {IN_DEMO} AND n_recordings < 12"
    )
    assert sorted((name, state) for name, _, state in runs) == sorted((name, "done") for name in ANALYSES)
    return {name: number for name, number, _ in runs}


def open_demo_study(page, server, name):
    """By search, since other tests' studies can push it off the first page."""
    finished_demo(server)
    page.goto(f"{server.url}/studies/?q=Demo")
    page.get_by_role("link", name=name).click()


def test_every_analysis_of_the_demo_draws_and_links_to_its_method(page, server):
    faults = []
    for number in finished_demo(server).values():
        page.goto(f"{server.url}/runs/{number}/")
        driving.wait_for_result(page)
        expect(page.locator("h1")).to_contain_text("Simulated data")
        assert page.locator(".plot[data-drawn]").count() > 0
        assert page.locator(".badge.failed").count() == 0
        faults += faults_of(page)
        figure = page.locator(".plot").first.bounding_box()
        if figure["y"] + min(figure["height"], 380) > 900:
            faults.append((page.title(), "The main figure is not on the first screen."))
        for link in page.locator(".rail a[href^='#']").all():
            link.click()
            driving.wait_for_plots(page)
            assert page.locator(".result section:visible").count() == 1
            assert page.get_by_text("This cannot be shown").count() == 0
            if not link.inner_text().startswith("Accept") and page.evaluate(WORDS_IN_VIEW) > 900:
                faults.append((page.title(), page.url, "It has over 900 words."))
        page.get_by_role("link", name="About the method").click()
        page.locator(".manual h1").wait_for()
    assert not faults, faults


def test_a_candidate_seizure_can_be_accepted_and_withdrawn(page, server):
    page.goto(f"{server.url}/runs/{finished_demo(server)['seizures']}/#decisions")
    recordings = f"SELECT id FROM archive_recording WHERE {IN_DEMO}"
    marks = f"SELECT count(*) FROM archive_mark WHERE deleted_at IS NULL AND recording_id IN ({recordings})"
    page.get_by_role("button", name="Accept").first.click()
    page.get_by_text("Accepted by admin").wait_for()
    assert server.query(marks) == [(1,)]
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_text("Accepted by admin")).to_have_count(0)
    assert server.query(marks) == [(0,)]


def test_seizures_are_reviewed_by_keyboard_and_rejections_are_exported(page, server):
    run = finished_demo(server)["seizures"]
    page.goto(f"{server.url}/runs/{run}/#decisions")
    with page.expect_response("**/screen/**") as first:
        page.get_by_role("link", name="Review in the viewer").click()
    screen = first.value.json()
    assert all("-" in trace["label"] for trace in screen["traces"] if trace["kind"] == "EEG")
    assert max(screen["curve"]["values"]) > screen["curve"]["threshold"]
    expect(page.locator("[data-stage]")).to_have_count(0)
    for key, decision in [
        ("n", "open"),
        ("p", "open"),
        *zip("rzaz", ("rejected", "open", "accepted", "open"), strict=True),
    ]:
        drawn(page)
        with page.expect_response("**/screen/**"):
            page.keyboard.press(key)
        table = pd.read_csv(io.BytesIO(page.request.get(f"{server.url}/runs/{run}/decisions.csv").body()))
        assert table.set_index("rank").loc[1, "decision"] == decision
    assert not faults_of(page)


def test_a_stranger_reads_a_shared_result_and_nothing_else(page, new_page, server):
    run = finished_demo(server)["distributions"]
    page.goto(f"{server.url}/runs/{run}/#share")
    page.get_by_label("Who it is for").fill("A reviewer")
    page.get_by_role("button", name="Make the link").click()
    (stranger := new_page()).goto(address := page.locator("#secret").inner_text())
    driving.wait_for_result(stranger)
    assert stranger.locator(".plot[data-drawn]").count() > 2
    assert "sim01" not in stranger.content()
    assert "/sign-in/" in stranger.request.get(f"{server.url}/runs/{run}/").url
    page.get_by_role("link", name="Back to the result").click()
    page.get_by_role("button", name="Withdraw").click()
    page.get_by_text("opens nothing any more").wait_for()
    assert stranger.request.get(address).status == 404


def test_the_other_pages_are_accessible_in_both_themes_and_fit_a_phone(page, server):
    finished_demo(server)
    ((study, recording, subject),) = server.query(
        "SELECT study_id, id, subject_id FROM archive_recording WHERE name = 'sim01_simulated'"
    )
    paths = [
        "",
        "studies/",
        "recordings/",
        "runs/",
        "activity/",
        "people/",
        "account/",
        "status/",
        "manual/api",
    ]
    paths += [
        f"studies/{study}/{more}"
        for more in ("", "edit/", "nights/", "members/", "scoring/", "channels/", "runs/new/staging/")
    ]
    paths += [f"subjects/{subject}/", f"recordings/{recording}/", f"recordings/{recording}/viewer/"]
    faults = []
    for path in paths:
        page.goto(f"{server.url}/{path}")
        driving.wait_for_plots(page)
        for scheme in ("dark", "light"):
            page.emulate_media(color_scheme=scheme)
            faults += faults_of(page)
        if not page.locator(".plot").count():  # A plot takes its new width only later.
            faults += [(path, "too wide")] * overflows_a_phone(page)
    assert not faults, faults


def test_the_reference_of_the_api_is_served_by_the_site(page, server):
    page.goto(f"{server.url}/api/v1/docs")
    page.get_by_text("Confirm Uploads").wait_for()


def test_the_demo_s_trial_answers_its_questions(page, server):
    open_demo_study(page, server, "Demo: simulated trial")
    interactions = page.get_by_text("There is a group × condition interaction in")
    # The run's own finding leads with its strongest effect, and the question with its primary measure.
    expect(interactions).to_contain_text(["in wake after onset:", "in sleep efficiency:"])
    expect(page.get_by_text("There is a slope on memory score in N3 share")).to_be_visible()


def test_the_demo_s_naps_have_a_map_of_their_planted_effect(page, server):
    open_demo_study(page, server, "Demo: simulated naps for scalp maps")
    expect(page.get_by_text("The groups differ in absolute sigma power in N2 at C3")).to_be_visible(
        timeout=driving.PATIENCE_MS
    )
    page.get_by_role("link", name="Where is the patients' sigma power lower?").click()
    driving.wait_for_result(page)
    expect(page.get_by_text("Stars mark the channels that are significant")).to_be_visible()
    expect(page.locator(".plot[data-drawn] .heatmaplayer image")).to_have_count(2)
    assert not faults_of(page)

    # The colours follow the logarithm of a ratio, and the exported data must not.
    page.get_by_role("button", name="Export").first.click()
    with page.expect_download() as started:
        page.get_by_role("button", name="CSV").click()
    estimates = pd.read_csv(io.BytesIO(page.request.get(f"{page.url}files/estimates.csv").body()))
    assert pd.read_csv(started.value.path())["value"].min() == pytest.approx(
        estimates["ratio"].min(), rel=0.01
    )
