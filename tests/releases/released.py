"""A released commit: its code, taken from git, and what a site of it stored and showed."""

import io
import json
import subprocess
import sys
import tarfile
import tomllib
from functools import cached_property
from pathlib import Path

import pytest

from tests.server import Server, environment
from tests.shared import shared

FIRST, SECOND = "cc56e1a", "a761cee"
RELEASES = {FIRST: "0.1.0", SECOND: "0.2.0"}
ROOT = Path(__file__).parents[2]


def only_of(commit):
    """Mark a test that concerns one release."""
    return pytest.mark.only_of(commit)


class Release:
    def __init__(self, commit, folder):
        self.commit, self.version, self._folder = commit, RELEASES[commit], folder

    @property
    def backup(self):
        return self.file("backup")

    def file(self, name):
        return shared(f"releases/{self.commit}/{name}")

    def recorded(self, name):
        return json.loads(self.file(f"{name}.json").read_text())

    @cached_property
    def checkout(self):
        """With the metadata of an installation, from which the code reads its own version."""
        pytest.importorskip("pyedflib", reason="The release needs pyedflib.")
        archive = subprocess.run(["git", "archive", self.commit], cwd=ROOT, capture_output=True)
        if archive.returncode:
            pytest.skip(f"This copy has no history with {self.commit} in it.")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self._folder, filter="data")
        project = project_in(self._folder)
        (metadata := self._folder / "analysis" / "somnarium.dist-info").mkdir()
        (metadata / "METADATA").write_text(f"Name: somnarium\nVersion: {project['version']}\n")
        return self._folder

    @property
    def variables(self):
        """They put the release's packages before the installed ones, in child processes too."""
        return {
            "PYTHONPATH": ":".join(str(self.checkout / name) for name in ("analysis", "platform", "workers"))
        }

    @property
    def program(self):
        module, function = project_in(self.checkout)["scripts"]["somnarium"].split(":")
        return [sys.executable, "-c", f"import sys, {module}; sys.exit({module}.{function}())"]

    def run(self, *words):
        command = [*self.program, *map(str, words)]
        subprocess.run(command, env=environment(**self.variables), check=True, timeout=300)

    def serve(self, data_dir, *options):
        return Server(data_dir, *options, program=self.program, **self.variables)


def project_in(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]
