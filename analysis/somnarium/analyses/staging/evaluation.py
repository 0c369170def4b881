"""The predicted hypnograms, their agreement with the scorers, and what may be wrong with a scoring."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from somnarium.analyses.staging.night import PROBABILITIES
from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.basics.arrays import Floats, Integers
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.framework.measures.table import Measure, long_rows
from somnarium.framework.notes import make_note
from somnarium.measuring.comparisons import measured_tables
from somnarium.methods.staging.agreement import agreement, calibration
from somnarium.methods.staging.checks import Check, check_scoring
from somnarium.methods.superstatistics.transitions import N_STAGES, pair_counts, stage_codes
from somnarium.reading.scorings.codes import format_codes
from somnarium.reading.scorings.scoring import Scoring
from somnarium.reading.scorings.stages import SLEEP_STAGES, UNSCORED

_POOR_KAPPA = 0.4
_CHECK_COLUMNS = ["recording", "kappa", "shift_s", "relabel", "corrected_kappa", "checked", "advice"]


def hypnograms(epochs: pd.DataFrame, by_night: Mapping[str, Floats], low_confidence: float) -> pd.DataFrame:
    """An epoch that was left out is UNSCORED, and all five stages are equally likely in it.

    `by_night` has a row for each epoch inside the night.
    """
    nights = []
    for name, probabilities in by_night.items():
        own = epochs[epochs["recording"] == name]
        usable, inside = own["left_out"].eq("").to_numpy(), own["left_out"].ne(OUTSIDE).to_numpy()
        shown = np.full((len(own), N_STAGES), 1 / N_STAGES)
        shown[usable] = probabilities[usable[inside]]
        nights.append(
            own[["recording", "epoch"]].assign(
                predicted=np.where(usable, np.array(SLEEP_STAGES)[shown.argmax(axis=1)], UNSCORED),
                scored=own["stage"],
                **dict(zip(PROBABILITIES, shown.T, strict=True)),
                confidence=shown.max(axis=1),
                low_confidence=inside & (~usable | (shown.max(axis=1) < low_confidence)),
                left_out=own["left_out"],
            )
        )
    return pd.concat(nights)


def compared(hypnogram: pd.DataFrame) -> pd.DataFrame:
    """The epochs that have both a predicted and a scored stage."""
    return hypnogram[hypnogram["predicted"].isin(SLEEP_STAGES) & hypnogram["scored"].isin(SLEEP_STAGES)]


def confusion_of(hypnogram: pd.DataFrame) -> Integers:
    return pair_counts(stage_codes(hypnogram["scored"]), stage_codes(hypnogram["predicted"]))


def calibration_of(epochs: pd.DataFrame) -> pd.DataFrame:
    return calibration(epochs["confidence"].to_numpy(), epochs["predicted"].eq(epochs["scored"]).to_numpy())


def agreement_tables(job: Job[StagingParameters], hypnogram: pd.DataFrame, seen: frozenset[str]) -> Tables:
    """The overall figures leave out subjects that the stager was trained on, unless there are no others."""
    epochs = compared(hypnogram)
    rows = [
        {
            "recording": name,
            "subject": job.sources[name].subject.code,
            "held_out": name not in seen,
            **agreement(confusion_of(own)),
        }
        for name, own in epochs.groupby("recording", sort=False)
    ]
    if not rows:
        return {"agreement": pd.DataFrame(columns=["recording", "accuracy", "kappa"])}
    unseen = epochs[~epochs["recording"].isin(seen)]
    pooled = unseen if len(unseen) else epochs
    confusion = confusion_of(pooled)
    pairs = pd.MultiIndex.from_product([SLEEP_STAGES] * 2, names=["scored", "predicted"])
    overall = {"n_nights": pooled["recording"].nunique(), "held_out": len(unseen) > 0, **agreement(confusion)}
    return {
        "agreement": pd.DataFrame(rows),
        "overall": pd.DataFrame([overall]),
        "confusion": pd.DataFrame({"n_epochs": confusion.ravel()}, pairs).reset_index(),
        "calibration": calibration_of(pooled),
    }


def measure_tables(job: Job[StagingParameters], nights: pd.DataFrame) -> Tables:
    declared = {
        "staging_kappa": Measure("Stager's κ with the scorer", compared=False),
        "staging_accuracy": Measure("Stager's share of epochs as scored", compared=False),
    }
    is_held_out = nights["held_out"] if len(nights) else []
    wide = nights[["recording"]].assign(
        staging_kappa=nights["kappa"],
        staging_accuracy=nights["accuracy"],
        not_comparable=np.where(is_held_out, "", "the stager was trained on this subject"),
    )
    return measured_tables(job, long_rows(wide, declared), declared)


def check_tables(job: Job[StagingParameters], hypnogram: pd.DataFrame) -> Tables:
    """Nights are ranked from the least agreement to the most."""
    epoch_s, rows, curves = job.parameters.epoch_s, [], []
    for name, own in hypnogram.groupby("recording", sort=False):
        if (scoring := job.sources[name].scoring) is None:
            continue
        check = check_scoring(
            scoring, stage_codes(own["predicted"]), epoch_s, job.parameters.max_shift_min * 60 // epoch_s
        )
        advice = _advise(job, name, check, scoring)
        rows.append(
            (
                name,
                check.kappa,
                check.shift_s,
                format_codes(check.relabel),
                check.corrected_kappa,
                check.checked,
                advice,
            )
        )
        curves.append(
            pd.DataFrame({"recording": name, "shift_s": check.shifts_s, "kappa": check.kappa_by_shift})
        )
    checks = pd.DataFrame(rows, columns=_CHECK_COLUMNS).sort_values(
        "kappa", kind="stable", na_position="first"
    )
    return {"scoring_checks": checks} | ({"_shifts": pd.concat(curves)} if curves else {})


def _advise(job: Job[StagingParameters], recording: str, check: Check, scoring: Scoring) -> str:
    """Note any doubt about the scoring, and return the advice for the table of checks, or an empty text."""
    if check.shift_s or check.relabel:
        facts: dict[str, Any] = {
            "shift_s": check.shift_s,
            "corrected_onset_s": scoring.onset_s + check.shift_s,
            "relabel": dict(check.relabel),
            "kappa": check.kappa if np.isfinite(check.kappa) else None,
            "corrected_kappa": check.corrected_kappa,
        }
        job.add_note("scoring_seems_faulty", recording, **facts)
        return make_note("scoring_seems_faulty", advice_only=True, **facts).text
    if check.checked and check.kappa < _POOR_KAPPA:
        job.add_note("scoring_agrees_poorly", recording, kappa=check.kappa)
        return make_note("scoring_agrees_poorly", kappa=check.kappa).text
    return ""
