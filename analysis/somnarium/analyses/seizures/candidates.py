"""Stretches above the threshold, and how they meet the marked seizures."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.basics.arrays import Floats
from somnarium.basics.words import counted
from somnarium.framework.analysis import Job, Tables
from somnarium.methods.seizures.marks import Stretch, open_ended, stretches_of, touched

_OTHER_THRESHOLDS = (0.05, 0.1, 0.25, 0.5, 1.0)
_COUNTS = ["seizures", "detected", "false_alarms", "early", "hours", "alarm_hours"]
_COLUMNS = ["recording", "band", "onset_s", "duration_s", "peak", "peak_s", "flagged_share", "meets_seizure"]


def candidate_tables(job: Job[SeizureParameters], index: pd.DataFrame) -> Tables:
    parameters, found, scores = job.parameters, [], []
    thresholds = sorted({parameters.threshold, *_OTHER_THRESHOLDS})
    for name, band, rows in _deciding_rows(job, index):
        seizures = _within_reach(job, name, rows)
        stretches = stretches_above(rows, parameters.threshold, parameters)
        meets = touched(seizures, *_edges(stretches))
        found.append(stretches.assign(recording=name, band=band, meets_seizure=meets)[_COLUMNS])
        for unflagged in (False, True):
            for threshold in thresholds:
                # A flagged window raises no alarm, and its time and its seizures still count.
                own = rows.assign(tail_weight=rows["tail_weight"].mask(rows["flagged"] & unflagged, 0))
                scores.append((name, unflagged, threshold, *_score(own, threshold, seizures, parameters)))
    candidates = pd.concat(found) if found else pd.DataFrame(columns=_COLUMNS)
    tables = {"candidates": candidates.sort_values("peak", ascending=False, kind="stable")}
    counts = pd.DataFrame(scores, columns=["recording", "unflagged", "threshold", *_COUNTS])
    if counts["seizures"].any():
        chosen = counts[(counts["threshold"] == parameters.threshold) & ~counts["unflagged"]]
        tables["detection"] = _with_rates(chosen[["recording", *_COUNTS]])
        tables["thresholds"] = _with_rates(
            counts.groupby(["unflagged", "threshold"])[_COUNTS].sum().reset_index()
        )
    return tables


def stretches_above(rows: pd.DataFrame, threshold: float, parameters: SeizureParameters) -> pd.DataFrame:
    """A window stands for the step at its middle. Windows that overlap or touch are in one stretch."""
    above = rows[rows["tail_weight"] > threshold]
    runs = above.groupby((above["end_s"].diff() > parameters.window_s).cumsum())
    first_s, last_s = runs["end_s"].min(), runs["end_s"].max()
    return pd.DataFrame(
        {
            "onset_s": first_s - (parameters.window_s + parameters.step_s) / 2,
            "duration_s": (last_s - first_s + parameters.step_s).astype(float),
            "peak": runs["tail_weight"].max().astype(float),
            "peak_s": above["end_s"].loc[runs["tail_weight"].idxmax()].to_numpy() - parameters.window_s / 2,
            "flagged_share": runs["flagged"].mean(),
        }
    )


def _deciding_rows(job: Job[SeizureParameters], index: pd.DataFrame) -> list[tuple[str, str, pd.DataFrame]]:
    """For each recording, its band for candidates and that band's fitted windows."""
    edges, wanted = job.parameters.edges_hz, job.parameters.candidate_band
    found: dict[str, tuple[str, str, pd.DataFrame]] = {}
    fitted = (index["region"] == "all") & index["index"].notna()
    for band in [wanted] if wanted else sorted(edges, key=lambda band: edges[band][::-1], reverse=True):
        left = fitted & (index["band"] == band) & ~index["recording"].isin(list(found))
        rows = index.loc[left, ["recording", "end_s", "label", "tail_weight", "flagged"]]
        found |= {name: (name, band, own) for name, own in rows.groupby("recording")}
    for name in job.sources:
        if name not in found:
            job.note(f"There is no index in {wanted or 'any band'}, and so no candidates.", "warning", name)
    return [found[name] for name in job.sources if name in found]


def _within_reach(job: Job[SeizureParameters], name: str, rows: pd.DataFrame) -> list[Stretch]:
    """The marked seizures that some fitted window touches."""
    marked, ends_s = stretches_of(job.sources[name].events, "seizure"), rows["end_s"].to_numpy()
    reached = [own for own in marked if touched([own], ends_s - job.parameters.window_s, ends_s).any()]
    if lost := len(marked) - len(reached):
        where = "in a gap, a flat stretch or outside what was analysed"
        job.note(f"Not counted: {counted(lost, 'marked seizure')} {where}.", "warning", name)
    return reached


def _edges(stretches: pd.DataFrame) -> Floats:
    return np.array([stretches["onset_s"], stretches["onset_s"] + stretches["duration_s"]], dtype=float)


def _score(
    rows: pd.DataFrame, threshold: float, seizures: Sequence[Stretch], parameters: SeizureParameters
) -> tuple[int, int, int, int, float, float]:
    """The values of `_COUNTS`. Hours are those of the windows that are not inside a seizure.

    A candidate is early if it meets a seizure only after more than a window: the background raised it.
    A mark without a duration can be neither met nor missed, and the time after it is no background.
    """
    doubtful, seizures = open_ended(seizures), [own for own in seizures if own[0] < own[1]]
    starts_s, stops_s = _edges(stretches_above(rows, threshold, parameters))
    detected = sum(bool(touched([seizure], starts_s, stops_s).any()) for seizure in seizures)
    meets = touched(seizures, starts_s, stops_s)
    early = int((meets & ~touched(seizures, starts_s, starts_s + parameters.window_s)).sum())
    middles_s = rows.loc[rows["label"] != "seizure", "end_s"].to_numpy() - parameters.window_s / 2
    middles_s = middles_s[~touched(doubtful, middles_s, middles_s)]
    in_alarm = np.searchsorted(starts_s, middles_s) > np.searchsorted(stops_s, middles_s)
    step_h = parameters.step_s / 3600
    return (
        len(seizures),
        detected,
        int((~meets & ~touched(doubtful, starts_s, stops_s)).sum()),
        early,
        len(middles_s) * step_h,
        in_alarm.sum() * step_h,
    )


def _with_rates(counts: pd.DataFrame) -> pd.DataFrame:
    hours = counts["hours"].replace(0, math.nan)
    return counts.drop(columns="alarm_hours").assign(
        sensitivity=counts["detected"] / counts["seizures"].replace(0, math.nan),
        false_alarms_per_hour=counts["false_alarms"] / hours,
        alarm_share=counts["alarm_hours"] / hours,
    )
