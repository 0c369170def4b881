"""The study's tables from those of its parts, and the notes that go with them."""

from functools import partial

import numpy as np
import pandas as pd

from somnarium.analyses.distributions import selection
from somnarium.analyses.distributions.choice import REASONS, choose
from somnarium.analyses.distributions.parameters import FURTHER_MEASURES, DistributionParameters, features_in
from somnarium.analyses.distributions.redraws import redraw_table
from somnarium.basics.words import counted, listed
from somnarium.errors import InputError
from somnarium.framework.analysis import Job, Tables
from somnarium.framework.comparisons.answer import Answer
from somnarium.framework.comparisons.of_a_run import answer_from, measured_tables
from somnarium.framework.comparisons.released import ReleasedLayout
from somnarium.framework.comparisons.stage_models import stage_model_tables, with_stage_models
from somnarium.framework.measures import in_signal_unit, stage_means
from somnarium.framework.steps import stacked

_KEYS = ["recording", "epoch"]
_OF_EPOCHS = ("fits", "features", "tallies", "mirrored", "drifts", "unfitted", "channel_skews")
_MEASURES = features_in("µV") | FURTHER_MEASURES
_MOST_DRIFT = 0.35


def cohort_tables(job: Job[DistributionParameters], parts: Tables) -> Tables:
    if "fits" not in parts:
        reason = parts["unfitted"]["reason"].iloc[0] if "unfitted" in parts else ""
        raise InputError(f"No epoch could be fitted. {reason}")
    epochs, incomplete = choose(job, parts["epochs"])
    is_spare, pool = epochs.pop("is_spare"), _measured_epochs(job, parts)
    spare = epochs[is_spare].set_index(_KEYS).index
    parts = parts | {
        name: parts[name][~parts[name].set_index(_KEYS).index.isin(spare)]
        for name in _OF_EPOCHS
        if name in parts
    }
    fitted = epochs.set_index(_KEYS).index.isin(parts["features"].set_index(_KEYS).index)
    epochs = epochs.assign(left_out=epochs["left_out"].mask(~fitted & (epochs["left_out"] == ""), "no fit"))
    subjects, setup = job.subjects(), parts["setup"].drop(columns=["basis", "has_means"])
    recordings = subjects.merge(setup.assign(channels=setup["channels"].map(", ".join)), on="recording")
    counts = pd.Series(fitted).groupby(epochs["recording"]).agg(n_epochs="size", n_fitted="sum")
    recordings = recordings.join(counts, on="recording")

    labels = epochs[[*_KEYS, "stage"]].merge(subjects[["recording", "subject"]], on="recording")
    fits, features = (labels.merge(parts[name], on=_KEYS) for name in ("fits", "features"))
    features = _without_void_means(features, parts)
    bic = fits.pivot(index=[*_KEYS, "subject", "stage"], columns="model", values="bic").reset_index()
    tables = {"fits": fits, "features": features}
    if "tallies" in parts:
        surrogates = features[list(labels)].merge(
            selection.surrogate_table(parts["tallies"], parts["mirrored"]), on=_KEYS
        )
        surrogates = _without_void_means(surrogates, parts, "mean_")
        drifting = surrogates["recording"].isin(_drifting(job, parts["drifts"]))
        surrogates.loc[drifting, ["p_tails", "p_skew"]] = np.nan
        calibration = selection.calibration_table(surrogates if drifting.all() else surrogates[~drifting])
        if drifting.all():
            calibration[["p", "p_holm"]] = np.nan
        tables |= {"surrogates": surrogates, "calibration": calibration}
    tables["selection"] = selection.selection_table(bic, tables.get("surrogates"))
    tables["bic_tests"] = selection.bic_tests(bic)
    tables |= _compared(job, pool.merge(features[_KEYS]), parts)
    if len(spare) and len(redraws := redraw_table(job, pool, partial(_answer_for, job, parts))):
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


def _compared(
    job: Job[DistributionParameters], features: pd.DataFrame, epochs: pd.DataFrame, recordings: pd.DataFrame
) -> Tables:
    declared, units = features_in("µV"), recordings.set_index("recording")["unit"]
    rows = stage_means(features, declared, epochs)
    rows = in_signal_unit(rows, declared, rows["recording"].map(units))
    measured = measured_tables(job, rows, declared, stages_too=True, released=[ReleasedLayout(declared)])
    if units.nunique() > 1:  # A subject's intercept absorbs a gain in ln scale, but not in the location.
        features = features.assign(location=np.nan)
    return with_stage_models(measured, stage_model_tables(features, job.subjects(), declared, job.parameters))


def _measured_epochs(job: Job[DistributionParameters], parts: Tables) -> pd.DataFrame:
    """Every fitted epoch with its features, as far as they mean anything, and its tails beyond chance."""
    labels = parts["epochs"][[*_KEYS, "stage"]].merge(job.subjects()[["recording", "subject"]])
    stopped = parts["fits"].query("model == 'skew_scale_mixture'")[[*_KEYS, "skew_at_limit"]]
    epochs = _without_void_means(labels.merge(parts["features"]).merge(stopped), parts)
    epochs["skew"] = epochs["skew"].mask(epochs.pop("skew_at_limit"))
    if "tallies" not in parts:
        return epochs
    sums = parts["tallies"].groupby(_KEYS)[["tail_weight", "n_surrogates"]].sum()
    chance = epochs.join((sums["tail_weight"] / sums["n_surrogates"]).rename("chance"), on=_KEYS)["chance"]
    return epochs.assign(excess_tail_weight=epochs["tail_weight"] - chance)


def _without_void_means(epochs: pd.DataFrame, parts: Tables, prefix: str = "") -> pd.DataFrame:
    has_means = epochs["recording"].map(parts["setup"].set_index("recording")["has_means"]).astype(bool)
    return epochs.assign(
        **{prefix + name: epochs[prefix + name].where(has_means) for name in ("skew", "location")}
    )


def _rows(epochs: pd.DataFrame, parts: Tables) -> pd.DataFrame:
    rows = stage_means(epochs, [name for name in _MEASURES if name in epochs], parts["epochs"])
    return in_signal_unit(
        rows, _MEASURES, rows["recording"].map(parts["setup"].set_index("recording")["unit"])
    )


def _channel_rows(epochs: pd.DataFrame, parts: Tables) -> list[pd.DataFrame]:
    if "channel_skews" not in parts:
        return []
    names, pieces = parts["setup"].set_index("recording")["channels"], []
    for number, own in parts["channel_skews"].merge(epochs[[*_KEYS, "stage"]]).groupby("channel"):
        rows = _rows(own, parts)
        pieces.append(
            rows.assign(channel=[names[name][number] for name in rows["recording"]], main_channel=False)
        )
    return pieces


def _answer_for(job: Job[DistributionParameters], parts: Tables, epochs: pd.DataFrame) -> Answer | None:
    return answer_from(job, _rows(epochs, parts), _MEASURES, stages_too=True)


def _measured_epochs(job: Job[DistributionParameters], parts: Tables) -> pd.DataFrame:
    """Every fitted epoch with its features, as far as they mean anything, and its tails beyond chance."""
    labels = parts["epochs"][[*_KEYS, "stage"]].merge(job.subjects()[["recording", "subject"]])
    stopped = parts["fits"].query("model == 'skew_scale_mixture'")[[*_KEYS, "skew_at_limit"]]
    epochs = _without_void_means(labels.merge(parts["features"]).merge(stopped), parts)
    epochs["skew"] = epochs["skew"].mask(epochs.pop("skew_at_limit"))
    if "tallies" not in parts:
        return epochs
    sums = parts["tallies"].groupby(_KEYS)[["tail_weight", "n_surrogates"]].sum()
    chance = epochs.join((sums["tail_weight"] / sums["n_surrogates"]).rename("chance"), on=_KEYS)["chance"]
    return epochs.assign(excess_tail_weight=epochs["tail_weight"] - chance)


def _without_void_means(epochs: pd.DataFrame, parts: Tables, prefix: str = "") -> pd.DataFrame:
    has_means = epochs["recording"].map(parts["setup"].set_index("recording")["has_means"]).astype(bool)
    return epochs.assign(
        **{prefix + name: epochs[prefix + name].where(has_means) for name in ("skew", "location")}
    )


def _rows(epochs: pd.DataFrame, parts: Tables) -> pd.DataFrame:
    rows = stage_means(epochs, [name for name in _MEASURES if name in epochs], parts["epochs"])
    return in_signal_unit(
        rows, _MEASURES, rows["recording"].map(parts["setup"].set_index("recording")["unit"])
    )


def _channel_rows(epochs: pd.DataFrame, parts: Tables) -> list[pd.DataFrame]:
    if "channel_skews" not in parts:
        return []
    names, pieces = parts["setup"].set_index("recording")["channels"], []
    for number, own in parts["channel_skews"].merge(epochs[[*_KEYS, "stage"]]).groupby("channel"):
        rows = _rows(own, parts)
        pieces.append(
            rows.assign(channel=[names[name][number] for name in rows["recording"]], main_channel=False)
        )
    return pieces


def _answer_for(job: Job[DistributionParameters], parts: Tables, epochs: pd.DataFrame) -> Answer | None:
    return answer_from(job, _rows(epochs, parts), _MEASURES, stages_too=True)


def _compared(job: Job[DistributionParameters], epochs: pd.DataFrame, parts: Tables) -> Tables:
    declared, rows = features_in("µV"), stacked([_rows(epochs, parts), *_channel_rows(epochs, parts)])
    measured = measured_tables(job, rows, _MEASURES, stages_too=True, released=[ReleasedLayout(declared)])
    units = parts["setup"].loc[parts["setup"]["recording"].isin(epochs["recording"]), "unit"]
    if units.nunique() > 1:  # A subject's intercept absorbs a gain in ln scale, but not in the location.
        epochs = epochs.assign(location=np.nan)
    return with_stage_models(measured, stage_model_tables(epochs, job.subjects(), declared, job.parameters))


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
