"""Bytes rot, storage goes away, parts hang and clients stall, under a running site."""

import hashlib
import socket
import time
from contextlib import ExitStack, closing
from http.client import HTTPConnection

import pytest

from tests.faults.gated import SEEDS, Site
from tests.faults.nights import damage, stored
from tests.server import Visitor, somnarium, wait_for
from tests.synthetic import noise, write_edf


@pytest.fixture(scope="module")
def site(nights, tmp_path_factory):
    own = Site(tmp_path_factory.mktemp("surroundings"), nights, SOMNARIUM_CHECK_EVERY_DAYS="0")
    own.admin = Visitor(own.server.url, "admin", own.server.password)
    yield own
    own.server.stop()


def failures_of(api, run):
    notes = api.finished(f"/runs/{run}")["notes"]
    return {note["recording"]: note["text"] for note in notes if note["level"] == "failed"}


@pytest.mark.parametrize("mended_by", ["upload", "verify"])
def test_a_damaged_file_gives_no_numbers_and_its_mend_drops_what_it_gave(site, mended_by):
    api, content, seed, data = site.server.api, site.nights.files["b.edf"], next(SEEDS), site.server.data_dir
    site.check(before := api.start(site.study, seed=seed))
    somnarium("backup", site.folder / "backup", "--data-dir", data)
    damage(stored(data, content))
    site.check(meanwhile := site.start(), without="b")
    assert "is damaged" in failures_of(api, meanwhile)["b"]
    for path in ("/recordings/2/file", f"/studies/{site.study}/export"):
        assert api.send("GET", path).status_code == 503
    assert "Files to mend" in site.admin.get("/status/").text
    if mended_by == "upload":
        upload = api.upload(site.study, "again.edf", content)
        assert upload["has_mended"]
        assert api.send("DELETE", f"/uploads/{upload['id']}").status_code == 204
    else:
        assert somnarium("verify", "--data-dir", data, "--mend-from", site.folder / "backup").returncode == 0
    assert api("GET", "/recordings/2/file") == content
    assert "Files to mend" not in site.admin.get("/status/").text
    (site.gate / "computed").write_text("")
    site.check(after := api.start(site.study, seed=seed))
    assert site.computed() == ["b"]
    flags = [api("GET", f"/runs/{run}")["corrections"] for run in (before, meanwhile, after)]
    assert [len(own) for own in flags] == [1, 0, 0]
    assert "of b was found damaged" in flags[0][0]


def test_a_file_that_is_damaged_while_it_is_read_gives_no_numbers(site):
    run = site.start_and_hold()
    name = site.computed()[0]
    damage(path := stored(site.server.data_dir, content := site.nights.files[f"{name}.edf"]))
    site.release()
    site.check(run, without=name)
    path.write_bytes(content)
    site.check(site.start())


def test_work_waits_for_a_store_that_is_away(site):
    files, api = site.server.folder / "files", site.server.api
    away = files.rename(files.with_name("unmounted"))
    files.mkdir()
    run = site.start()
    wait_for(lambda: site.server.query("SELECT 1 FROM runs_part WHERE not_before > troubled_since + '6 s'"))
    assert "The store is not there" in api("GET", f"/runs/{run}")["delay"]
    away.rename(files)
    site.check(run)
    assert site.server.query("SELECT fault FROM storage_filecheck WHERE fault != ''") == []


def test_stalled_downloads_leave_the_pages_answering(site, tmp_path):
    api = site.server.api
    content = write_edf(tmp_path / "long.edf", {"C3": noise(60_000)}).read_bytes()
    (night,) = api("GET", f"/studies/{api.study_of({'long.edf': content})}/recordings")["items"]
    request = f"GET /api/v1/recordings/{night['id']}/file HTTP/1.1\r\nHost: localhost\r\n"
    with ExitStack() as stack:
        statuses = []
        for _ in range(40):
            client = stack.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            client.settimeout(60)
            client.connect(("127.0.0.1", int(site.server.url.rpartition(":")[2])))
            client.sendall(f"{request}Authorization: Bearer {api.token}\r\n\r\n".encode())
            statuses.append(client.recv(12)[-3:])
        assert (set(statuses[:16]), set(statuses)) == ({b"200"}, {b"200", b"503"})
        assert "Kept" in site.admin.get("/").text
    wait_for(lambda: api.send("GET", f"/recordings/{night['id']}/file").content == content)


def test_a_connection_outlasts_the_pause_of_a_script_that_polls(site):
    with closing(HTTPConnection(site.server.url.removeprefix("http://"))) as connection:
        for pause_s in (0, 5):
            time.sleep(pause_s)
            connection.request("GET", "/sign-in/")
            assert b"password" in connection.getresponse().read()


def test_logs_rotate_while_the_site_runs(site):
    log = site.server.folder / "logs" / "site.log"
    with log.open("ab") as file:
        file.write(b"x" * 21 * 2**20)
    wait_for(lambda: log.stat().st_size < 2**20)
    assert log.with_suffix(".old").stat().st_size > 20 * 2**20


def test_a_part_that_hangs_is_ended_and_the_sweeper_finds_damage_unasked(site):
    site.server.stop()
    site.variables = {"SOMNARIUM_PART_LIMIT_S": "25", "SOMNARIUM_CHECK_EVERY_DAYS": "0.00001"}
    site.serve()
    (site.gate / "hanging-b").touch()
    site.check(run := site.start(), without="b")
    assert "time limit of 25 s" in failures_of(site.server.api, run)["b"]
    damage(stored(site.server.data_dir, content := site.nights.files["c.edf"]))
    found = wait_for(
        lambda: site.server.query("SELECT sha256 FROM storage_filecheck WHERE fault = 'damaged'")
    )
    assert found == [(hashlib.sha256(content).hexdigest(),)]
