"""Three small nights, and the numbers that any run on them must give."""

import hashlib

import pandas as pd

from tests.synthetic import analyse, noise, source, write_edf


class Nights:
    def __init__(self, folder):
        self.paths = [
            write_edf(folder / f"{name}.edf", {"C3": noise(120, seed=seed), "C4": noise(120, seed=seed + 10)})
            for seed, name in enumerate("abc")
        ]
        self.files = {path.name: path.read_bytes() for path in self.paths}
        self._fits = analyse("distributions", [source(path) for path in self.paths]).tables["fits"]

    def check(self, api, run, without=""):
        """Every row once, and equal to the command line's."""
        expected = self._fits[self._fits["recording"] != without].reset_index(drop=True)
        pd.testing.assert_frame_equal(api.table(run, "fits"), expected, check_exact=True)


def assert_no_orphans(server):
    needed = server.query("SELECT DISTINCT sha256 FROM archive_recording")
    assert sorted((path.name,) for path in (server.folder / "files").glob("*/*")) == sorted(needed)
    assert list((server.folder / "uploads").iterdir()) == []
    strays = [
        "FROM archive_upload",
        "FROM runs_part WHERE state IN ('waiting', 'running') OR token IS NOT NULL",
        "FROM runs_run WHERE state = 'running'",
        "FROM runs_output WHERE id NOT IN (SELECT output_id FROM runs_part WHERE output_id IS NOT NULL)",
        "FROM runs_part GROUP BY run_id, step, input_id, spec HAVING count(*) > 1",
    ]
    assert [stray for stray in strays if server.query(f"SELECT 1 {stray}")] == []


def stored(folder, content):
    sha256 = hashlib.sha256(content).hexdigest()
    return folder / "files" / sha256[:2] / sha256


def damage(path):
    path.chmod(0o600)
    path.write_bytes(path.read_bytes()[:-1] + b"?")
