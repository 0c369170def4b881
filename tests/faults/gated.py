"""A running site whose parts a test can hold."""

import itertools
from pathlib import Path

import redis

from tests.faults.nights import assert_no_orphans
from tests.server import Server, wait_for

SEEDS = itertools.count(1)


class Site:
    """A server with two workers, whose parts can be held between computing and storing."""

    def __init__(self, folder, nights, **variables):
        self.folder, self.gate, self.nights = folder, folder / "gate", nights
        self.variables = variables
        self.gate.mkdir()
        self.serve()
        self.study = self.server.api.study_of(nights.files)

    def serve(self):
        gate = {"PYTHONPATH": str(Path(__file__).with_name("gate")), "GATE": str(self.gate)}
        self.server = Server(
            self.folder / "data", "--workers", 2, SOMNARIUM_LOST_AFTER_S="5", **gate, **self.variables
        )

    def computed(self):
        return sorted((self.gate / "computed").read_text().split())

    def start(self):
        """With a seed of its own, so that nothing is reused. The fits do not depend on it."""
        (self.gate / "computed").write_text("")
        return self.server.api.start(self.study, seed=next(SEEDS))

    def start_and_hold(self):
        """Returns with both workers in the middle of a part, and one part queued."""
        self._closed = self.gate / f"closed-{next(SEEDS)}"
        self._closed.touch()
        run = self.start()
        wait_for(lambda: len(self.computed()) == 2)
        return run

    def release(self):
        self._closed.unlink()

    def check(self, run, **options):
        self.nights.check(self.server.api, run, **options)
        wait_for(lambda: not self.server.query("SELECT 1 FROM archive_releasedfile"))
        assert_no_orphans(self.server)

    def redis(self):
        return redis.Redis(unix_socket_path=str(self.server.folder.sockets / "queue"))
