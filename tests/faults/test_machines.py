"""A site in pieces: the system's own PostgreSQL and Redis, and workers that are commands of their own."""

import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import scipy
import yaml

from tests.server import Command, Server, somnarium, wait_for

COMPOSE = Path(__file__).parents[2] / "docker-compose.yml"


def test_the_compose_file_is_valid_and_holds_no_secret():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    assert subprocess.run(check).returncode == 0
    for service in yaml.safe_load(COMPOSE.read_text())["services"].values():
        assert "healthcheck" in service
        for name, value in service.get("environment", {}).items():
            assert (
                value is None or "${" in value or not any(word in name for word in ("PASSWORD", "KEY", "URL"))
            )


def test_the_compose_files_commands_share_a_folder(nights, external, tmp_path):
    services, variables = (
        yaml.safe_load(COMPOSE.read_text())["services"],
        external | {"SOMNARIUM_DATA_DIR": str(tmp_path / "data")},
    )
    options = shlex.split(services["site"]["command"].replace("0.0.0.0", "127.0.0.1"))[1:]
    with Server(tmp_path / "data", *options, **variables) as server, ExitStack() as stack:
        assert server.health()[0] == 503
        refused = somnarium("worker", "--data-dir", tmp_path / "elsewhere", **external)
        assert (refused.returncode, "shared folder" in refused.stderr) == (2, True)
        server.query("UPDATE archive_site SET software_version = software_version || 'x'")
        server.query("UPDATE archive_site SET libraries = libraries || %s::jsonb", '{"SciPy": "1.0"}')
        said = f"The site computes with SciPy 1.0, and this machine has SciPy {scipy.__version__}."
        assert said in somnarium("worker", **variables).stderr
        server.query("UPDATE archive_site SET software_version = rtrim(software_version, 'x')")
        for name in ("worker", "sweeper"):
            stack.enter_context(Command(*shlex.split(services[name]["command"]), **variables))
        nights.check(server.api, server.api.start(server.api.study_of(nights.files)))
        for name in ("worker", "sweeper"):
            assert somnarium(*services[name]["healthcheck"]["test"][2:], **variables).returncode == 0
        stack.close()
        wait_for(lambda: somnarium("sweeper", "--check", **variables).returncode == 2, 60)


def test_a_worker_with_a_disk_of_its_own_joins_through_a_bucket(nights, external, bucket, tmp_path):
    client, variables = bucket[0], external | bucket[1]
    with (
        Server(tmp_path / "site", "--workers", 0, **variables) as server,
        Command("worker", "--workers", 1, "--data-dir", tmp_path / "worker", **variables),
    ):
        nights.check(server.api, server.api.start(server.api.study_of(nights.files)))
        assert server.api("GET", "/recordings/1/file") == nights.files["a.edf"]
    assert list((tmp_path / "site" / "files").iterdir()) == []
    assert (
        "Newly copied: 3"
        in somnarium("backup", tmp_path / "backup", "--data-dir", tmp_path / "site", **variables).stdout
    )
    first = client.list_objects_v2(Bucket="nights")["Contents"][0]["Key"]
    client.put_object(Bucket="nights", Key=first, Body=b"changed")
    assert "does not match" in somnarium("verify", "--data-dir", tmp_path / "site", **variables).stdout


def test_a_store_belongs_to_one_site_and_a_site_knows_its_store(nights, bucket, tmp_path):
    variables, site, backup = bucket[1], tmp_path / "site", tmp_path / "backup"
    with Server(site, "--workers", 0, **variables) as server:
        server.api.study_of(nights.files)
        assert somnarium("backup", backup, "--data-dir", site, **variables).returncode == 0

    def refusal(*words, **variables):
        return somnarium("serve", "--port", 0, "--data-dir", *words, **variables).stderr

    assert "keeps its files in the bucket nights" in refusal(site)
    copy = shutil.copytree(site, tmp_path / "copy", ignore=shutil.ignore_patterns("sockets", "ballast"))
    assert "belongs to another site" in refusal(copy, **variables)
    restore = ["restore", backup, "--data-dir", tmp_path / "trial"]
    assert "belongs to another site" in somnarium(*restore, **variables).stderr
    with Server(site, "--workers", 0, **variables) as server:
        assert somnarium(*restore, "--take-store", **variables).returncode == 0
        uploads = [{"id": server.api.upload(1, "a.txt", b"W\nN2\nN2\nR\n")["id"]}]
        assert (
            "another site"
            in server.api.send("POST", "/studies/1/uploads/confirm", json={"uploads": uploads}).text
        )
    with Server(tmp_path / "trial", "--workers", 0, **variables) as server:
        assert server.api("GET", "/recordings/1/file") == nights.files["a.edf"]


def test_the_compose_file_passes_on_every_setting_and_keeps_backups_outside_its_volumes():
    compose = yaml.safe_load(COMPOSE.read_text())
    site = compose["services"]["site"]
    read = set(
        re.findall(
            r'"(SOMNARIUM_\w+|EMAIL_URL)"',
            (COMPOSE.parent / "platform/somnarium_web/settings.py").read_text(),
        )
    )
    assert read - {"SOMNARIUM_DEBUG"} <= set(site["environment"])
    (backups,) = (volume for volume in site["volumes"] if volume.endswith(":/backup"))
    assert backups.rpartition(":")[0] not in compose["volumes"]
