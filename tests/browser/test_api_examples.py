"""The manual's scripts, as they are printed, against the running site."""

import re
import shutil
import subprocess
import sys

import pytest

import somnarium
from tests.server import environment
from tests.synthetic import noise, write_edf
from tests.test_docs import example


@pytest.mark.parametrize(
    ("language", "program"), [("python", sys.executable), ("r", "Rscript")], ids=["python", "r"]
)
def test_the_example_goes_from_files_to_a_table(server, tmp_path, language, program):
    if not shutil.which(program):
        pytest.skip("R is not installed.")
    path = write_edf(tmp_path / "s1.edf", {"C3": noise(60), "C4": noise(60, seed=1)})
    (tmp_path / "s1.txt").write_text("W\nN3\n")
    (tmp_path / "nights").mkdir()
    for name in ("s1.edf", "s1.txt"):
        shutil.copy(tmp_path / name, tmp_path / "nights")
    (tmp_path / "script").write_text(example("api.md", language))
    variables = environment(SOMNARIUM_SITE=server.url, SOMNARIUM_TOKEN=server.api.token)
    done = subprocess.run(
        [program, "script"], cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stderr
    expected = somnarium.fit(somnarium.read_recording(path).read(["C3", "C4"], 30, 60)).features[
        "tail_weight"
    ]
    assert float(re.search(r"N3 +([\d.]+)", done.stdout)[1]) == pytest.approx(expected, abs=1e-5)
