"""The study's tables from those of its parts, and the notes that go with them."""

from functools import partial

import numpy as np
import pandas as pd

from somnarium.analyses.distributions import selection
from somnarium.analyses.distributions.choice import REASONS, choose
from somnarium.analyses.distributions.measures import (
    EPOCH_KEYS,
    answer_for,
    compared_tables,
    measured_epochs,
    without_void_means,
)
from somnarium.analyses.distributions.parameters import DistributionParameters
from somnarium.analyses.distributions.redraws import redraw_table
from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Job, Tables
from somnarium.questions.answer import Answer

_OF_EPOCHS = (
    "fits",
    "features",
    "tallies",
    "mirrored",
    "drifts",
    "unfitted",
    "channel_skews",
    "channels_alone",
)
_MOST_DRIFT = 0.35


def cohort_tables(job: Job[DistributionParameters], parts: Tables) -> Tables:
    if "fits" not in parts:
        reason = parts["unfitted"]["reason"].iloc[0] if "unfitted" in parts else ""
        raise InputError(f"No epoch could be fitted. {reason}")
    epochs, incomplete = choose(job, parts["epochs"])
    is_spare, pool = epochs.pop("is_spare"), measured_epochs(job, parts)
    spare = epochs[is_spare].set_index(EPOCH_KEYS).index
    parts = parts | {
        name: parts[name][~parts[name].set_index(EPOCH_KEYS).index.isin(spare)]
        for name in _OF_EPOCHS
        if name in parts
    }
    fitted = epochs.set_index(EPOCH_KEYS).index.isin(parts["features"].set_index(EPOCH_KEYS).index)
    epochs = epochs.assign(left_out=epochs["left_out"].mask(~fitted & (epochs["left_out"] == ""), "no fit"))
    subjects, setup = job.subjects(), parts["setup"].drop(columns=["basis", "has_means"])
    recordings = subjects.merge(setup.assign(channels=setup["channels"].map(", ".join)), on="recording")
    counts = pd.Series(fitted).groupby(epochs["recording"]).agg(n_epochs="size", n_fitted="sum")
    recordings = recordings.join(counts, on="recording")

    labels = epochs[[*EPOCH_KEYS, "stage"]].merge(subjects[["recording", "subject"]], on="recording")
    fits, features = (labels.merge(parts[name], on=EPOCH_KEYS) for name in ("fits", "features"))
    features = without_void_means(features, parts)
    bic = fits.pivot(index=[*EPOCH_KEYS, "subject", "stage"], columns="model", values="bic").reset_index()
    tables = {"fits": fits, "features": features}
    if "tallies" in parts:
        surrogates = features[list(labels)].merge(
            selection.surrogate_table(parts["tallies"], parts["mirrored"]), on=EPOCH_KEYS
        )
        surrogates = without_void_means(surrogates, parts, "mean_")
        drifting = surrogates["recording"].isin(_drifting(job, parts["drifts"]))
        surrogates.loc[drifting, ["p_tails", "p_skew"]] = np.nan
        calibration = selection.calibration_table(surrogates if drifting.all() else surrogates[~drifting])
        if drifting.all():
            calibration[["p", "p_holm"]] = np.nan
        tables |= {"surrogates": surrogates, "calibration": calibration}
    tables["selection"] = selection.selection_table(bic, tables.get("surrogates"))
    tables["bic_tests"] = selection.bic_tests(bic)
    tables |= compared_tables(job, pool.merge(features[EPOCH_KEYS]), parts)
    if len(spare) and len(
        redraws := redraw_table(job, Answer.among(tables), pool, partial(answer_for, job, parts))
    ):
        tables["redraws"] = redraws
    if job.parameters.drop_incomplete:
        tables["dropped"] = incomplete

    _note_choice(job, epochs, incomplete)
    _note_unfitted(job, parts, len(features))
    _note_limits(job, fits)
    if n_wild := (features["tail_weight"] > 1).sum():
        job.note(
            f"In {counted(n_wild, 'epoch')} the tail weight is above 1, heavier than a Cauchy "
            "distribution's. That usually means an artefact or a saturated amplifier. Look at them, and "
            "mark them as artefacts if they are.",
            "warning",
        )
    _note_unlike_recordings(job, recordings[recordings["n_fitted"] > 0])
    return tables | {"epochs": epochs, "recordings": recordings}


def _drifting(job: Job[DistributionParameters], drifts: pd.DataFrame) -> list[str]:
    """The recordings whose typical epoch drifts too much for its surrogates to stand for it."""
    typical = drifts.groupby("recording")["drift_share"].median()
    names: list[str] = typical.index[typical > _MOST_DRIFT].tolist()
    for name in names:
        job.note(
            "Slow drift dominates the epochs. That sets even a Gaussian signal apart from its surrogates, "
            "so they give no p-values. Set a high-pass edge (low_hz), such as 0.3 Hz.",
            "warning",
            name,
        )
    return names


def _note_choice(job: Job[DistributionParameters], epochs: pd.DataFrame, incomplete: pd.DataFrame) -> None:
    counts = epochs["left_out"].value_counts()
    if passed := [f"{counts[why]:,} {REASONS[why]}" for why in ("unstable", "not drawn") if why in counts]:
        job.note(f"The choice of epochs leaves out {listed(passed)}.")
    for subject, reason in incomplete.itertuples(index=False):
        if job.parameters.drop_incomplete:
            job.note(f"Subject {subject} is dropped, having {reason}.", "warning")
        elif job.parameters.epochs == "sample":
            job.note(f"Subject {subject} is kept with {reason}.")


def _note_unfitted(job: Job[DistributionParameters], parts: Tables, n_fitted: int) -> None:
    if "unfitted" in parts:
        for (recording, reason), own in parts["unfitted"].drop_duplicates().groupby(["recording", "reason"]):
            which = listed(own["epoch"], most=8)
            job.note(
                f"{counted(len(own), 'epoch')} left out, having no fit ({which}). {reason}",
                "warning",
                recording,
            )
    n_surrogates = parts["tallies"]["n_surrogates"].sum() if "tallies" in parts else 0
    if (lacking := n_fitted * job.parameters.surrogates - n_surrogates) > 0:
        job.note(
            f"{counted(lacking, 'surrogate')} had no fit. The epochs are ranked among the rest.", "warning"
        )


def _note_limits(job: Job[DistributionParameters], fits: pd.DataFrame) -> None:
    full = fits[fits["model"] == "skew_scale_mixture"]
    if light := full["dof_at_limit"].sum():
        job.note(
            f"In {counted(light, 'epoch')} the tails are no heavier than a Gaussian's, and ν stops at its "
            "limit of 1000."
        )
    if sharp := full["skew_at_limit"].sum():
        job.note(
            (
                f"In {counted(sharp, 'epoch')} λ runs to infinity and was stopped, so the skew has no "
                "meaning there, and is left out of its mixed model."
            ),
            "warning",
        )
    if stalled := (~fits["converged"] & ~fits["skew_at_limit"]).sum():
        job.note(f"{counted(stalled, 'fit')} did not converge. The table of fits marks them.", "warning")


def _note_unlike_recordings(job: Job[DistributionParameters], recordings: pd.DataFrame) -> None:
    consequences = {
        "unit": "in unit ({}), so location and scale are",
        "channels": "in their channels ({}), so the features may be",
        "rank": "in their number of independent channels ({}), so the features and BIC are",
        "rate_hz": "in sampling rate ({} Hz), so BIC is",
    }
    for column, consequence in consequences.items():
        if recordings[column].nunique() > 1:
            values = listed(
                value if isinstance(value, str) else f"{value:g}" for value in recordings[column].unique()[:4]
            )
            job.note(
                f"The recordings differ {consequence.format(values)} not comparable between them.", "warning"
            )
