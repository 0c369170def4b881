"""A data folder that a release's own code made and worked in is served by this version."""

import io
import re
import zipfile

import pytest

from somnarium.framework.running.steps import software_version
from tests.releases.reading import (
    check_recordings,
    check_run,
    check_what_the_second_release_added,
    has_all_of,
    sections_of,
    words_of,
)
from tests.releases.released import FIRST, SECOND, only_of
from tests.server import Api, Server, Visitor

# A worker of the release would first compile its kernels, which this run does not need.
WORK_OFF = {
    FIRST: """
from somnarium_web.runs.lifecycle import claim_next
while part := claim_next():
    part.work()
""",
    SECOND: """
from somnarium_web.runs.lifecycle import PARTS
while part := PARTS.claim_next():
    PARTS.work(part)
""",
}

_PROSE = r"<(?:p|figcaption)\b[^>]*>(.*?)</(?:p|figcaption)>"


def drawn_of(visitor, run):
    """Each section's figures, the numbers in its cells, and the words of its paragraphs and captions."""
    return {
        address: (
            re.findall(r"<script.*?</script>", section.text),
            re.findall(r'<td class="number">([^<–]+)</td>', section.text),
            set(re.sub(r"<[^>]+>", " ", " ".join(re.findall(_PROSE, section.text, re.DOTALL))).split()),
        )
        for address, section in sections_of(visitor, run).items()
    }


@pytest.fixture(scope="module")
def before(release, tmp_path_factory):
    """The folder, and what the release showed of a run that it computed there."""
    data_dir = tmp_path_factory.mktemp("upgraded")
    release.run("restore", release.backup, "--data-dir", data_dir)
    with release.serve(data_dir, "--workers", 0) as server:
        api, admin = Api(server.url, "som_example"), Visitor(server.url, "admin", "example")
        study = api.study_of({"night.txt": b"W\nN1\nN2\nN2\nN3\nN3\nN2\nR\n" * 40})
        release.run("manage", "shell", "--no-imports", "-c", WORK_OFF[release.commit], "--data-dir", data_dir)
        (run,) = api("GET", f"/studies/{study}/runs")["items"]
        assert run["state"] == "done"
        assert run["software_version"].startswith(f"{release.version}+")
        # The first release's backup holds no drawn section, so that release draws and keeps them now.
        numbers = [run["id"], *release.recorded("contents")["runs"]]
        sections = {number: drawn_of(admin, number) for number in numbers}
        return {
            "data_dir": data_dir,
            "run": run,
            "statistics": api.table(run["id"], "statistics"),
            "sections": sections,
            "export": admin.get("/studies/8/export/").content,
            "unfinished": api.start(study, "superstatistics"),
        }


@pytest.fixture(scope="module")
def site(before, compiled_kernels):
    with Server(before["data_dir"], "--workers", 1) as server:
        yield server


@pytest.fixture(scope="module")
def api(site):
    return Api(site.url, "som_example")


@pytest.fixture(scope="module")
def admin(site):
    return Visitor(site.url, "admin", "example")


def test_all_that_was_stored_is_there(release, api):
    check_recordings(api, release)
    for number, then in release.recorded("contents")["runs"].items():
        check_run(api, number, then)


@only_of(SECOND)
def test_the_question_decisions_and_blind_scoring_are_there(site, api, admin, release):
    check_what_the_second_release_added(site, api, admin, release)


def test_a_result_reads_as_it_did(before, api):
    number = before["run"]["id"]
    assert before["run"].items() <= api("GET", f"/runs/{number}").items()
    assert api.table(number, "statistics").equals(before["statistics"])


def test_the_sections_that_the_release_kept_are_shown_as_they_were(before, admin):
    for number, sections in before["sections"].items():
        now = drawn_of(admin, number)
        assert sections
        for address, (figures, numbers, words) in sections.items():
            assert now[address][:2] == (figures, numbers), address
            assert words <= now[address][2], address


@only_of(FIRST)
def test_the_page_says_who_wrote_a_paragraph_that_the_release_did_not_keep(before, admin):
    run = before["run"]
    said = f"Somnarium {run['software_version']}, which computed this result, kept no methods paragraph."
    said += f" Somnarium {software_version()} wrote this one"
    assert said in words_of(admin.get(f"/runs/{run['id']}/"))
    assert said in words_of(admin.get(f"/runs/{run['id']}/report.html"))


def test_a_run_that_the_upgrade_cut_off_can_be_repeated(before, api, admin):
    repeat = admin.post(f"/runs/{before['unfinished']}/repeat/").url.split("/")[-2]
    assert len(api.table(repeat, "transitions")) > 0


def test_the_release_s_export_imports(before, api, admin):
    names = zipfile.ZipFile(io.BytesIO(before["export"])).namelist()
    study = admin.post("/studies/import/", files={"file": ("study.zip", before["export"])}).url.split("/")[-2]
    runs = api("GET", f"/studies/{study}/runs")["items"]
    assert len(runs) == sum(name.endswith("/methods.txt") for name in names) >= 10
    for run in runs:
        assert has_all_of(run["finding"], admin.get(f"/runs/{run['id']}/report.html"))


@only_of(FIRST)
def test_the_way_back_and_on_again(release, before, site):
    """Last, since it stops the site. A database is saved only before a migration, and 0.2.0 needs none."""
    site.stop()
    data_dir = before["data_dir"]
    release.run("restore", data_dir / "saved-databases", "--replace", "--data-dir", data_dir)
    with Server(data_dir, "--workers", 0) as server:
        assert "is now upgraded" in server.greeting
        assert (
            Api(server.url, "som_example")
            .table(before["run"]["id"], "statistics")
            .equals(before["statistics"])
        )
