"""What checking a stored file's bytes adds to a default run of `distributions`, worked as a worker does."""

import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.files import write_repeated
from benchmarks.measuring import SHARED, machine, timed
from somnarium.analyses import ANALYSES
from somnarium.simulated.night import LABELS, simulate_night
from somnarium_web.services.startup import set_up_django
from tests.server import Server


def seconds_of_a_run(server: Server, recording: Path) -> tuple[float, float]:
    """In all, and of those in the store's checks."""
    from somnarium_web.runs import lifecycle  # Models need Django to be set up.
    from somnarium_web.storage import store

    fetch, checks_s = store.fetch, []

    def timed_fetch(*arguments):
        seconds, path = timed(lambda: fetch(*arguments))
        checks_s.append(seconds)
        return path

    def work() -> None:
        while part := lifecycle.claim_next():
            lifecycle.PARTS.work(part)

    run = server.api.start(server.api.study_of({recording.name: recording.read_bytes()}), "distributions")
    with mock.patch.object(store, "fetch", timed_fetch), threadpool_limits(1):
        all_s = timed(work)[0]
    assert server.api.finished(f"/runs/{run}")["state"] == "done"
    return all_s, sum(checks_s)


def main() -> None:
    print(machine())
    ANALYSES["distributions"].warm_up()
    eeg = simulate_night(240, rate_hz=256).samples[:, :6]
    among_others = np.column_stack([eeg[:, :2], np.tile(eeg, 3)])
    with tempfile.TemporaryDirectory() as scratch, Server(Path(scratch) / "data", "--workers", 0) as server:
        set_up_django(server.folder)
        labels = [*LABELS[:2], *(f"Sensor {number}" for number in range(18))]
        nights = {
            "Six EEG channels": write_repeated(Path(scratch) / "six.edf", eeg, LABELS[:6], 256, 4),
            "Two among 20": write_repeated(Path(scratch) / "two.edf", among_others, labels, 256, 4),
            "ucddb018": SHARED / "data/sleep/ucddb/ucddb018.edf",
        }
        for name, path in nights.items():
            all_s, checks_s = seconds_of_a_run(server, path)
            print(
                f"{name}, {path.stat().st_size / 2**20:.0f} MB: {checks_s:.2f} s of {all_s:.1f} s, "
                f"which adds {checks_s / (all_s - checks_s):.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
