import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser import driving
from tests.server import wait_for
from tests.synthetic import noise, write_edf

STAGES = ["W", "W", "N1", "N2", "N2", "UNSCORED", "N3", "N3", "R", "R"]


@pytest.fixture
def night(server, tmp_path):
    """Five minutes with one spike, in the middle of epoch 4."""
    x = noise(300, 256)
    x[135 * 256] = 2000
    files = {
        "n.edf": write_edf(tmp_path / "n.edf", {"C3": x, "C4": noise(300, 256, seed=1)}, 256).read_bytes()
    }
    study = server.api.study_of(files | {"n.txt": "\n".join(STAGES).encode()})
    return server.api("GET", f"/studies/{study}/recordings")["items"][0]


def viewer(page, server, night, query=""):
    page.goto(f"{server.url}/recordings/{night['id']}/viewer/{query}")
    drawn(page)
    return page


def drawn(page):
    expect(page.locator("#traces")).to_have_attribute("aria-busy", "false")


def is_at(page, epoch, stage=""):
    expect(page.locator("#epoch")).to_have_text(re.compile(rf"Epoch {epoch} · .*{stage}$"))
    drawn(page)


def picture(page):
    return page.locator("#traces").evaluate("canvas => canvas.toDataURL()")


def versions(server, night):
    return [own["stages"] for own in server.api("GET", f"/recordings/{night['id']}/scorings")]


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def saved(page):
    expect(page.locator("#saved")).to_have_text("Saved")


def spike_side(page):
    """Whether the tallest ink in the middle of the screen is at its top or at its bottom."""
    return page.locator("#traces").evaluate(
        """canvas => {
          const row = (y) => canvas.getContext("2d").getImageData(0.4 * canvas.width, y, 200, 1).data;
          const inked = (y) => row(y).some((red, k, all) => k % 4 === 0 && red < 80 && all[k + 3] > 100);
          return [inked(26), inked(canvas.height - 24)];
        }"""
    )


def test_paging_by_key_and_strip_and_an_address_that_holds_the_place(page, server, night):
    first = picture(viewer(page, server, night))
    press(page, "ArrowRight", "ArrowRight", "ArrowRight", "ArrowLeft")
    is_at(page, 2, "N1")
    assert picture(page) != first
    strip = page.locator("#strip").bounding_box()
    page.locator("#strip").click(position={"x": 44 + 0.85 * (strip["width"] - 52), "y": 30})
    is_at(page, 8, "REM")
    page.get_by_label("Screen").select_option("60")
    page.get_by_text("Gain and filters").click()
    page.get_by_label("EEG high-pass").select_option("")
    page.get_by_text("Channels and derivations").click()
    page.get_by_label("minus").select_option("C4")
    page.get_by_role("button", name="Show it").click()
    drawn(page)
    shown = picture(page)
    page.goto(page.url)
    is_at(page, 8, "REM")
    assert "C3+%E2%88%92+C4" in page.url
    assert picture(page) == shown


def test_one_sample_stands_out_of_five_minutes_and_negative_up_turns_it_over(page, server, night):
    viewer(page, server, night, "?span=300&low=&high=&gain=1000&channel=C3")
    assert spike_side(page) == [True, False]
    page.get_by_label("Negative up").check()
    drawn(page)
    assert spike_side(page) == [False, True]


def test_rescoring_by_keyboard_with_undo(page, server, night):
    viewer(page, server, night)
    press(page, "1", "2", "r", "w", "3")
    is_at(page, 5, "Unscored")
    saved(page)
    assert versions(server, night) == [STAGES, ["N1", "N2", "R", "W", "N3", *STAGES[5:]]]
    press(page, "z", "Control+z")
    is_at(page, 3, "N2")
    saved(page)
    assert versions(server, night) == [STAGES, ["N1", "N2", "R", *STAGES[3:]]]
    press(page, "n")
    is_at(page, 5, "Unscored")
    page.reload()
    expect(page.locator("#scoring option:checked")).to_have_text("n.txt, version 2")


@pytest.mark.parametrize("answer_is_lost", [False, True])
def test_an_edit_outlasts_a_lost_connection(page, server, night, answer_is_lost):
    def lose(route):
        if answer_is_lost:
            route.fetch()
        route.abort("connectionreset")

    page.route("**/stages/", lose)
    press(viewer(page, server, night), "3")
    expect(page.locator("#problem")).to_contain_text("Not saved: 1 change")
    page.unroute("**/stages/")
    saved(page)
    assert versions(server, night) == [STAGES, ["N3", *STAGES[1:]]]


def test_an_invited_colleague_and_i_never_overwrite_each_other_unawares(page, invite, server, night):
    colleague = invite("nina", night["study_id"])
    viewer(page, server, night)
    press(viewer(colleague, server, night, "?at=30"), "2")
    saved(colleague)
    press(page, "r")
    expect(page.locator("#conflict")).to_contain_text("version 2, by nina")
    assert versions(server, night)[-1][:2] == ["W", "N2"]
    page.get_by_role("button", name="Apply my changes to theirs").click()
    saved(page)
    assert [own[:2] for own in versions(server, night)] == [["W", "W"], ["W", "N2"], ["R", "N2"]]

    press(colleague, "3")
    colleague.get_by_role("button", name="Drop my changes").click()
    saved(colleague)
    assert versions(server, night)[-1][:3] == ["R", "N2", "N1"]


def test_a_drag_marks_a_seizure_and_a_comment_stays_with_its_epoch(page, server, night):
    def events():
        return server.api("GET", f"/recordings/{night['id']}/events")

    viewer(page, server, night, "?at=60").get_by_label("A drag marks").select_option("Seizure")
    box = page.locator("#traces").bounding_box()
    for share, button in [(0.2, page.mouse.down), (0.5, page.mouse.up)]:
        page.mouse.move(box["x"] + 104 + share * (box["width"] - 180), box["y"] + 200)
        button()
    expect(page.locator("#listed")).to_contain_text("Seizure at")
    ((onset_s, duration_s, *_),) = (event.values() for event in events())
    assert (onset_s, duration_s) == pytest.approx((66, 9), abs=0.1)
    press(page, "z")
    expect(page.locator("#listed")).to_be_empty()
    assert events() == []
    page.get_by_label("Comment on this epoch").press_sequentially("<b>w3</b>\n")
    expect(page.locator("#listed")).to_have_text("admin: <b>w3</b>")
    assert versions(server, night) == [STAGES]


def test_a_found_artefact_is_overruled_and_a_drag_marks_the_traces_that_it_crosses(page, server, tmp_path):
    signals = {name: noise(360, seed=seed) for seed, name in enumerate(["C3", "C4", "O1"])}
    signals["C3"][65 * 64 : 70 * 64] += 400 * np.sin(np.arange(320) / 10)
    study = server.api.study_of(
        {"n.edf": write_edf(tmp_path / "n.edf", signals).read_bytes(), "n.txt": b"N2\n" * 12}
    )
    wait_for(lambda: not server.api("GET", f"/studies/{study}/quality")[0]["is_waiting"])
    night = server.api("GET", f"/studies/{study}/recordings")["items"][0]
    expect(viewer(page, server, night, "?at=60").locator("#listed")).to_contain_text(
        "Found in C3 at 23:01:00: movement"
    )
    page.get_by_role("button", name="Overrule").click()
    expect(page.locator("#listed")).not_to_contain_text("Found in")
    box = page.locator("#traces").bounding_box()
    for x, y, button in [(0.3, 0.5, page.mouse.down), (0.5, 0.8, page.mouse.up)]:
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"])
        button()
    expect(page.locator("#listed")).to_contain_text("Artefact (C4 and O1)")

    page.goto(f"{server.url}/studies/{study}/nights/")
    page.get_by_role("button", name="all", exact=True).click()
    page.get_by_label("Ticked nights:").select_option("bad")
    expect(page.get_by_label("because")).to_be_hidden()
    page.locator("[name=channel]").fill("O1")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".board")).to_contain_text("O1 is bad")


def test_a_click_on_a_plot_opens_the_viewer_at_that_epoch(page, server, night):
    run = server.api.start(night["study_id"])
    wait_for(lambda: server.api("GET", f"/runs/{run}")["state"] == "done")
    page.goto(f"{server.url}/runs/{run}/#night")
    driving.wait_for_result(page)
    area = page.locator("#night .plot[data-recording] .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(x := box["x"] + 0.75 * box["width"], y := box["y"] + 0.5 * box["height"])
    page.locator(".hovertext").first.wait_for()
    page.mouse.click(x, y)
    is_at(page, 7, "N3")
    expect(page.locator("#beside .plot[data-drawn]").first).to_be_visible()


def test_after_the_last_whole_epoch_the_keys_act_only_on_what_is_shown(page, server, tmp_path):
    files = {"n.edf": write_edf(tmp_path / "n.edf", {"C3": noise(82)}).read_bytes(), "n.txt": b"W\nN1"}
    night = server.api("GET", f"/studies/{server.api.study_of(files)}/recordings")["items"][0]
    with page.expect_request("**/beside/?at=71.5*"):
        viewer(page, server, night, "?at=71.5")
    expect(page.locator("#epoch")).to_contain_text("No whole epoch")
    press(page, "r", "m")
    (event,) = wait_for(lambda: server.api("GET", f"/recordings/{night['id']}/events"), 30)
    assert (event["onset_s"], event["duration_s"], versions(server, night)) == (60, 22, [["W", "N1"]])


@pytest.mark.parametrize(("epoch_s", "span"), [(30, 10), (30, 20), (30, 30), (20, 30), (30, 60), (30, 120)])
def test_paging_either_way_shows_every_second(page, server, night, epoch_s, span):
    given = {"name": "Late", "stages": ["N2"] * 8, "onset_s": 12, "epoch_s": epoch_s}
    late = server.api("POST", f"/recordings/{night['id']}/scorings", json=given)["id"]
    starts = []
    page.on("request", lambda own: starts.extend(map(float, re.findall(r"/screen/\?at=([-\d.]+)", own.url))))
    viewer(page, server, night, f"?scoring={late}&span={span}")
    for key in ("ArrowRight", "ArrowLeft"):
        del starts[:-1]
        while len(starts) < 3 or len(set(starts[-3:])) > 1:
            with page.expect_response("**/screen/**"):
                press(page, key)
        assert all(any(start <= second < start + span for start in starts) for second in range(300))


def test_the_next_epoch_to_check_is_one_that_can_be_shown(page, server, night):
    given = {"name": "Early", "stages": ["UNSCORED", "W", *STAGES], "onset_s": -60}
    early = server.api("POST", f"/recordings/{night['id']}/scorings", json=given)["id"]
    press(viewer(page, server, night, f"?scoring={early}&at=240"), "n")
    is_at(page, 7, "Unscored")


def test_an_event_is_resized_and_moved_by_its_bar_and_that_is_undone(page, server, night):
    def drag(from_s, to_s, y):
        box = page.locator("#traces").bounding_box()
        with page.expect_response("**/screen/**"):
            for seconds, button in [(from_s, page.mouse.down), (to_s, page.mouse.up)]:
                page.mouse.move(box["x"] + 104 + seconds / 30 * (box["width"] - 180), box["y"] + y)
                button()
        drawn(page)

    def times():
        events = server.api("GET", f"/recordings/{night['id']}/events")
        return [(round(own["onset_s"]), round(own["duration_s"])) for own in events]

    viewer(page, server, night).get_by_label("A drag marks").select_option("Hypopnoea")
    drag(5, 15, 200)
    drag(8, 12, 200)
    drag(15, 20, 30)
    assert times() == [(5, 15), (8, 4)]
    drag(10, 22, 47)  # The second lies in a lane of its own.
    assert times() == [(5, 15), (20, 4)]
    press(page, "z")
    wait_for(lambda: page.wait_for_timeout(50) or times() == [(5, 15), (8, 4)], 30)


def test_a_saved_montage_and_the_display_are_there_at_the_next_visit(page, server, night):
    viewer(page, server, night).get_by_text("Channels and derivations").click()
    page.get_by_label("C4", exact=True).uncheck()
    page.get_by_label("Negative up").check()
    page.get_by_text("Gain and filters").click()
    page.get_by_label("Number epochs").select_option("1")
    page.get_by_label("A name for this montage").fill("Left")
    page.get_by_role("button", name="Save it for this study").click()
    page.get_by_role("button", name="Left", exact=True).wait_for()
    viewer(page, server, night)
    is_at(page, 1, "W")
    expect(page.get_by_role("button", name="Left", exact=True)).to_have_attribute("aria-pressed", "true")
    expect(page.get_by_label("Negative up")).to_be_checked()
