"""A site in pieces: the system's own PostgreSQL and Redis, and workers that are commands of their own."""

import shlex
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
            assert "${" in value or not any(word in name for word in ("PASSWORD", "KEY", "URL"))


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
