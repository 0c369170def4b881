"""A backup that a release made is restored and served, and all that was in it is there."""

import hashlib
import io
import re
import zipfile

import openpyxl
import pytest

from somnarium import read_recording, read_scoring
from tests.releases.reading import (
    check_recordings,
    check_run,
    check_what_the_second_release_added,
    has_all_of,
    sections_of,
    stages_hash,
    words_of,
)
from tests.releases.released import FIRST, SECOND, only_of
from tests.server import Api, Server, Visitor, somnarium

# A BrainVision recording. Its checksum is that of the converted file, and not of the one that downloads.
CONVERTED = "Analyzer_nV_Export"


@pytest.fixture(scope="module")
def site(release, compiled_kernels, tmp_path_factory):
    data_dir = tmp_path_factory.mktemp("restored")
    restored = somnarium("restore", release.backup, "--data-dir", data_dir)
    assert restored.returncode == 0, restored.stderr
    with Server(data_dir, "--workers", 2) as server:
        yield server


@pytest.fixture(scope="module")
def api(site):
    return Api(site.url, "som_example")


@pytest.fixture(scope="module")
def admin(site):
    return Visitor(site.url, "admin", "example")


@pytest.fixture(scope="module")
def contents(release):
    return release.recorded("contents")


@pytest.fixture(scope="module")
def studies(api):
    return {study["name"]: study["id"] for study in api("GET", "/studies")["items"]}


def test_passwords_and_the_token_open_what_they_did(release, site, admin, studies):
    tess = Visitor(site.url, "tess", "example")
    assert admin.is_signed_in
    assert tess.is_signed_in
    assert not Visitor(site.url, "tess", "another").is_signed_in
    assert len(studies) == {FIRST: 4, SECOND: 5}[release.commit]
    assert [name for name in studies if name in words_of(tess.get("/studies/"))] == ["Somnoscreen PSG"]


def test_recordings_scorings_and_events_are_the_same(api, release):
    check_recordings(api, release)


@only_of(SECOND)
def test_the_question_decisions_and_blind_scoring_are_the_same(site, api, admin, release):
    check_what_the_second_release_added(site, api, admin, release)


def test_files_come_back_whole_and_scorings_export(api, contents, tmp_path):
    for number, then in contents["recordings"].items():
        if then["name"] == CONVERTED:
            (path := tmp_path / "converted").write_bytes(api("GET", f"/recordings/{number}/file"))
            assert len(read_recording(path).channels) == 32
        elif sha256 := api("GET", f"/recordings/{number}")["sha256"]:
            assert hashlib.sha256(api("GET", f"/recordings/{number}/file")).hexdigest() == sha256
        for scoring, stages in then["scorings"].items():
            (path := tmp_path / "export.edf").write_bytes(api("GET", f"/scorings/{scoring}/export/edf"))
            assert stages_hash(read_scoring(path).stages) == stages


def test_marks_and_comments_keep_their_authors(site, admin):
    marks = "SELECT onset_s, username FROM archive_mark JOIN accounts_user u ON u.id = added_by_id"
    marks += " WHERE recording_id = 55"
    assert sorted(site.query(marks)) == [(279.15, "admin"), (279.15, "admin"), (290.81, "tess")]
    assert "Is this N1 or REM? Chin tone is low." in words_of(admin.get("/recordings/55/"))
    assert "where is the group x condition effect?" in words_of(admin.get("/runs/3/"))


def test_one_scorers_arousals_count_and_the_imported_breathing_events_are_back(api):
    events = api("GET", "/recordings/55/events")
    arousals = [(own["onset_s"], own["source"], own["in_use"]) for own in events if own["kind"] == "arousal"]
    assert arousals == [(279.15, "Scored by admin", False), (290.81, "Scored by tess", True)]
    assert sum(own["in_use"] for own in events if own["kind"] in ("apnoea", "hypopnoea")) == 8  # 32 an hour


def test_findings_parameters_and_tables_are_the_same(api, contents):
    for number, then in contents["runs"].items():
        check_run(api, number, then)


def test_result_pages_reports_and_workbooks_open(admin, contents):
    for number, then in contents["runs"].items():
        assert has_all_of(then["finding"], admin.get(f"/runs/{number}/"))
        sections = sections_of(admin, number).values()
        report = admin.get(f"/runs/{number}/report.html")
        n_figures = sum(section.text.count('class="plot"') for section in sections)
        assert report.text.count('<div class="plot"') == n_figures > 0
        assert has_all_of(then["finding"], report)
        assert "cannot be shown" not in words_of(report)
        workbook = openpyxl.load_workbook(io.BytesIO(admin.get(f"/runs/{number}/tables.xlsx").content))
        assert len([name for name in workbook.sheetnames if name != "old layout"]) == len(then["tables"])
        assert "<h2>How this was computed" in admin.get(f"/runs/{number}/report.html", subjects="no").text
        assert admin.get(f"/runs/{number}/manifest.json").json()["format"] == 1
        admin.get(f"/runs/{number}/compare/")


@only_of(FIRST)
def test_an_old_run_on_all_nights_follows_its_study(admin, studies):
    page = admin.get(f"/studies/{studies['Two-night trial']}/")
    assert "24 nights: whole study" in page.text


def is_by(release, api, run):
    return api("GET", f"/runs/{run}")["software_version"].startswith(f"{release.version}+")


def test_every_section_of_the_release_s_runs_can_be_drawn_at_other_choices(release, api, admin, contents):
    """Any choice makes today's code draw the section, and compare it with the stored one."""
    for number in contents["runs"]:
        for address in sections_of(admin, number) if is_by(release, api, number) else ():
            assert "stays at the choices" not in admin.get(address, any="choice").text, address


@only_of(SECOND)
def test_the_old_layout_is_off_the_page_and_still_at_its_address(admin):
    assert "estimates.csv" in (page := admin.get("/runs/41/").text)
    assert "group_contrasts" not in page
    assert "group_contrasts.csv" in admin.get("/runs/3/").text  # In 0.1.0 it was the answer.
    assert "p_holm" in admin.get("/runs/41/tables/group_contrasts.csv").text


def test_the_controls_of_old_results_still_work(admin):
    (night,) = (address for address in sections_of(admin, 3) if address.endswith("/night/"))
    assert re.search(r'value="S02_baseline" selected', admin.get(night, recording="S02_baseline").text)


def test_every_recording_opens_in_the_viewer(api, admin, contents):
    n_figures_beside = 0
    for number, then in contents["recordings"].items():
        assert then["name"] in words_of(admin.get(f"/recordings/{number}/"))
        admin.get(f"/recordings/{number}/viewer/")
        channels = [channel["name"] for channel in api("GET", f"/recordings/{number}")["channels"][:2]]
        screen = admin.get(f"/recordings/{number}/viewer/screen/", at=30, channel=channels)
        assert all(name.encode() in screen.content for name in channels)
        n_figures_beside += admin.get(f"/recordings/{number}/viewer/beside/", at=60).text.count(
            'class="plot"'
        )
    assert n_figures_beside >= 10


def test_saved_models_download_and_stage_a_night(release, api, admin, studies):
    study = studies["Simulated nights"]
    models = api("GET", f"/studies/{study}/models")["items"]
    assert len(models) == {FIRST: 3, SECOND: 4}[release.commit]
    for model in models:
        assert admin.get(f"/models/{model['id']}/file/").json()["analysis"] == model["analysis"]
        given = {"analysis": model["analysis"], "parameters": {"model": model["id"]}, "recording_ids": [101]}
        run = api.finished(f"/runs/{api('POST', f'/studies/{study}/runs', json=given)['id']}")
        assert run["state"] == "done", run["error"]
        assert not [note for note in run["notes"] if note["level"] == "failed"]
        api.send("DELETE", f"/runs/{run['id']}")


def test_studies_export_and_come_back(api, admin, studies):
    def findings(study):
        return [run["finding"] for run in api("GET", f"/studies/{study}/runs")["items"]]

    for study in studies.values():
        export = admin.get(f"/studies/{study}/export/").content
        names = zipfile.ZipFile(io.BytesIO(export)).namelist()
        assert sum(name.endswith("/methods.txt") for name in names) == len(findings(study))
        copy = admin.post("/studies/import/", files={"file": ("study.zip", export)}).url.split("/")[-2]
        assert findings(int(copy)) == findings(study)


@only_of(SECOND)
def test_the_export_that_the_release_wrote_imports(release, api, admin, contents):
    export = release.file("export-of-study-2.zip").read_bytes()
    study = admin.post("/studies/import/", files={"file": ("study.zip", export)}).url.split("/")[-2]
    runs = api("GET", f"/studies/{study}/runs")["items"]
    for run, number in zip(runs, ("41", "3", "2"), strict=True):
        check_run(api, run["id"], contents["runs"][number])
        assert has_all_of(run["finding"], admin.get(f"/runs/{run['id']}/report.html"))
    questions = [question["question"] for question in api("GET", f"/studies/{study}/questions")["items"]]
    assert release.recorded("question")["question"] in questions
    assert len(api("GET", f"/studies/{study}/recordings")["items"]) == 24


def test_repeated_runs_have_the_released_tables_and_columns(release, api, admin, contents):
    """Recording 55 was rescored after its runs, so a table may rightly come or go with it."""
    runs = {number: then for number, then in contents["runs"].items() if is_by(release, api, number)}
    runs = {
        number: then
        for number, then in runs.items()
        if "somnoscreen_psg_15min" not in api("GET", f"/runs/{number}")["changed_since"]
    }
    assert len({then["analysis"] for then in runs.values()}) == {FIRST: 9, SECOND: 8}[release.commit]
    repeats = {number: admin.post(f"/runs/{number}/repeat/").url.split("/")[-2] for number in runs}
    for number, then in runs.items():
        for name, facts in then["tables"].items():
            columns = list(api.table(repeats[number], name))
            assert columns[: len(facts["columns"])] == facts["columns"], (then["analysis"], name)
