"""How often a finding claims that groups or conditions differ, where they were dealt at random.

uv run python -m benchmarks.claims [--draws 1000] [--keep FOLDER] [ANALYSIS ...]
"""

import argparse
import os
import re
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks import pools
from benchmarks.comparing import compare_as_a_run
from somnarium.analyses import analysis_named
from somnarium.framework.analysis import Result
from somnarium.measuring.comparisons import Compared

CLAIM = re.compile("The groups differ|The conditions differ|There is a group × condition interaction")
# Each group's size, and whether everybody has two conditions.
DESIGNS = {"12 and 11": (12, 11, False), "2 × 2 of 12 and 12": (12, 12, True), "30 and 10": (30, 10, False)}
ONE_CHANNEL = {"channels": ["C3"]}
# The analysis, its pool, its settings there, and the measure in which an effect is planted.
STUDIES = [
    ("sleep-summary", "Sleep-EDF", {}, "total_sleep_min"),
    ("sleep-summary", "UCD", {}, "relative_delta"),
    ("sleep-summary", "simulated", ONE_CHANNEL, "absolute_delta"),
    ("distributions", "UCD", {"surrogates": 0}, "tail_weight"),
    ("distributions", "simulated", {"surrogates": 0, **ONE_CHANNEL}, "tail_weight"),
    ("superstatistics", "Sleep-EDF", {}, "transition_n2_to_n2"),
    ("superstatistics", "UCD", {}, "skewness"),
    ("superstatistics", "simulated", ONE_CHANNEL, "std"),
    ("sleep-events", "UCD", {"preset": "sensitive"}, "spindle_density_per_min"),
    ("sleep-events", "simulated", ONE_CHANNEL, "slow_wave_density_per_min"),
    ("eye-movements", "simulated", {}, "rem_density_per_min"),
    (
        "seizures",
        "simulated",
        {"channels": ["C3", "C4"], "step_s": 15, "bic": False, "entropy": False},
        "seizure_index_gamma",
    ),
]
PLANTED_SDS = 1.5


def dealt(measures, design, rng):
    """Random subjects in random groups, with one of their nights, or with two in random conditions."""
    first, second, has_conditions = DESIGNS[design]
    nights = {}
    for recording, subject in measures[["recording", "subject"]].drop_duplicates().to_numpy():
        nights.setdefault(subject, []).append(recording)
    subjects = [subject for subject, own in nights.items() if len(own) > has_conditions]
    if len(subjects) < first + second - 3:  # A few of the real nights give an analysis nothing.
        return None
    groups, conditions = {}, {}
    for place, subject in enumerate(rng.permutation(subjects)[: first + second]):
        for night, condition in zip(
            rng.permutation(nights[subject]),
            ["baseline", "treatment"] if has_conditions else [""],
            strict=False,
        ):
            groups[night], conditions[night] = "control" if place < first else "patient", condition
    rows = measures[measures["recording"].isin(list(groups))]
    return rows.assign(group=rows["recording"].map(groups), condition=rows["recording"].map(conditions))


def planted(rows, measure):
    """The patients' values, under treatment if there is one, move up in every stage."""
    own = rows[rows["measure"] == measure]
    is_log = (own["measure_scale"] == "log").all()
    values = np.log(own["value"]) if is_log else own["value"]
    is_moved = (own["group"] == "patient") & (own["condition"] != "baseline")
    values = values + is_moved * PLANTED_SDS * values.groupby(own["stage"]).transform("std")
    return rows.assign(value=(np.exp(values) if is_log else values).combine_first(rows["value"]))


def rates(study, design, n_draws, folder):
    name, pool, settings, measure = study
    parameters, sources, tables = pools.analysed(name, pool, folder, **settings)
    measures, estimates = tables["measures"], tables["estimates"]
    measures = measures[measures["measure"].isin(estimates["measure"]) & measures["main_channel"]]
    stages, rng = (estimates["effect"] == "stage").any(), np.random.default_rng(0)
    false_claims, found, covered, n_tests = [], [], [], []
    for draw in range(n_draws):
        if (rows := dealt(measures, design, rng)) is None:
            return None
        answer = compare_as_a_run(rows, stages=stages)
        finding = Compared(answer.tables()).finding("")
        if draw < 3:  # The analysis's own sentences say nothing of groups, and are slow to make.
            result = Result(parameters, sources, {**tables, **answer.tables()}, None)
            whole = analysis_named(name).present(result).whole_finding.text
            assert whole.startswith(finding)
            assert not re.search("group|condition", whole.removeprefix(finding))
        false_claims.append(bool(CLAIM.search(finding)))
        tests = answer.estimates[
            (answer.estimates["effect"] != "stage") & (answer.estimates["untested"] == "")
        ]
        covered += ((tests["lower"] <= 0) & (tests["upper"] >= 0)).tolist()
        n_tests.append(len(tests))
        if draw % 5 == 0:
            finding = compare_as_a_run(planted(rows, measure), stages=stages).finding
            found.append(bool(re.search("The groups differ|There is a group × condition", finding)))
    shares = {"false claims": false_claims, "coverage": covered, "power": found}
    about = {"analysis": name, "nights": pool, "design": design, "tests": round(np.mean(n_tests))}
    return about | {column: f"{np.mean(own):.1%}" for column, own in shares.items()}


def main(arguments, folder):
    studies = [study for study in STUDIES if study[0] in (arguments.analyses or [study[0]])]
    for name, pool, settings, _ in studies:
        pools.analysed(name, pool, folder, **settings)
    with threadpool_limits(1), ProcessPoolExecutor(os.cpu_count()) as workers:
        futures = [
            workers.submit(rates, study, design, arguments.draws, folder)
            for study in studies
            for design in DESIGNS
        ]
        print(pd.DataFrame(filter(None, (future.result() for future in futures))).to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("analyses", nargs="*")
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--keep", type=Path, help="a folder for the pools' results, which a later run reuses")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(given, given.keep or Path(scratch))
