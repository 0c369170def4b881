"""How well one band's features tell seizure windows from the others (Furui et al. 2021, Figs. 7 and 8)."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import ndimage, special

from somnarium.analyses.seizures.parameters import BROADBAND, SeizureParameters
from somnarium.basics.arrays import Booleans, Floats, Integers, positions_by
from somnarium.basics.long_tables import concatenate_tables
from somnarium.basics.spool import Rows
from somnarium.framework.analysis import Job, Tables
from somnarium.methods.seizures.combined import held_out_scores
from somnarium.methods.statistics.paired import t_test, wilcoxon
from somnarium.methods.statistics.resampling import FEWEST_SUBJECTS, auc_interval, mean_interval
from somnarium.methods.statistics.roc import auc, compare_aucs, roc_curve

StudyJob = Job[SeizureParameters]
FEATURES = ("index", "tail_weight", "rms", "cumulant", "entropy", "combined", "line_length")
_DENSITY_POINTS = 200


def separation_tables(job: StudyJob, rows: Rows, features: Sequence[str], codes: Sequence[str]) -> Tables:
    """`codes` are the patients', by their numbers."""
    if not _has_both(rows["seizure"]):
        return {}
    pieces = [tables for feature in features if (tables := _feature_tables(job, rows, feature, codes))]
    tables = {name: concatenate_tables([piece[name] for piece in pieces]) for name in pieces[0]}
    if "index" in features:
        index, labels = rows["index"].astype(float), rows["seizure"]
        tables |= {
            "effects": _effects(index, labels, rows["patient"]),
            "_densities": _densities(index, labels),
        }
    return tables


def _feature_tables(job: StudyJob, rows: Rows, feature: str, codes: Sequence[str]) -> Tables:
    """Its AUC against broadband RMS, each patient's AUC, and its ROC curve. Empty without both kinds."""
    scores = _combined(rows) if feature == "combined" else rows[feature]
    rows = rows.where(known := ~np.isnan(scores) & ~np.isnan(rows["broadband_rms"]))
    scores, labels, owners, control = scores[known], rows["seizure"], rows["patient"], rows["broadband_rms"]
    if not _has_both(labels):
        return {}
    areas, test = areas_by_patient(labels, scores, owners), compare_aucs(labels, scores, control)
    row: dict[str, object] = {"feature": feature, "auc": test.auc_a}
    row["lower"], row["upper"] = auc_interval(labels, scores, owners, job.rng("patients"))
    row |= {"z": test.z, "p": test.p, "seizure_windows": labels.sum(), "other_windows": (~labels).sum()}
    row |= {"n_subjects": len(areas), "patient_mean": areas.mean()}
    row["patient_lower"], row["patient_upper"] = mean_interval(areas.to_numpy(), job.rng("patients"))
    differences = areas - areas_by_patient(labels, control, owners)
    row["patient_difference"] = differences.mean()
    # The combined score's patients are not independent, each being scored by the others.
    row["p_patients"] = math.nan if feature == "combined" else wilcoxon(differences.round(12))
    patients = [(feature, codes[patient], area) for patient, area in areas.items()]
    false, true = roc_curve(labels, scores)
    return {
        "auc": pd.DataFrame([row]),
        "patient_auc": pd.DataFrame(patients, columns=["feature", "subject", "auc"]).astype({"auc": float}),
        "_roc": pd.DataFrame({"feature": feature, "false": false, "true": true}),
    }


def areas_by_patient(labels: Booleans, scores: Floats, patients: Integers) -> pd.Series:
    """Of those who have windows of both kinds."""
    of_both = [(patient, own) for patient, own in positions_by(patients) if _has_both(labels[own])]
    return pd.Series({patient: auc(labels[own], scores[own]) for patient, own in of_both}, dtype=float)


def _has_both(labels: Booleans) -> bool:
    return bool(labels.any() and not labels.all())


def _combined(rows: Rows) -> Floats:
    """All NaN unless every patient can be scored."""
    logs = np.empty((len(rows), 2))
    logs[:, 0], logs[:, 1] = rows["tail_weight"], rows["rms"]
    np.log(logs.clip(1e-12, out=logs), out=logs)
    scores = held_out_scores(logs, rows["seizure"], rows["patient"])
    return np.full(len(rows), np.nan) if np.isnan(scores).any() else scores


def gains(every: pd.DataFrame, unflagged: pd.DataFrame | None) -> pd.DataFrame:
    """What the flags and the combined score add to each patient's AUC, from two tables of those."""
    found = []
    for band, own in every[every["band"] != BROADBAND].groupby("band", sort=False):
        areas = own.pivot(index="subject", columns="feature", values="auc")
        if unflagged is not None:
            kept = unflagged[(unflagged["band"] == band) & (unflagged["feature"] == "index")]
            areas["unflagged"] = kept.set_index("subject")["auc"]
        for first, second in (("unflagged", "index"), ("combined", "index"), ("combined", "rms")):
            if first in areas and len(change := (areas[first] - areas[second]).dropna().to_numpy()):
                found.append((band, first, second, len(change), change.mean(), *gain_interval(change)))
    return pd.DataFrame(found, columns=["band", "first", "second", "n_subjects", "gain", "lower", "upper"])


def gain_interval(changes: Floats) -> tuple[float, float]:
    """Student's 95% interval. It is read as a test, and resampling few patients leaves out 0 too often."""
    if len(changes) < FEWEST_SUBJECTS or np.ptp(changes) < 1e-12:
        return math.nan, math.nan
    half = special.stdtrit(len(changes) - 1, 0.975) * changes.std(ddof=1) / math.sqrt(len(changes))
    return changes.mean() - half, changes.mean() + half


def hedges_g(first: Floats, second: Floats) -> float:
    """The difference of the means over the pooled standard deviation, less its bias in small samples."""
    df = len(first) + len(second) - 2
    squares = sum(len(own) * own.var() for own in (first, second) if len(own))
    if df < 2 or not squares > 1e-24:
        return math.nan
    return float((first.mean() - second.mean()) / math.sqrt(squares / df) * (1 - 3 / (4 * df - 1)))


def _effects(index: Floats, labels: Booleans, patients: Integers) -> pd.DataFrame:
    """On the mean index of each patient who has windows of both kinds. `window_g` is on all windows."""
    of_both = [own for _, own in positions_by(patients) if _has_both(labels[own])]
    inside, outside = (
        pd.Series([index[own][labels[own] == side].mean() for own in of_both], dtype=float)
        for side in (True, False)
    )
    row = {"n_subjects": len(of_both), "inside": inside.mean(), "outside": outside.mean()}
    row["window_g"] = hedges_g(index[labels], index[~labels])
    row["hedges_g"] = hedges_g(inside.to_numpy(), outside.to_numpy())
    return pd.DataFrame([row | {"p": t_test((inside - outside).to_numpy())}])


def _densities(index: Floats, labels: Booleans) -> pd.DataFrame:
    """Gaussian kernels of Scott's width, reflected at 0."""
    classes = {inside: index[labels == inside] for inside in (False, True)}
    widths = {inside: own.std() * len(own) ** -0.2 for inside, own in classes.items()}
    edges, step = np.linspace(0, index.max() + 3 * max(widths.values()), _DENSITY_POINTS + 1, retstep=True)
    frames = []
    for inside, own in classes.items():
        binned = np.histogram(own, edges, density=True)[0]
        density = ndimage.gaussian_filter1d(binned, max(1, widths[inside] / step))
        frames.append(pd.DataFrame({"seizure": inside, "index": edges[1:] - step / 2, "density": density}))
    return pd.concat(frames)
