"""A site on a small disk that really fills."""

import os
import shutil
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

from tests.server import Server, Visitor, somnarium, wait_for


@pytest.fixture
def disk():
    as_root = [] if os.geteuid() == 0 else ["sudo", "--non-interactive"]
    with tempfile.TemporaryDirectory() as folder:
        if subprocess.run([*as_root, "mount", "-t", "tmpfs", "-o", "size=400m", "tmpfs", folder]).returncode:
            pytest.skip("A tmpfs cannot be mounted.")
        yield Path(folder)
        subprocess.run([*as_root, "umount", "--lazy", folder], check=True)


def fill(disk):
    with suppress(OSError), (disk / "filler").open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, shutil.disk_usage(disk).free)


def test_work_pauses_and_says_why_while_reading_and_backups_go_on(disk, nights, tmp_path):
    with Server(disk / "data", "--workers", 1) as server:
        api, admin = server.api, Visitor(server.url, "admin", server.password)
        nights.check(api, earlier := api.start(study := api.study_of(nights.files)))
        fill(disk)
        wait_for(lambda: not (disk / "data" / "ballast").exists())
        assert server.health() == (503, {"database": True, "broker": True, "worker": True, "disk": False})
        run = api.start(study, seed=1)
        for page in ("/status/", f"/runs/{run}/"):
            assert "The disk is nearly full" in admin.get(page).text
        assert "no room" in api.upload(study, "d.edf", nights.files["a.edf"])["error"]
        nights.check(api, earlier)
        assert somnarium("backup", tmp_path / "backup", "--data-dir", disk / "data").returncode == 0
        assert server.query("SELECT max(attempts) FROM runs_part WHERE run_id = %s", run) == [(0,)]
    with Server(disk / "data", "--workers", 1) as server:
        assert "The disk is nearly full" in server.greeting
        (disk / "filler").unlink()
        nights.check(server.api, run)
        assert server.health()[0] == 200
