"""How often the surrogate tests reject at 5% on simulated noise, and how often BIC leaves the Gaussian.

uv run python benchmarks/surrogate_rates.py
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from somnarium.analyses import analysis_named
from somnarium.framework.local import run_locally
from somnarium.framework.sources import Source
from somnarium.reading.subjects import Subject
from somnarium.simulated.files import write_simulated

RATE_HZ, N_EPOCHS, CHANNELS = 128, 300, ["F3", "C3", "O1"]


def noise(n_channels, pole, bursts, rng):
    """Correlated Gaussian AR(1) channels. Bursts make one second in ten four times as large."""
    sources = signal.lfilter(
        [1], [1, -pole], rng.standard_normal((N_EPOCHS * 30 * RATE_HZ, n_channels)), axis=0
    )
    x = sources @ (0.5 + np.eye(n_channels))
    gain = np.where(bursts & (rng.random(N_EPOCHS * 30) < 0.1), 4, 1).repeat(RATE_HZ)
    return 15 * x / x.std() * gain[:, None]


def rates(n_channels, pole, bursts, folder):
    path, analysis = folder / "noise.edf", analysis_named("distributions")
    x = noise(n_channels, pole, bursts, np.random.default_rng(0))
    write_simulated(path, x, CHANNELS[:n_channels], RATE_HZ, pd.Timestamp("2020-01-01").to_pydatetime())
    source = Source(name=f"{n_channels} {pole} {bursts}", subject=Subject(code="noise"), path=path)
    tables = run_locally(analysis, analysis.parameters(surrogates=19), [source]).tables
    overall = tables["calibration"].query("stage == 'all'").set_index("trait")
    return {
        "BIC not Gaussian": 1 - tables["selection"].set_index("model").loc["gaussian", "share"],
        **overall["share_significant"].add_suffix(" p ≤ 0.05"),
        **overall["share_outdone"].add_suffix(" outdone"),
    }


if __name__ == "__main__":
    cases = [
        (1, 0.9, False),
        (1, 0.99, False),
        (3, 0.9, False),
        (3, 0.99, False),
        (1, 0.9, True),
        (3, 0.9, True),
    ]
    with tempfile.TemporaryDirectory() as folder:
        table = pd.DataFrame({case: rates(*case, Path(folder)) for case in cases}).T
    print(table.rename_axis(["channels", "pole", "bursts"]).map("{:.1%}".format).to_string())
