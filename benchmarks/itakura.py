"""Itakura distances on the real UCD subjects, the size of the permutation test, and the speed."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.cohorts import combined, long_night, night_outcomes, page_cost, source_of
from benchmarks.measuring import SHARED, machine, measured_command, timed
from somnarium import itakura_distance
from somnarium.analyses import ANALYSES
from somnarium.analyses.itakura.pairs import between_and_within, subject_matrix
from somnarium.analyses.itakura.settings import least_order
from somnarium.framework.inputs.manifest import ScoringEntry
from somnarium.framework.inputs.sources import Source
from somnarium.framework.running.local import run_locally
from somnarium.methods.autoregression.embedding import squared_lengths
from somnarium.methods.statistics.permutation import group_test
from somnarium.reading.files.spreadsheets import csv_text

ITAKURA = ANALYSES["itakura"]
CODES = "0=W,1=R,2=N1,3=N2,4=N3,5=N4"


def real_subjects() -> None:
    paths = sorted((SHARED / "data/sleep/ucddb/wake-deep").glob("*.edf"))
    sources = [source_of(path, ScoringEntry(file=f"{path.stem}_stage.txt", codes=CODES)) for path in paths]
    distances = []
    for estimator in ("kalman", "yule_walker"):
        tables = run_locally(ITAKURA, ITAKURA.parameters(estimator=estimator), sources).tables
        stages, own = between_and_within(tables["stage_distances"]), tables["distances"]["distance"]
        distances.append(own)
        print(
            f"UCD, {estimator}: W to N3 {stages['between'].mean():.3f}, within a stage "
            f"{stages['within'].mean():.3f}; larger in {(stages['between'] > stages['within']).sum()} of "
            f"{len(stages)} subjects; {(own < 0).sum()} of {len(own):,} distances negative, the least "
            f"{own.min():.2f}"
        )
    print(
        f"  the two estimators' rank correlation is {distances[0].corr(distances[1], 'spearman'):.2f}; AIC "
        f"is least at order {least_order(tables['aic'])} of {len(tables['aic'])}"
    )
    rng = np.random.default_rng(0)
    for stage, means in tables["subject_distances"].groupby("stage"):
        matrix = subject_matrix(means, sorted({*means["first"], *means["second"]})).to_numpy()
        groups = np.array(["a", "b"])[np.arange(len(matrix)) % 2]
        p = np.array(
            [group_test(squared_lengths(matrix), rng.permutation(groups), 999, rng).p for _ in range(4000)]
        )
        print(f"  random groups in {stage}: p < 0.05 in {np.mean(p < 0.05):.1%} of {len(p):,}")


def resampling() -> None:
    """One real signal, read at 128 Hz as stored, and after a round through a file at 200 Hz."""
    samples = source_of(SHARED / "data/sleep/ucddb/ucddb018.edf").open().read("EEG")[:, 0]
    again = signal.resample_poly(
        signal.resample(samples, len(samples) * 25 // 16), 16, 25, window=("kaiser", 8.0)
    )
    for rate_hz in (128, 100):
        both = [signal.resample_poly(own, rate_hz, 128, window=("kaiser", 8.0)) for own in (samples, again)]
        pairs = zip(*(own.reshape(-1, 30 * rate_hz) for own in both), strict=True)
        median = np.median([itakura_distance(x, y) for x, y in pairs])
        print(f"A real night against its own copy from 200 Hz, compared at {rate_hz} Hz: median {median:.1g}")


def all_pairs(night: Source) -> None:
    seconds, result = combined(ITAKURA, night, 100)
    print(
        f"100 subjects: {len(result.tables['distances']):,} distances and the tests in {seconds:.1f} s",
        file=sys.stderr,
    )
    seconds, _ = timed(lambda: csv_text(result.tables["distances"]))
    print(f"  their CSV {seconds:.1f} s; the page {page_cost(ITAKURA, result)}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=Path, help="only the 100 subjects, from this night's description")
    if described := parser.parse_args().pairs:
        all_pairs(Source.model_validate_json(described.read_text()))
        return
    print(machine())
    ITAKURA.warm_up()
    if SHARED.is_dir():
        real_subjects()
        resampling()
    with tempfile.TemporaryDirectory() as scratch:
        night, kalman = long_night(Path(scratch)), ITAKURA.parameters(estimator="kalman")
        seconds, _ = timed(lambda: night_outcomes(ITAKURA, kalman, night), 3)
        print(f"A simulated 8-hour night at 256 Hz, file to AIC and Kalman fits: {seconds:.2f} s", flush=True)
        (described := Path(scratch) / "night.json").write_text(night.model_dump_json())
        seconds, _, peak_mb = measured_command(
            sys.executable, "-m", "benchmarks.itakura", "--pairs", described
        )
        print(f"  as a process of its own: {seconds:.1f} s, at most {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
