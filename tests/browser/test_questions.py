"""From 24 real hypnograms to a saved question, with no form filled in for a single night."""

from playwright.sync_api import expect

from tests.browser import driving
from tests.browser.test_whole_site import faults_of
from tests.shared import data


def write_trial(folder):
    """Both nights of twelve people. The groups, the conditions and the score are made up."""
    rows, paths = (
        ["subject,group,condition,recall"],
        sorted(data("sleep/sleep-edf/hypnograms").glob("SC*.edf")),
    )
    for number, path in enumerate(paths[:24]):
        subject, condition = f"S{number // 2 + 1:02}", ["baseline", "treatment"][number % 2]
        (folder / f"{subject}_{condition}.edf").write_bytes(path.read_bytes())
        rows.append(f"{subject},{['control', 'patient'][number // 12]},{condition},{number * 7 % 23}")
    (folder / "design.csv").write_text("\n".join(rows))


def test_a_trial_goes_from_upload_to_its_interaction(page, tmp_path):
    write_trial(tmp_path)
    driving.new_study(page, "A trial")
    driving.upload(page, tmp_path)
    driving.confirm(page)
    page.get_by_role("link", name="Sleep summary, run").click(timeout=driving.PATIENCE_MS)
    driving.wait_for_result(page)
    expect(page.locator(".finding")).to_contain_text("group × condition interaction")
    expect(page.locator("#interaction .plot[data-drawn]")).to_have_count(2)

    page.get_by_role("link", name="A trial").click()
    page.get_by_role("link", name="Questions").click()
    faults = faults_of(page)
    page.get_by_label("REM share").first.check()
    page.get_by_role("button", name="Answer").click()
    driving.wait_for_result(page)
    page.get_by_role("combobox", name="Measure").select_option(label="REM share")
    page.get_by_role("heading", name="REM share").wait_for()
    faults += faults_of(page)
    page.get_by_label("Title of the question").fill("Does it work?")
    page.get_by_role("button", name="Save", exact=True).click()
    page.get_by_role("heading", name="Does it work?").wait_for()

    page.get_by_role("link", name="A trial").click()
    page.get_by_role("link", name="Design").click()
    faults += faults_of(page)
    page.get_by_label("Group of S01_baseline").evaluate(
        """box => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", "patient\\t41\\npatient\\t41\\n");
            box.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true
            })); }"""
    )
    page.get_by_role("button", name="Save", exact=True).click()
    expect(page.get_by_label("Age of S01_treatment")).to_have_value("41")
    page.get_by_role("link", name="Overview").click()
    expect(page.get_by_text("Changed since then: S01_baseline and S01_treatment.")).to_have_count(2)
    page.get_by_role("button", name="Bring all up to date").click()
    expect(page.locator("#live .badge.running, #live .badge.warning")).to_have_count(
        0, timeout=driving.PATIENCE_MS
    )
    assert not faults, faults
