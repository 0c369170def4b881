import hashlib

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

import somnarium
from tests.browser import driving
from tests.server import wait_for
from tests.shared import data
from tests.synthetic import noise, write_edf

# The connection fails inside the page. Playwright's `route` can miss the requests of a page that is still
# loading, and the whole file then arrives.
LOSE_ALL_BUT_THE_FIRST_CHUNK = """() => {
    const send = window.fetch;
    window.nLost = 0;
    window.fetch = (url, options) => {
        if (!/offset=[1-9]/.test(url)) return send(url, options);
        window.nLost += 1;
        return Promise.reject(new TypeError("Failed to fetch"));
    };
}"""


def downloaded(page, name, folder):
    driving.open_section(page, "Tables and report")
    with page.expect_download() as started:
        page.get_by_role("link", name=name, exact=True).click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_from_an_empty_study_to_a_result_that_opens_offline(page, tmp_path):
    night = write_edf(tmp_path / "export.edf", {"C3": noise(180), "C4": noise(180, seed=1)})
    (tmp_path / "stages.txt").write_text("0\n0\n2\n2\n4\n4\n")
    driving.new_study(page, "Naps")
    page.get_by_role("link", name="Add a subject").click()
    page.get_by_label("Code").fill("S01")
    page.get_by_role("button", name="Save").click()
    driving.upload(page, night, tmp_path / "stages.txt")
    for code, stage in [("0", "W"), ("2", "N2"), ("4", "R")]:
        page.locator(f"#id_code-{code}").select_option(stage)
        driving.wait_for_plots(page)
    driving.confirm(page)
    expect(page.get_by_role("navigation", name="You are here")).to_contain_text("S01")

    driving.run(page)
    driving.open_section(page, "Epochs and their fitted densities")
    with page.expect_response("**/sections/epochs/?*epoch-R=4*"):
        page.get_by_label("REM epoch").select_option("4")
    driving.wait_for_plots(page)
    page.reload()  # The address holds the section and its choices.
    expect(page.get_by_label("REM epoch")).to_have_value("4")
    features = pd.read_csv(downloaded(page, "features.csv", tmp_path))
    expected = somnarium.fit(somnarium.read_recording(night).read(["C3", "C4"], 120, 150)).features[
        "tail_weight"
    ]
    assert features["stage"].tolist() == ["W", "W", "N2", "N2", "R", "R"]
    assert abs(features["tail_weight"][4] - expected) < 1e-9
    expect(page.locator("#epochs")).to_contain_text(f"REM: tail weight {expected:#.3g}")

    driving.open_section(page, "Through the night")
    page.locator("#night").get_by_role("button", name="Export").click()
    page.get_by_label("One column").check()
    saved = {}
    for kind in ("SVG", "PNG", "CSV"):
        with page.expect_download() as started:
            page.get_by_role("dialog").get_by_role("button", name=kind).click()
        saved[kind] = started.value
    page.keyboard.press("Escape")
    assert saved["SVG"].suggested_filename.endswith("-features-of-export-85mm.svg")
    assert 'width="85.0mm"' in saved["SVG"].path().read_text()
    with Image.open(saved["PNG"].path()) as image:
        assert (image.width / 300 * 25.4, *image.info["dpi"]) == pytest.approx((85, 300, 300), abs=0.2)
    drawn = pd.to_numeric(pd.read_csv(saved["CSV"].path())["y"], errors="coerce")
    assert (drawn - expected).abs().min() < 1e-6

    driving.open_section(page, "What the parameters do")
    explorer = page.locator("#explorer")
    before = explorer.locator(".plot").first.evaluate("plot => plot.source")
    with page.expect_response("**/sections/**"):
        explorer.get_by_role("slider").first.press("End")
    driving.wait_for_plots(page)
    assert explorer.locator(".plot").first.evaluate("plot => plot.source") != before

    n_plots, report = page.locator(".plot").count(), downloaded(page, "Download the report", tmp_path)
    page.context.set_offline(True)
    page.goto(report.as_uri())
    driving.wait_for_plots(page)
    assert page.locator(".plot[data-drawn]").count() > n_plots >= 5
    expect(page.locator("#epochs")).to_contain_text("REM epoch 4 at")


def test_an_upload_goes_on_after_a_lost_connection_and_a_reload(page, server, tmp_path):
    night = write_edf(tmp_path / "long.edf", {f"C{n}": noise(6000, 512, seed=n) for n in (1, 2, 3)}, 512)
    sent = []
    page.on("request", lambda request: sent.append(request.url))
    driving.new_study(page, "Resumed")
    chooser = page.get_by_label("Choose files")
    chooser.wait_for(state="attached")
    page.evaluate(LOSE_ALL_BUT_THE_FIRST_CHUNK)
    chooser.set_input_files(night)
    wait_for(lambda: page.evaluate("window.nLost") >= 2, seconds=60)  # The second chunk, and a retry of it.
    expect(page.get_by_text("The connection is lost")).to_be_visible()
    page.once("dialog", lambda dialog: dialog.accept())
    page.reload()
    driving.upload(page, night)
    driving.confirm(page)
    assert sum(url.endswith("?offset=0") for url in sent) == 1
    assert server.query("SELECT sha256 FROM archive_recording WHERE name = 'long'") == [
        (hashlib.sha256(night.read_bytes()).hexdigest(),)
    ]


def test_a_file_that_is_chosen_before_the_script_has_arrived_is_sent(page, tmp_path):
    driving.new_study(page, "Slow script")
    held = []
    page.route("**/upload*.js", lambda route: held.append(route))
    page.reload(wait_until="commit")
    page.get_by_label("Choose files").set_input_files(write_edf(tmp_path / "early.edf", {"C3": noise(60)}))
    wait_for(lambda: page.wait_for_timeout(50) or held, seconds=30)
    held[0].continue_()
    expect(page.get_by_text("early.edf").first).to_be_visible()


def test_a_real_night_with_bare_codes_and_flat_epochs(page, tmp_path):
    driving.new_study(page, "UCD")
    driving.upload(page, data("sleep/ucddb/ucddb022_gaps.edf"), data("sleep/ucddb/ucddb022_gaps_stage.txt"))
    expect(page.locator("#id_code-1")).to_have_value("R")
    driving.confirm(page)
    driving.run(page)
    expect(page.locator(".remarks")).to_contain_text("65 of 787 epochs left out: 65 flat")
    assert (pd.read_csv(downloaded(page, "features.csv", tmp_path))["stage"] == "R").sum() == 44


def test_a_real_multichannel_night_with_its_scoring_in_another_recording(page, tmp_path):
    driving.new_study(page, "Somnoscreen")
    folder = data("formats/recordings")
    driving.upload(page, folder / "somnoscreen_psg_15min.edf", folder / "somnoscreen_sao2_with_stages.edf")
    driving.confirm(page)
    driving.run(page)
    stages = pd.read_csv(downloaded(page, "features.csv", tmp_path))["stage"]
    assert stages.value_counts().to_dict() == {"R": 10, "N3": 9, "N2": 6, "N1": 5}
