"""The default fit beside a plain NumPy EM and beside its peers, on one core in one run.

Peers: `uv sync --group benchmarks` for mvem, and R with the package sn (Debian: r-cran-sn).
"""

import argparse
import importlib.util
import json
import math
import os
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats
from threadpoolctl import threadpool_limits

import somnarium
from benchmarks.measuring import SHARED, machine, timed
from somnarium.basics.arrays import Floats
from somnarium.methods.mixtures import _likelihood
from somnarium.methods.mixtures._em import expectation_maximisation
from somnarium.methods.mixtures._search import NewtonSearch
from somnarium.methods.mixtures.models import MODELS

# A fitter gives its time in seconds and the log-likelihood that it reached.
Fitter = Callable[[Floats], tuple[float, float]]


def simulated(n_samples: int, size: int, seed: int) -> Floats:
    return somnarium.sample(
        n_samples,
        location=np.full(size, 5),
        scale=9.5 * np.eye(size) + 0.5,
        dof=4,
        skew=np.ones(size),
        seed=seed,
    )


def real_windows() -> list[Floats]:
    cases = json.loads((SHARED / "reference/fits.json").read_text())
    return [
        somnarium.read_recording(SHARED / "data" / c["file"]).read(c["channels"], c["start_s"], c["stop_s"])
        for c in cases
    ]


def ours(model: str, x: Floats) -> tuple[float, float]:
    return timed(lambda: somnarium.fit(x, model).log_likelihood, repeats=5)


def plain_em(x: Floats) -> tuple[float, float]:
    """The paper's algorithm as `method="em"` has it, stopped when a step gains under 1e-4."""
    model = MODELS["skew_scale_mixture"]
    return timed(lambda: expectation_maximisation(x.T, model, zero_mean=False, tolerance=1e-4).log_likelihood)


def r_sn(call: str, x: Floats) -> tuple[float, float]:
    """R's start and the reading of the data are not timed."""
    with tempfile.NamedTemporaryFile() as file:
        x.T.tofile(file.name)
        script = (
            f"suppressMessages(library(sn)); y <- matrix(readBin('{file.name}', 'double', {x.size}), "
            f"{len(x)}); took <- system.time(fit <- {call})[['elapsed']]; cat(took, format(fit$logL, digits "
            "= 15))"
        )
        done = subprocess.run(
            ["Rscript", "-e", script],
            capture_output=True,
            text=True,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    seconds, value = map(float, done.stdout.split()) if done.returncode == 0 else (math.nan, math.nan)
    return seconds, value


def scipy_t(x: Floats) -> tuple[float, float]:
    seconds, parameters = timed(lambda: stats.t.fit(x[:, 0]))
    return seconds, stats.t.logpdf(x[:, 0], *parameters).sum()


def mvem(distribution: str, x: Floats) -> tuple[float, float]:
    from mvem import stats as peer

    module = getattr(peer, distribution)
    try:
        seconds, parameters = timed(lambda: module.fit(x))
        # Its own t density no longer runs on this SciPy.
        density = stats.multivariate_t if distribution == "multivariate_t" else module
        return seconds, float(density.logpdf(x, *parameters).sum())
    except (ValueError, np.linalg.LinAlgError):
        return math.nan, math.nan


def one_pass_s(x: Floats) -> float:
    """The compiled likelihood once, with the gradient and Hessian that one Newton step needs."""
    search = NewtonSearch(np.ascontiguousarray(x.T), zero_mean=False)
    theta, data = search._skew_student().theta, search._robust.data
    return timed(
        lambda: _likelihood.evaluate(
            data, search._robust.rough[:0], theta, True, _likelihood.hessian_stride(data)
        ),
        repeats=21,
    )[0]


def plain_pass_s(x: Floats) -> float:
    fit = somnarium.fit(x)
    return timed(
        lambda: somnarium.log_density(x, location=fit.location, scale=fit.scale, dof=fit.dof, skew=fit.skew),
        repeats=5,
    )[0]


def rivals(one_channel: bool) -> list[tuple[str, str, Fitter]]:
    found: list[tuple[str, str, Fitter]] = [("plain NumPy EM", "skew_scale_mixture", plain_em)]
    if one_channel:
        found.append(("scipy.stats.t.fit", "scale_mixture", scipy_t))
    if shutil.which("Rscript"):
        found.append(("R sn, msn.mle", "skew_gaussian", partial(r_sn, "msn.mle(y = y)")))
        found.append(("R sn, mst.mple", "scale_mixture", partial(r_sn, "mst.mple(y = y, symmetr = TRUE)")))
    if importlib.util.find_spec("mvem") and not one_channel:
        found.append(("mvem, skew normal", "skew_gaussian", partial(mvem, "multivariate_skewnorm")))
        found.append(("mvem, t", "scale_mixture", partial(mvem, "multivariate_t")))
    return found


def compare(title: str, windows: list[Floats]) -> None:
    print(
        f"\n{title}\n\n| Rival | Model | Its time | Ours | Ratio | Ours in passes | Its "
        "log-likelihood less ours, mean (range) |"
    )
    print("|---|---|--:|--:|--:|--:|---|")
    passes = np.array([one_pass_s(x) for x in windows])
    for name, model, fitter in rivals(windows[0].shape[1] == 1):
        theirs, own = (np.array([fit(x) for x in windows]) for fit in (fitter, partial(ours, model)))
        done = np.isfinite(theirs).all(axis=1)
        if not done.any():
            print(f"| {name} | {model} | failed | | | | |")
            continue
        their_s, own_s, gaps = theirs[done, 0].mean(), own[done, 0].mean(), (theirs - own)[done, 1]
        failed = f", failed on {(~done).sum()}" * (not done.all())
        print(
            f"| {name} | {model} | {1000 * their_s:,.0f} ms | {1000 * own_s:.1f} ms | "
            f"{their_s / own_s:.0f}× | {own_s / passes[done].mean():.0f} | {gaps.mean():.2f} "
            f"({gaps.min():.2f} to {gaps.max():.2f}){failed} |",
            flush=True,
        )
    print(
        f"\nOne pass: {1000 * passes.mean():.2f} ms. The likelihood alone in plain NumPy: "
        f"{1000 * np.mean([plain_pass_s(x) for x in windows]):.2f} ms."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the simulated 15000 × 6")
    quick = parser.parse_args().quick
    print(machine())
    compare(
        "Simulated 15000 × 6 (ν = 4, λ = 1), mean of 3", [simulated(15_000, 6, seed) for seed in range(3)]
    )
    if not quick:
        real = real_windows()
        compare("Real multichannel windows, mean of 38", [x for x in real if x.shape[1] > 1])
        compare("Real one-channel windows, mean of 18", [x for x in real if x.shape[1] == 1])
        compare("Simulated 50000 × 16", [simulated(50_000, 16, 0)])


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main()
