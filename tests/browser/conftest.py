import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import driving
from tests.server import Server


@pytest.fixture(scope="package")
def browser():
    if not driving.chromium_path():
        pytest.skip("Chromium is not installed. Install it, or set CHROMIUM to its path.")
    with sync_playwright() as playwright:
        yield driving.launch(playwright)


@pytest.fixture(scope="package")
def server(browser, compiled_kernels, tmp_path_factory):
    with Server(tmp_path_factory.mktemp("site"), "--demo") as running:
        yield running


@pytest.fixture
def new_page(browser, server):
    """Each is another visitor. A console error or a request to another host fails the test."""
    contexts, faults = [], []

    def is_fault(message):
        return message.type == "error" and "net::ERR_CONNECTION_RESET" not in message.text

    def opened():
        contexts.append(context := browser.new_context(viewport={"width": 1440, "height": 900}))
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: is_fault(message) and faults.append(message.text))
        page.on(
            "request",
            lambda r: r.url.startswith("http") and not r.url.startswith(server.url) and faults.append(r.url),
        )
        return page

    expect.set_options(timeout=30_000)
    yield opened
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def invite(page, new_page, server):
    """Makes an account as an administrator would, adds it to a study, and gives its signed-in page."""

    def invited(name, study):
        page.goto(f"{server.url}/people/")
        page.get_by_label("Who it is for").fill(name)
        page.get_by_role("button", name="Make the link").click()
        (colleague := new_page()).goto(page.locator("#secret").inner_text())
        colleague.get_by_label("Username").fill(name)
        for field in colleague.get_by_label("Password").all():
            field.fill("correct horse staple")
        colleague.get_by_role("button", name="Save and sign in").click()
        page.goto(f"{server.url}/studies/{study}/members/")
        page.get_by_label("Person").select_option(label=name)
        page.get_by_role("button", name="Add").click()
        return colleague

    return invited


@pytest.fixture
def page(new_page, server):
    driving.sign_in(page := new_page(), server)
    return page
