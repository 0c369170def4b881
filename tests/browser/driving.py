"""What a user does in the browser, for the tests and the benchmarks."""

import os
import shutil

from playwright.sync_api import expect

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
PATIENCE_MS = 600_000


def chromium_path():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=chromium_path(), args=QUIET)


def sign_in(page, server):
    page.goto(server.url)
    page.get_by_label("Username").fill("admin")
    page.get_by_label("Password").fill(server.password)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("heading", name="Your studies").wait_for()


def new_study(page, name):
    page.get_by_role("link", name="Somnarium").click()
    page.get_by_role("link", name="New study").click()
    page.get_by_label("Name", exact=True).fill(name)
    page.get_by_role("button", name="Create the study").click()


def upload(page, *paths):
    page.get_by_label("Choose a folder" if paths[0].is_dir() else "Choose files").set_input_files(list(paths))
    page.get_by_role("heading", name="Confirm what was recognised").wait_for(timeout=PATIENCE_MS)


def confirm(page):
    page.get_by_role("button", name="Add the ticked files").click()
    page.get_by_text(" added.").wait_for()


def open_section(page, title):
    page.get_by_role("navigation", name="Sections").get_by_role("link", name=title).click()
    wait_for_plots(page)


def run(page, title="Amplitude distributions"):
    page.get_by_role("link", name=title, exact=True).first.click()
    page.get_by_role("button", name="Run", exact=True).click()
    wait_for_result(page)


def wait_for_result(page):
    page.locator(".finding").wait_for(timeout=PATIENCE_MS)
    wait_for_plots(page)


def wait_for_plots(page):
    expect(page.locator("[data-loading]:visible, .htmx-request, .plot:not([data-drawn])")).to_have_count(
        0, timeout=PATIENCE_MS
    )
