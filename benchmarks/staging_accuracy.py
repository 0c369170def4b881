"""How well the stagers agree with scorers on public data, and how well wrong scorings are caught.

uv run python -m benchmarks.staging_accuracy ../shared/data [pretrained adapted bayesian boosted two-nights]
"""

import argparse
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from somnarium import Scoring, read_scoring
from somnarium.analyses import analysis_named
from somnarium.analyses.staging.evaluation import calibration_of, compared
from somnarium.framework.inputs.manifest import Entry, ScoringEntry
from somnarium.framework.running.local import run_locally
from somnarium.methods.staging.agreement import agreement, calibration_error
from somnarium.methods.staging.bayesian import Bayesian
from somnarium.methods.staging.boosted import Boosted
from somnarium.methods.staging.checks import check_scoring
from somnarium.methods.staging.stager import Night, held_out_stagers
from somnarium.methods.superstatistics.transitions import pair_counts, stage_codes
from somnarium.reading.scorings.codes import SCHEMES
from somnarium.reading.scorings.stages import SLEEP_STAGES

UCD_CODES = SCHEMES["UCD Sleep Apnea Database"]
PAPER_FEATURES = ("std", "kurtosis", "skewness")
MAX_SHIFT = 240


def ucd_nights(data):
    """The two nights that have signal in all five stages."""
    entries = [
        Entry(
            name=name, file=f"{name}.edf", scorings=[ScoringEntry(file=f"{name}_stage.txt", codes=UCD_CODES)]
        )
        for name in ("ucddb018", "ucddb022_gaps")
    ]
    return [entry.source(data / "sleep/ucddb")[0] for entry in entries]


def scored_recordings(data):
    cycle = Entry(
        name="prerau", file="prerau_cycle.edf", scorings=[ScoringEntry(file="prerau_cycle_stages.txt")]
    )
    return [*ucd_nights(data), cycle.source(data / "sleep/prerau")[0]]


def staged(sources, **parameters):
    analysis = analysis_named("staging")
    return run_locally(analysis, analysis.parameters.checked(parameters), sources).tables


def sleep_edf_nights(data):
    """The time-domain columns. Rows where they are empty are dropped, and the rest taken as consecutive."""
    table = pd.read_csv(data / "sleep-features/sc20_features.csv.gz")
    columns = table.filter(regex="std|iqr|skewness|kurtosis|zero_crossings|hjorth").columns
    table = table.dropna(subset=columns).replace({"stage": {"REM": "R"}})
    return [
        Night(
            name,
            str(subject),
            own[columns].reset_index(drop=True).rename(columns=lambda c: c.removeprefix("fpz_")),
            stage_codes(own["stage"]),
        )
        for (name, subject), own in table.groupby(["record", "subject"])
    ]


def held_out_predictions(nights, train):
    stagers = held_out_stagers(nights, train, 5, np.random.default_rng(0))
    return [stagers[night.subject].probabilities(night.features).argmax(axis=1) for night in nights]


def pooled(nights, predictions):
    return agreement(
        sum(pair_counts(night.scored, own) for night, own in zip(nights, predictions, strict=True))
    )


def show(title, scores):
    print(f"{title}: accuracy {scores['accuracy']:.3f}, κ {scores['kappa']:.3f}, {scores['n_epochs']} epochs")


def show_checks(nights, predictions):
    """How many nights get just the right advice, and how many a wrong one, after each fault."""
    faults = {"none": (0, {}), "10 epochs late": (300, {}), "2 epochs late": (60, {})}
    faults |= {f"{a} and {b} exchanged": (0, {a: b, b: a}) for a, b in [("N2", "N3"), ("N1", "R")]}
    for fault, (late_s, exchange) in faults.items():
        right = wrong = 0
        for night, predicted in zip(nights, predictions, strict=True):
            stages = [exchange.get(SLEEP_STAGES[code], SLEEP_STAGES[code]) for code in night.scored]
            check = check_scoring(
                Scoring(stages=stages, epoch_s=30, onset_s=late_s), predicted, 30, MAX_SHIFT
            )
            exact = (check.shift_s, check.relabel) == (-late_s, exchange)
            right, wrong = right + exact, wrong + (not exact and bool(check.shift_s or check.relabel))
        print(f"  fault {fault}: right for {right} of {len(nights)} nights, another correction for {wrong}")


def pretrained(data):
    tables = staged(ucd_nights(data))
    for scores in tables["agreement"].to_dict("records"):
        name = scores["recording"]
        show(f"pretrained, {name}", scores)
        predicted = stage_codes(
            tables["hypnogram"].loc[tables["hypnogram"]["recording"] == name, "predicted"]
        )
        path = data / f"sleep/ucddb/{name}_stage.txt"
        faulty = {
            f"moved by {s:+} s": replace(read_scoring(path, UCD_CODES), onset_s=s) for s in (0, -300, 300)
        }
        faulty["read with R&K codes"] = read_scoring(path, SCHEMES["Rechtschaffen and Kales"])
        for fault, scoring in faulty.items():
            check = check_scoring(scoring, predicted, 30, MAX_SHIFT)
            print(
                f"  {fault}: κ {check.kappa:.2f}, advice {check.shift_s:+g} s {check.relabel}, then κ "
                f"{check.corrected_kappa:.2f}"
            )


def adapted(data):
    for stager in ("pretrained", "adapted"):
        tables = staged(scored_recordings(data), stager=stager)
        for scores in tables["agreement"].to_dict("records"):
            show(f"{stager}, {scores['recording']}", scores)
            epochs = compared(tables["hypnogram"][tables["hypnogram"]["recording"] == scores["recording"]])
            print(
                f"  mean confidence {epochs['confidence'].mean():.3f}, expected calibration error "
                f"{calibration_error(calibration_of(epochs)):.3f}"
            )
            for side in ("scored", "predicted"):
                n_changes = epochs[side].ne(epochs[side].shift()).sum() - 1
                print(f"  {side}: {epochs[side].eq('N1').sum()} epochs of N1, {n_changes} changes of stage")
        print(
            f"{stager}: mean κ {tables['agreement']['kappa'].mean():.3f}, expected calibration error over "
            f"all epochs {calibration_error(tables['calibration']):.3f}"
        )


def bayesian(data):
    nights = sleep_edf_nights(data)
    for size in (1, 2):
        trainers = [partial(Bayesian.train, features=subset) for subset in combinations(PAPER_FEATURES, size)]
        accuracies = [pooled(nights, held_out_predictions(nights, train))["accuracy"] for train in trainers]
        print(f"bayesian, subsets of {size}: mean accuracy {np.mean(accuracies):.3f}")
    for options in ({}, {"smoothing": True}, {"relative": True}):
        predictions = held_out_predictions(
            nights, partial(Bayesian.train, features=PAPER_FEATURES, **options)
        )
        show(f"bayesian, all three {options}", pooled(nights, predictions))
        if "smoothing" in options:
            show_checks(nights, predictions)


def boosted(data):
    nights = sleep_edf_nights(data)
    predictions = held_out_predictions(nights, partial(Boosted.train, columns=list(nights[0].features)))
    show("boosted", pooled(nights, predictions))
    show_checks(nights, predictions)


def two_nights(data):
    """Each UCD night staged by what was learned from the other."""
    for parameters in (
        {"stager": "bayesian"},
        {"stager": "bayesian", "relative_amplitude": True},
        {"stager": "boosted"},
    ):
        tables = staged(ucd_nights(data), **parameters)
        show(f"two nights, {parameters}", tables["overall"].to_dict("records")[0])
    print(tables["feature_sets"].pivot(index="recording", columns="features", values="kappa").round(3))


if __name__ == "__main__":
    measurements = {
        "pretrained": pretrained,
        "adapted": adapted,
        "bayesian": bayesian,
        "boosted": boosted,
        "two-nights": two_nights,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("which", nargs="*", default=list(measurements))
    arguments = parser.parse_args()
    for name in arguments.which:
        measurements[name](arguments.data)
