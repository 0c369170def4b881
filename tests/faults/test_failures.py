"""Things break under a running site. Each run still ends with the right numbers, once, or with a reason."""

import hashlib
import resource
import signal
from contextlib import suppress

import psutil
import pytest

from tests.faults.gated import SEEDS, Site
from tests.server import Api, is_running, wait_for
from tests.synthetic import noise, write_edf


@pytest.fixture(scope="module")
def site(nights, tmp_path_factory):
    own = Site(tmp_path_factory.mktemp("failures"), nights)
    yield own
    own.server.stop()


def test_a_worker_is_killed_in_the_middle_of_a_part(site):
    run = site.start_and_hold()
    site.server.children("--queues=parts")[0].kill()
    site.release()
    site.check(run)
    assert len(site.computed()) == 4


def test_a_worker_that_was_given_up_for_lost_cannot_write_later(site):
    run = site.start_and_hold()
    (stalled := site.server.children("--queues=parts")[0]).suspend()
    site.release()
    site.nights.check(site.server.api, run)
    stalled.resume()
    later = site.start_and_hold()  # It needs both workers, so the stalled one has tried to write by now.
    site.release()
    site.check(later)


def test_the_queue_is_killed_and_wiped_with_work_in_it(site):
    run = site.start_and_hold()
    site.redis().flushall()
    site.server.children("valkey")[0].kill()
    meanwhile = site.server.api.start(site.study, seed=next(SEEDS))
    site.release()
    site.nights.check(site.server.api, run)
    site.check(meanwhile)
    assert site.computed() == sorted("abc" * 2)


def test_the_database_is_restarted_in_the_middle_of_a_run(site):
    run = site.start_and_hold()
    (database,) = site.server.children("postgres", "-D")
    database.send_signal(signal.SIGQUIT)  # Its immediate shutdown, after which it recovers as from a crash.
    wait_for(lambda: not is_running(database))
    site.release()
    wait_for(lambda: site.server.health()[0] == 200)
    site.check(run)


def test_every_task_is_delivered_twice(site):
    run, broker = site.start_and_hold(), site.redis()
    broker.lpush("parts", *wait_for(lambda: broker.lrange("parts", 0, -1)) * 5)
    site.release()
    site.check(run)
    wait_for(lambda: not broker.llen("parts"))
    assert site.computed() == ["a", "b", "c"]


def test_one_large_run_does_not_hold_up_another_persons_night(site):
    other = Api(site.server.url, site.server.token_of("nina"))
    study = other.study_of({"a.edf": site.nights.files["a.edf"]})
    large = site.server.api("POST", "/studies", json={"name": "Large"})["id"]
    site.server.query(
        'INSERT INTO archive_subject (study_id, code, "group", sex, columns) '
        "VALUES (%s, 'all', '', '', '{}')",
        large,
    )
    site.server.query(
        "INSERT INTO archive_recording SELECT (jsonb_populate_record(r, jsonb_build_object('id', "
        "nextval(pg_get_serial_sequence('archive_recording', 'id')), 'name', 'n' || n, 'study_id', "
        "s.study_id, 'subject_id', s.id))).* FROM archive_recording r, archive_subject s, "
        "generate_series(1, 500) n WHERE r.study_id = %s AND s.study_id = %s",
        study,
        large,
    )
    slow = site.server.api.start(large)
    assert len(other.table(other.start(study), "fits")) == 16
    ((done,),) = site.server.query(
        "SELECT count(*) FROM runs_part WHERE run_id = %s AND state = 'done'", slow
    )
    assert site.server.api("POST", f"/runs/{slow}/cancel")["state"] == "cancelled"
    assert done < 250


def test_the_file_store_fills_up(site, tmp_path):
    """A limit on the size of files stands in for a full disk: writes past it fail in the same way."""
    api, content = site.server.api, write_edf(tmp_path / "d.edf", {"C3": noise(20_000)}).read_bytes()
    study, unlimited = api("POST", "/studies", json={"name": "Full"})["id"], resource.RLIM_INFINITY
    for process in site.server.children("gunicorn"):
        process.rlimit(psutil.RLIMIT_FSIZE, (2**20, unlimited))
    refused = api.upload(study, "d.edf", content)
    assert (refused["state"], "could not store it" in refused["error"]) == ("failed", True)
    assert list((site.server.folder / "uploads").iterdir()) == []
    for process in site.server.children("gunicorn"):
        process.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))

    given = {"uploads": [{"id": api.upload(study, "d.edf", content)["id"]}]}
    sha256 = hashlib.sha256(content).hexdigest()
    (obstacle := site.server.folder / "files" / sha256[:2]).touch(exist_ok=False)
    assert "Nothing was added" in api.send("POST", f"/studies/{study}/uploads/confirm", json=given).text
    obstacle.unlink()
    (outcome,) = api("POST", f"/studies/{study}/uploads/confirm", json=given)
    assert api("GET", f"/recordings/{outcome['recording_id']}/file") == content
    site.check(site.start())


def test_a_part_that_always_kills_its_worker_fails_alone(site):
    (site.gate / "fatal-b").touch()
    run = site.start()
    site.check(run, without="b")
    (site.gate / "fatal-b").unlink()
    (failure,) = (
        note for note in site.server.api("GET", f"/runs/{run}")["notes"] if note["level"] == "failed"
    )
    assert (failure["recording"], "stopped each of the 3 times" in failure["text"]) == ("b", True)
    assert site.computed() == ["a", "b", "b", "b", "c"]


def test_the_whole_server_is_killed_in_the_middle_of_an_upload_and_a_run(site, tmp_path):
    api, content = site.server.api, write_edf(tmp_path / "e.edf", {"C3": noise(600, seed=5)}).read_bytes()
    study = api("POST", "/studies", json={"name": "Cut off"})["id"]
    upload = api("POST", f"/studies/{study}/uploads", json={"name": "e.edf", "size": len(content)})["id"]
    api("PUT", f"/uploads/{upload}?offset=0", data=content[:30_000])
    run = site.start_and_hold()
    for process in [psutil.Process(site.server.process.pid), *site.server.children()]:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    site.server.stop()
    site.release()
    site.serve()
    api = site.server.api
    assert api("GET", f"/uploads/{upload}")["received"] == 30_000
    assert api.upload(study, "e.edf", content)["id"] == upload
    (outcome,) = api("POST", f"/studies/{study}/uploads/confirm", json={"uploads": [{"id": upload}]})
    assert api("GET", f"/recordings/{outcome['recording_id']}/file") == content
    site.check(run)
