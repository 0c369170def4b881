"""The manual's worked study, step by step."""

from playwright.sync_api import expect

from tests.browser import driving
from tests.test_docs import example


def test_the_worked_study(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(example("worked-study.md", "python"), {})
    driving.new_study(page, "Worked")
    driving.upload(page, tmp_path / "trial")
    driving.confirm(page)
    page.get_by_role("link", name="Recordings", exact=True).click()
    expect(page.get_by_role("heading", name="48 nights", exact=True)).to_be_visible()
    page.get_by_role("link", name="Overview").click()
    page.get_by_role("link", name="Sleep summary, run").click(timeout=driving.PATIENCE_MS)
    driving.wait_for_result(page)
    expect(page.locator(".finding")).to_contain_text("There is a group × condition interaction")

    page.get_by_role("link", name="Questions").click()
    page.get_by_label("Wake after onset").first.check()
    page.get_by_label("Compare by").select_option("group")
    page.get_by_label("In interaction with").select_option("condition")
    page.get_by_role("button", name="Answer").click()
    driving.wait_for_result(page)
    expect(page.locator(".finding")).to_contain_text("interaction in wake after onset")
    page.get_by_role("button", name="Export").first.click()
    page.get_by_label("One column").check()
    with page.expect_download() as started:
        page.get_by_role("button", name="SVG").click()
    assert "Wake after onset (min)" in started.value.path().read_text()
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Export").last.click()  # The forest, whose numbers would be cut off.
    expect(page.get_by_label("One column")).to_be_disabled()
