"""How well one band's features tell seizure windows from the others (Furui et al. 2021, Figs. 7 and 8)."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import ndimage, special

from somnarium.analyses.seizures.parameters import BROADBAND, SeizureParameters
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Job, Tables
from somnarium.methods.seizures.combined import held_out_scores
from somnarium.methods.statistics.paired import t_test, wilcoxon
from somnarium.methods.statistics.resampling import FEWEST_SUBJECTS, auc_interval, mean_interval
from somnarium.methods.statistics.roc import auc, compare_aucs, roc_curve

StudyJob = Job[SeizureParameters]
FEATURES = ("index", "tail_weight", "rms", "cumulant", "entropy", "combined", "line_length")
_DENSITY_POINTS = 200


def separation_tables(job: StudyJob, rows: pd.DataFrame, features: Sequence[str]) -> Tables:
    """`rows` has the features, and `seizure`, `patient`, `recording` and `broadband_rms`."""
    if rows["seizure"].nunique() < 2:
        return {}
    if "combined" in features:
        logs = np.log(rows[["tail_weight", "rms"]].to_numpy().clip(1e-12))
        scores = held_out_scores(logs, rows["seizure"].to_numpy(), rows["patient"].to_numpy())
        rows = rows if np.isnan(scores).any() else rows.assign(combined=scores)
    names = rows.groupby("patient")["recording"].first().map(lambda name: job.sources[name].subject.code)
    areas, patients, curves = [], [], []
    for feature in (name for name in features if name in rows):
        own = rows[["patient", "seizure", feature, "broadband_rms"]].dropna()
        if own["seizure"].nunique() < 2:
            continue
        owners, labels, scores, control = (own[name].to_numpy() for name in own)
        each = {
            names[patient]: auc(part["seizure"], part[feature])
            for patient, part in own.groupby("patient")
            if part["seizure"].nunique() == 2
        }
        patients += [(feature, subject, area) for subject, area in each.items()]
        test, values = compare_aucs(labels, scores, control), np.array(list(each.values()))
        row = {"feature": feature, "auc": test.auc_a}
        row["lower"], row["upper"] = auc_interval(labels, scores, owners, job.rng("patients"))
        row |= {"z": test.z, "p": test.p, "seizure_windows": labels.sum(), "other_windows": (~labels).sum()}
        row |= {"n_subjects": len(each), "patient_mean": values.mean() if each else math.nan}
        row["patient_lower"], row["patient_upper"] = mean_interval(values, job.rng("patients"))
        areas.append(row | against_control(own, feature))
        false, true = roc_curve(labels, scores)
        curves.append(pd.DataFrame({"feature": feature, "false": false, "true": true}))
    tables = {
        "auc": pd.DataFrame(areas),
        "patient_auc": pd.DataFrame(patients, columns=["feature", "subject", "auc"]).astype({"auc": float}),
        "_roc": pd.concat(curves),
    }
    return tables | ({"effects": _effects(rows), "_densities": _densities(rows)} if "index" in rows else {})


def against_control(rows: pd.DataFrame, feature: str) -> dict[str, float]:
    """Each patient's AUC less that of broadband RMS on the same windows, and the signed-rank test of those.

    The combined score gets no test: its patients are not independent, each being scored by the others.
    """
    differences = pd.Series(
        [
            auc(own["seizure"], own[feature]) - auc(own["seizure"], own["broadband_rms"])
            for _, own in rows.groupby("patient")
            if own["seizure"].nunique() == 2
        ],
        dtype=float,
    )
    p = math.nan if feature == "combined" else wilcoxon(differences.round(12))
    return {"patient_difference": differences.mean(), "p_patients": p}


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


def _effects(rows: pd.DataFrame) -> pd.DataFrame:
    """On the mean index of each patient who has windows of both kinds. `window_g` is on all windows."""
    means = rows.groupby(["patient", "seizure"])["index"].mean().unstack().dropna()
    inside, outside = (means[side].to_numpy() for side in (True, False))
    row = {"n_subjects": len(means), "inside": means[True].mean(), "outside": means[False].mean()}
    row["window_g"] = hedges_g(
        *(rows.loc[rows["seizure"] == side, "index"].to_numpy() for side in (True, False))
    )
    return pd.DataFrame([row | {"hedges_g": hedges_g(inside, outside), "p": t_test(inside - outside)}])


def _densities(rows: pd.DataFrame) -> pd.DataFrame:
    """Gaussian kernels of Scott's width, reflected at 0."""
    widths = rows.groupby("seizure")["index"].agg(lambda own: own.std(ddof=0) * len(own) ** -0.2)
    edges, step = np.linspace(0, rows["index"].max() + 3 * widths.max(), _DENSITY_POINTS + 1, retstep=True)
    frames = []
    for inside, own in rows.groupby("seizure")["index"]:
        binned = np.histogram(own, edges, density=True)[0]
        density = ndimage.gaussian_filter1d(binned, max(1, widths[inside] / step))
        frames.append(pd.DataFrame({"seizure": inside, "index": edges[1:] - step / 2, "density": density}))
    return pd.concat(frames)
