"""How often the default fit misses the best maximum, on real windows that no test or tuning has used.

The yardstick is brute force: full Newton climbs from many random directions of skew.
"""

import argparse
import json
import math
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

import somnarium
from benchmarks.measuring import SHARED
from somnarium.basics.arrays import Floats
from somnarium.methods.mixtures import _search
from somnarium.methods.mixtures.fitting import fit_models

MODELS = ("skew_gaussian", "skew_scale_mixture")
SOURCES = [
    "wake/*.edf",
    "seizure/siena*.edf",
    "formats/recordings/somnoscreen_psg*",
    "sleep/dreams-spindles/*.edf",
    "sleep/ucddb/*018.edf",
]


def windows(count: int, rng: np.random.Generator) -> Iterator[Floats]:
    for index in range(count):
        paths = sorted((SHARED / "data").glob(SOURCES[index % len(SOURCES)]))
        recording = somnarium.read_recording(paths[rng.integers(len(paths))])
        names = [channel.name for channel in recording.channels if channel.kind == "EEG"]
        chosen = rng.choice(names, min(len(names), rng.integers(2, 9)), replace=False).tolist()
        start_s = rng.integers(recording.duration_s - 32)
        yield recording.read(chosen, start_s, start_s + 30)


def brute_force(x: Floats, rng: np.random.Generator) -> dict[str, float]:
    size = x.shape[1]
    search = _search.NewtonSearch(np.ascontiguousarray(x.T), zero_mean=False)
    dof, best = math.exp(search._student.theta[-1]), dict.fromkeys(MODELS, -math.inf)
    for direction in rng.standard_normal((2 * size + 3, size)):
        for sign in (1, -1):
            slant = sign * rng.choice([0.4, 1, 2]) * direction / np.linalg.norm(direction)
            start = np.concatenate([-0.72 * slant / np.sqrt(1 + 0.36 * slant @ slant), slant])
            mixture = search._from_gaussian(search._as_gaussian(_search._Peak(start, 0, 0)), dof)
            ends = (
                search._as_gaussian(_search._climb(search._plain, start, np.arange(2 * size))),
                search._as_student(_search._climb(search._robust, mixture, np.arange(len(mixture)))),
            )
            best = {
                model: max(best[model], end.log_likelihood) for model, end in zip(MODELS, ends, strict=True)
            }
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--windows", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2025)
    arguments = parser.parse_args()
    gaps = []
    for case in json.loads((SHARED / "reference/fits.json").read_text()):
        x = somnarium.read_recording(SHARED / "data" / case["file"]).read(
            case["channels"], case["start_s"], case["stop_s"]
        )
        gaps += [
            fit.log_likelihood - case["log_likelihood"][name]
            for name, fit in fit_models(x, case["log_likelihood"]).items()
        ]
    print(
        f"Reference fits: {sum(gap < -0.05 for gap in gaps)} of {len(gaps)} are over 0.05 under the best "
        "known."
    )

    rng, found = np.random.default_rng(arguments.seed), []
    for x in windows(arguments.windows, rng):
        fits, best = fit_models(x, MODELS), brute_force(x, rng)
        found.append([fits[model].log_likelihood - best[model] for model in MODELS])
    for model, own in zip(MODELS, np.transpose(found), strict=True):
        print(
            f"{model}: of {len(own)} windows, {(own < -0.05).sum()} missed (worst by "
            f"{max(0, -own.min()):.1f}), {(own > 0.05).sum()} beat brute force."
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
