"""The predicted hypnograms, their agreement with the scorers, and what may be wrong with a scoring."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from somnarium.analyses.staging.night import PROBABILITIES
from somnarium.analyses.staging.parameters import StagingParameters
from somnarium.basics.arrays import Floats, Integers
from somnarium.basics.words import duration_text, listed
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.inputs.night import OUTSIDE
from somnarium.framework.measures.table import Measure, long_rows
from somnarium.measuring.comparisons import measured_tables
from somnarium.methods.staging.agreement import agreement, calibration
from somnarium.methods.staging.checks import Check, check_scoring
from somnarium.methods.superstatistics.transitions import N_STAGES, pair_counts, stage_codes
from somnarium.pages.figures.theme import stage_title
from somnarium.pages.numbers import two_places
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
        if advice := _advice(check, scoring):
            job.note(
                advice
                + (
                    " Until then, its agreement and whatever was learned from it are in doubt."
                    if check.shift_s or check.relabel
                    else ""
                ),
                "warning",
                name,
            )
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


def _advice(check: Check, scoring: Scoring) -> str:
    faults, remedies = [], []
    if check.shift_s:
        faults.append(
            f"shifted, and to belong {duration_text(abs(check.shift_s))} "
            f"{'later' if check.shift_s > 0 else 'earlier'}"
        )
        remedies.append(
            f"add {check.shift_s:g} to the scoring's offset_s in the manifest, so that it begins at "
            f"{scoring.onset_s + check.shift_s:g} s"
        )
    if check.relabel:
        faults.append(
            "wrongly coded: "
            + listed(
                f"its {stage_title(old)} looks like {stage_title(new)}" for old, new in check.relabel.items()
            )
        )
        remedies.append(
            "change the stages in --codes "
            f"({', '.join(f'{old} to {new}' for old, new in check.relabel.items())})"
        )
    if faults:
        change = f"from {two_places(check.kappa)} " if np.isfinite(check.kappa) else ""
        return (
            f"The scoring seems to be {', and '.join(faults)}. Correcting that takes κ {change}to "
            f"{two_places(check.corrected_kappa)}. Check it against the signal. The site offers the "
            f"correction under Save as scorings. On the command line, {' and '.join(remedies)}."
        )
    if check.checked and check.kappa < _POOR_KAPPA:
        return (
            f"The scoring and the prediction agree poorly (κ {two_places(check.kappa)}), and no shift or "
            "exchange of stages mends that. The stager may not suit this night, or the scoring may belong to "
            "another."
        )
    return ""
