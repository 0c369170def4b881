from playwright.sync_api import expect

from tests.browser import driving
from tests.browser.test_viewer import drawn, is_at, press, saved
from tests.browser.test_whole_site import faults_of
from tests.synthetic import noise, write_edf


def test_two_scorers_work_blind_and_are_led_to_their_consensus(page, invite, server, tmp_path):
    study = server.api.study_of(
        {"patient7.edf": write_edf(tmp_path / "n.edf", {"C3": noise(180)}).read_bytes()}
    )
    scorers = {name: invite(name, study) for name in ("ida", "jon")}
    page.get_by_role("link", name="Scoring").click()
    for label in (*scorers, "patient7"):
        page.get_by_label(label).check()
    page.get_by_role("button", name="Assign").click()

    for own, keys in zip(scorers.values(), ("w1223r", "w2223w"), strict=True):
        own.goto(server.url)
        own.get_by_role("link", name="Score it").click()
        own.get_by_role("link", name="Night 1").click()
        is_at(own, 0, "Unscored")
        assert not any(word in own.content() for word in ("patient7", "Scored blind"))
        press(own, *keys)
        saved(own)
        expect(own.locator("#version")).to_have_text("0 epochs left to stage")
        own.once("dialog", lambda dialog: dialog.accept())
        own.get_by_role("button", name="Hand in this night").click()
        own.get_by_text("Night 1 is handed in").wait_for()

    page.reload()
    driving.wait_for_plots(page)
    expect(page.get_by_role("row", name="ida and jon")).to_contain_text("66.7%0.56")
    assert not faults_of(page)
    page.get_by_role("button", name="Settle the disagreements").click()
    is_at(page, 1, "Unscored")
    expect(page.locator("#others")).to_have_text("Scored blind by ida: N1 · Scored blind by jon: N2")
    press(page, "1")
    is_at(page, 5, "Unscored")
    press(page, "r")
    saved(page)
    drawn(page)
    expect(page.locator("#version")).to_have_text("0 disagreements left")
    page.get_by_role("link", name="Back to the study's nights").click()
    page.get_by_role("button", name="Use the consensus").click()
    night = server.api("GET", f"/studies/{study}/recordings")["items"][0]
    assert server.api("GET", f"/scorings/{night['main_scoring_id']}")["stages"] == [
        "W",
        "N1",
        "N2",
        "N2",
        "N3",
        "R",
    ]
