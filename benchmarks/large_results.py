"""A seizure run of 2,400 hours, and a result of 1,000 nights, on a real site. Their parts are copies."""

import math
import tempfile
import time
from pathlib import Path

import requests

from benchmarks.files import write_repeated
from benchmarks.measuring import machine, timed
from somnarium.simulated.epilepsy import LABELS, simulate_seizure
from somnarium_web.services.startup import set_up_django
from tests.server import Server, Visitor

N_LONG, HOURS, N_NIGHTS, CSV_FOR_S = 300, 8, 1000, 20


def peak_mb(server: Server, *words: str) -> float:
    """Since they started, as Linux has counted it."""
    lines = (
        line
        for own in server.children(*words)
        for line in Path(f"/proc/{own.pid}/status").read_text().splitlines()
    )
    return max(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) / 1024


def downloaded_mb(server: Server, path: str, for_s: float = math.inf) -> float:
    size, deadline = 0, time.monotonic() + for_s
    with requests.get(
        f"{server.url}/api/v1{path}", headers={"Authorization": f"Bearer {server.api.token}"}, stream=True
    ) as answer:
        answer.raise_for_status()
        for block in answer.iter_content(2**20):
            size += len(block)
            if time.monotonic() > deadline:
                break
    return size / 2**20


def main() -> None:
    print(machine(), flush=True)
    with (
        tempfile.TemporaryDirectory() as scratch,
        Server(Path(scratch) / "data", "--workers", 1, SOMNARIUM_CHECK_EVERY_DAYS="0") as server,
    ):
        samples = simulate_seizure(3600, 1800, 60, rate_hz=128)[:, 7:10]
        path = write_repeated(Path(scratch) / "n.edf", samples, LABELS[7:10], 128, HOURS)
        events = "onset,duration,label\n" + "".join(
            f"{3600 * hour + 1800},60,Seizure\n" for hour in range(HOURS)
        )
        stages = "W\nN1\nN2\nN2\nN3\nR\n" * 20 * HOURS
        study = server.api.study_of(
            {"n.edf": path.read_bytes(), "n_events.csv": events.encode(), "n.txt": stages.encode()}
        )
        (summary,) = server.api("GET", f"/studies/{study}/runs")["items"]
        set_up_django(server.folder)
        from benchmarks.copies import combine_copies  # Models need Django to be set up.

        admin = Visitor(server.url, "admin", server.password)
        run = combine_copies(server.api, summary["id"], N_NIGHTS)
        seconds, _ = timed(lambda: server.api.finished(f"/runs/{run}", 3600))
        print(
            f"A summary of {N_NIGHTS:,} nights is combined in {seconds:.0f} s, with "
            f"{peak_mb(server, '=parts'):.0f} MB. It opens in "
            f"{timed(lambda: admin.get(f'/runs/{run}/'), 5)[0]:.2f} s",
            flush=True,
        )

        run = combine_copies(server.api, server.api.start(study, "seizures"), N_LONG)
        for worker in server.children("=parts"):
            Path(f"/proc/{worker.pid}/clear_refs").write_text("5")  # Forgets the peak so far.
        seconds, finished = timed(lambda: server.api.finished(f"/runs/{run}", 3600))
        print(
            f"{N_LONG * HOURS:,} hours are {finished['state']} in {seconds:.0f} s. The worker took "
            f"{peak_mb(server, '=parts'):.0f} MB",
            flush=True,
        )
        print(f"Its page opens in {timed(lambda: admin.get(f'/runs/{run}/'), 3)[0]:.2f} s")
        admin.get(f"/runs/{run}/report.html")
        seconds, size = timed(lambda: downloaded_mb(server, f"/runs/{run}/tables/index.parquet"))
        print(f"The whole index as Parquet: {size:.0f} MB in {seconds:.0f} s")
        print(
            f"As CSV: {downloaded_mb(server, f'/runs/{run}/tables/index.csv', CSV_FOR_S):.0f} MB in the "
            f"first {CSV_FOR_S} s"
        )
        print(
            f"The site took {peak_mb(server, 'gunicorn'):.0f} MB, and PostgreSQL "
            f"{peak_mb(server, 'postgres'):.0f} MB"
        )


if __name__ == "__main__":
    main()
