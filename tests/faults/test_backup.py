"""Backups of a running site, restores into both kinds of database, and upgrades."""

import json
import re
import shutil
from types import SimpleNamespace

import pytest

from somnarium_web.backup.snapshots import snapshots_in
from tests.faults.nights import damage, stored
from tests.server import Server, somnarium
from tests.synthetic import noise, write_edf


@pytest.fixture(scope="module")
def kept(nights, tmp_path_factory):
    """A stopped site with one run. It was backed up during that run, and again after a further upload."""
    folder = tmp_path_factory.mktemp("backup")
    data, backup = folder / "data", folder / "backup"
    (backup / "lost+found").mkdir(parents=True)  # As on a new disk.
    with Server(data, "--workers", 1) as server:
        study = server.api.study_of(nights.files)
        (worker,) = server.children("--queues=parts")
        worker.suspend()
        run = server.api.start(study)
        outputs = [somnarium("backup", backup, "--data-dir", data).stdout]
        worker.resume()
        server.api.finished(f"/runs/{run}")
        server.api.study_of({"d.edf": write_edf(folder / "d.edf", {"C3": noise(60)}).read_bytes()})
        outputs.append(somnarium("backup", backup, "--data-dir", data).stdout)
        outputs.append(somnarium("restore", backup, "--data-dir", data, "--replace").stderr)
    return SimpleNamespace(data=data, backup=backup, run=run, outputs=outputs)


def test_a_later_backup_copies_only_new_files_and_a_running_site_is_not_restored_over(kept):
    assert "needs 3 files. Newly copied: 3." in kept.outputs[0]
    assert "needs 4 files. Newly copied: 1." in kept.outputs[1]
    assert "is in use" in kept.outputs[2]


def test_a_backup_from_the_middle_of_a_run_restores_and_finishes_it(kept, nights, tmp_path):
    first = min((kept.backup / "snapshots").iterdir())
    assert somnarium("restore", first, "--data-dir", tmp_path).returncode == 0
    with Server(tmp_path, "--workers", 1) as server:
        nights.check(server.api, kept.run)
        assert server.api("POST", "/studies", json={"name": "After"})["id"] == 2


def test_a_backup_restores_into_an_external_database(kept, nights, external, tmp_path):
    restore = ["restore", kept.backup, "--data-dir", tmp_path / "data"]
    assert somnarium(*restore, **external).returncode == 0
    assert "--replace" in somnarium(*restore, **external).stderr
    assert somnarium(*restore, "--replace", **external).returncode == 0
    with Server(tmp_path / "data", "--workers", 0, **external) as server:
        nights.check(server.api, kept.run)
        assert server.api("GET", "/recordings/1/file") == nights.files["a.edf"]
        assert server.api("GET", "/studies")["count"] == 2


def test_verify_finds_damage_and_loss_and_mends_both(kept, nights, tmp_path):
    damage(stored(kept.data, nights.files["a.edf"]))
    stored(kept.data, nights.files["b.edf"]).unlink()
    for words in (["verify"], ["backup", tmp_path]):
        found = somnarium(*words, "--data-dir", kept.data)
        assert (found.returncode, found.stdout.count(".edf of study 1")) == (2, 2)
    assert somnarium("verify", "--data-dir", kept.data, "--mend-from", kept.backup).returncode == 0
    assert all(stored(kept.data, content).read_bytes() == content for content in nights.files.values())


def test_a_damaged_backup_is_found_and_is_not_restored(kept, nights, tmp_path):
    backup = shutil.copytree(kept.backup, tmp_path / "copy")
    damage(stored(backup, nights.files["c.edf"]))
    assert "c.edf of study 1" in somnarium("verify", "--backup", backup).stdout
    damage(max(backup.glob("snapshots/*/archive_recording*")))
    assert "missing or damaged" in somnarium("restore", backup, "--data-dir", tmp_path / "data").stderr


def test_pruning_keeps_the_last_snapshots_and_their_files(kept, tmp_path):
    backup = shutil.copytree(kept.backup, tmp_path / "copy")
    (backup / "files" / "00").mkdir(exist_ok=True)
    (purged := backup / "files" / "00" / ("0" * 64)).touch()
    assert somnarium("backup", backup, "--keep", 1, "--data-dir", kept.data).returncode == 0
    assert "1 snapshot and 4 files" in somnarium("verify", "--backup", backup).stdout
    assert not purged.exists()


def test_serve_saves_the_database_before_it_migrates_and_refuses_a_newer_one(kept, nights, tmp_path):
    data = shutil.copytree(kept.data, tmp_path / "data", ignore=shutil.ignore_patterns("sockets", "ballast"))
    assert somnarium("manage", "--data-dir", data, "migrate", "review", "zero").returncode == 0
    with Server(data, "--workers", 0) as server:
        assert "is now upgraded" in server.greeting
        server.query(
            "INSERT INTO django_migrations (app, name, applied) VALUES ('runs', '0999_later', now())"
        )
    refused = somnarium("serve", "--data-dir", data, "--port", 0)
    assert (refused.returncode, "newer Somnarium (runs.0999_later)" in refused.stderr) == (2, True)
    assert somnarium("restore", data / "saved-databases", "--replace", "--data-dir", data).returncode == 0
    with Server(data, "--workers", 0) as server:
        nights.check(server.api, kept.run)
        assert server.query("SELECT count(*) FROM review_comment") == [(0,)]


def test_a_snapshot_from_a_clock_ahead_and_a_bad_file_do_not_upset_pruning(kept, nights, tmp_path):
    data = shutil.copytree(kept.data, tmp_path / "data", ignore=shutil.ignore_patterns("sockets", "ballast"))
    backup = shutil.copytree(kept.backup, tmp_path / "backup")
    earlier, later = sorted((backup / "snapshots").iterdir())
    ahead = earlier.rename(earlier.with_name("2999" + earlier.name[4:]))
    assert snapshots_in(backup) == [ahead, later]
    damage(stored(data, nights.files["a.edf"]))
    stored(backup, nights.files["a.edf"]).unlink()
    done = somnarium("backup", backup, "--keep", 1, "--data-dir", data)
    (left,) = (backup / "snapshots").iterdir()
    assert (
        done.returncode,
        f"Saved {left}" in done.stdout,
        "a.edf of study 1 is damaged" in done.stdout,
    ) == (2, True, True)


def test_the_first_release_s_snapshots_take_their_place_among_numbered_ones(tmp_path):
    made = {
        "2999-ahead": {},
        "2026-b": {"number": 1, "follows": ["2999-ahead"]},
        "2026-a-after-going-back": {},
    }
    for name, order in made.items():
        (folder := tmp_path / "snapshots" / name).mkdir(parents=True)
        header = {"software_version": "0", "migrations": [], "tables": {}, "files": {}} | order
        (folder / "snapshot.json").write_text(json.dumps(header))
    assert [folder.name for folder in snapshots_in(tmp_path)] == list(made)


def test_an_upgrade_without_a_migration_saves_the_database_and_restore_says_what_is_lost(kept, tmp_path):
    data = shutil.copytree(kept.data, tmp_path / "data", ignore=shutil.ignore_patterns("sockets", "ballast"))
    with Server(data, "--workers", 0) as server:
        assert "is saved" not in server.greeting
        server.api("POST", "/studies", json={"name": "Before the upgrade"})
        server.query("UPDATE archive_site SET software_version = '0.1.9+0'")
    with Server(data, "--workers", 0) as server:
        server.api("POST", "/studies", json={"name": "After it"})
    said = somnarium("restore", data / "saved-databases", "--replace", "--data-dir", data).stdout
    assert re.search(r"is \d minutes? old .*of Somnarium 0\.1\.9.*logged 1 action since", said, re.DOTALL)
    names = "print(*Study.objects.order_by('pk'), sep=';')"
    assert (
        somnarium("manage", "--data-dir", data, "shell", "-v0", "-c", names).stdout
        == "Kept;Kept;Before the upgrade\n"
    )
