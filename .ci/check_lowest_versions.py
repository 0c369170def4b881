"""Install the lowest version that is declared of each dependency, and do the main job on them."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from somnarium.analyses import ANALYSES  # noqa: E402
from somnarium.simulated.files import write_night  # noqa: E402
from somnarium.simulated.night import simulate_night  # noqa: E402
from tests.server import Server, Visitor  # noqa: E402

LIGHT = {
    "distributions": {"channels": ["C3", "C4"]},
    "simulation": {"n_channels": 2, "rate_hz": 50},
    "seizures": {"step_s": 15, "entropy": False},
}


def install(venv: Path) -> None:
    subprocess.run(["uv", "venv", "--quiet", "--python", sys.executable, venv], cwd=ROOT, check=True)
    options = ["--quiet", "--no-compile-bytecode", "--resolution", "lowest-direct", "--python", venv]
    subprocess.run(["uv", "pip", "install", *options, "--editable", "."], cwd=ROOT, check=True)


def simulated_files(folder: Path) -> dict[str, bytes]:
    files = {"subjects.csv": b"code,group\ns1,a\ns2,a\ns3,b\ns4,b\n"}
    for seed in (1, 2, 3, 4):
        for path in write_night(folder, f"s{seed}", simulate_night(30, seed=seed)):
            files[path.name] = path.read_bytes()
    return files


def check_site(somnarium: Path, folder: Path) -> None:
    with Server(folder / "data", "--workers", 2, program=[somnarium], NUMBA_CACHE_DIR=str(folder)) as server:
        admin = Visitor(server.url, "admin", server.password)
        study = server.api.study_of(simulated_files(folder))
        for number in [server.api.start(study, name, **LIGHT.get(name, {})) for name in ANALYSES]:
            run = server.api.finished(f"/runs/{number}")
            failures = [note for note in run["notes"] if note["level"] == "failed"]
            assert run["state"] == "done", (run["analysis"], run["error"], _logs(server))
            assert not failures, (run["analysis"], failures, _logs(server))
            for section in re.findall(
                r'hx-get="(/runs/\d+/sections/[^"]+)"', admin.get(f"/runs/{number}/").text
            ):
                assert "cannot be shown" not in admin.get(section).text, section
            admin.get(f"/runs/{number}/tables.xlsx")
        for page in ("/recordings/1/", "/recordings/1/viewer/", f"/studies/{study}/export/", "/manual/"):
            for static in re.findall(rb'"(/static/[^"]+)', admin.get(page).content):
                admin.get(static.decode())


def _logs(server: Server) -> str:
    return "".join(path.read_text()[-2000:] for path in (server.folder / "logs").glob("worker-*.log"))


with tempfile.TemporaryDirectory() as scratch:
    install(venv := Path(scratch) / "venv")
    check_site(venv / "bin/somnarium", Path(scratch))
    analyze = ["analyze", "sleep-summary", "s1.edf", "--scoring", "s1_hypnogram.csv", "--out", "out"]
    subprocess.run([venv / "bin/somnarium", *analyze], cwd=scratch, check=True, stdout=subprocess.DEVNULL)
print("The lowest declared versions do the main job.")
