"""Stretches above the threshold, and how they meet the marked seizures."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.basics.arrays import Floats
from somnarium.framework.analysis import Job, Tables
from somnarium.methods.seizures.marks import Stretch, open_ended, stretches_of, touched
from somnarium.methods.seizures.szcore import count_events

_OTHER_THRESHOLDS = {"index": (0.05, 0.1, 0.25, 0.5, 1.0), "joined": (0.5, 1.0, 1.5, 2.0, 3.0)}
_SCORES = {"index": "tail_weight", "joined": "joined"}
_SZCORE_COUNTS = ["szcore_seizures", "szcore_detected", "szcore_false_alarms", "szcore_hours"]
_COUNTS = ["seizures", "detected", "false_alarms", "early", "hours", "alarm_hours", *_SZCORE_COUNTS]
_COLUMNS = ["recording", "band", "onset_s", "duration_s", "peak", "peak_s", "flagged_share", "meets_seizure"]


class Candidates(NamedTuple):
    """One recording's stretches, and a row of counts for each threshold."""

    stretches: pd.DataFrame
    counts: Sequence[tuple[object, ...]]


def candidates_in(job: Job[SeizureParameters], scored: pd.DataFrame) -> Candidates:
    """From one recording's `scored_windows`."""
    parameters, name, counts = job.parameters, scored["recording"].iloc[0], []
    rows = scored.assign(score=scored[_SCORES[parameters.candidate_score]])
    seizures = _within_reach(job, name, rows)
    for unflagged in (False, True):
        # A flagged window raises no alarm, and its time and its seizures still count.
        own = rows.assign(score=rows["score"].mask(rows["flagged"] & unflagged, 0))
        for threshold in sorted(
            {parameters.candidate_threshold, *_OTHER_THRESHOLDS[parameters.candidate_score]}
        ):
            alarms = _edges(stretches_above(own, threshold, parameters))
            by_overlap = _by_overlap(rows, alarms, seizures, parameters)
            by_szcore = _by_szcore(rows, alarms, seizures, parameters.window_s)
            counts.append((name, unflagged, threshold, *by_overlap, *by_szcore))
    stretches = stretches_above(rows, parameters.candidate_threshold, parameters)
    meets, band = touched(seizures, *_edges(stretches)), rows["band"].iloc[0]
    return Candidates(stretches.assign(recording=name, band=band, meets_seizure=meets)[_COLUMNS], counts)


def candidate_tables(parameters: SeizureParameters, of_recordings: Sequence[Candidates]) -> Tables:
    stretches = [own.stretches for own in of_recordings]
    candidates = pd.concat(stretches) if stretches else pd.DataFrame(columns=_COLUMNS)
    scores = [row for own in of_recordings for row in own.counts]
    tables = {"candidates": candidates.sort_values("peak", ascending=False, kind="stable")}
    counts = pd.DataFrame(scores, columns=["recording", "unflagged", "threshold", *_COUNTS])
    if counts["seizures"].any():
        chosen = counts[(counts["threshold"] == parameters.candidate_threshold) & ~counts["unflagged"]]
        tables["detection"] = _with_rates(chosen[["recording", *_COUNTS]])
        tables["thresholds"] = _with_rates(
            counts.groupby(["unflagged", "threshold"])[_COUNTS].sum().reset_index()
        )
    return tables


def stretches_above(rows: pd.DataFrame, threshold: float, parameters: SeizureParameters) -> pd.DataFrame:
    """A window stands for the step at its middle. Windows that overlap or touch are in one stretch."""
    above = rows[rows["score"] > threshold]
    runs = above.groupby((above["end_s"].diff() > parameters.window_s).cumsum())
    first_s, last_s = runs["end_s"].min(), runs["end_s"].max()
    return pd.DataFrame(
        {
            "onset_s": first_s - (parameters.window_s + parameters.step_s) / 2,
            "duration_s": (last_s - first_s + parameters.step_s).astype(float),
            "peak": runs["score"].max().astype(float),
            "peak_s": above["end_s"].loc[runs["score"].idxmax()].to_numpy() - parameters.window_s / 2,
            "flagged_share": runs["flagged"].mean(),
        }
    )


def _within_reach(job: Job[SeizureParameters], name: str, rows: pd.DataFrame) -> list[Stretch]:
    """The marked seizures that some fitted window touches."""
    marked, ends_s = stretches_of(job.sources[name].events, "seizure"), rows["end_s"].to_numpy()
    reached = [own for own in marked if touched([own], ends_s - job.parameters.window_s, ends_s).any()]
    if lost := len(marked) - len(reached):
        job.add_note("seizures_not_counted", name, n_seizures=lost)
    return reached


def _edges(stretches: pd.DataFrame) -> Floats:
    return np.array([stretches["onset_s"], stretches["onset_s"] + stretches["duration_s"]], dtype=float)


def _by_overlap(
    rows: pd.DataFrame, alarms: Floats, seizures: Sequence[Stretch], parameters: SeizureParameters
) -> tuple[int, int, int, int, float, float]:
    """The first six of `_COUNTS`. Hours are those of the windows that are not inside a seizure.

    A candidate is early if it meets a seizure only after more than a window: the background raised it.
    A mark without a duration can be neither met nor missed, and the time after it is no background.
    """
    doubtful, seizures = open_ended(seizures), [own for own in seizures if own[0] < own[1]]
    starts_s, stops_s = alarms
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


def _by_szcore(
    rows: pd.DataFrame, alarms: Floats, seizures: Sequence[Stretch], window_s: int
) -> tuple[int, int, int, float]:
    """The values of `_SZCORE_COUNTS`. Hours are all that fitted windows cover, seizures included."""
    doubtful, ends_s = open_ended(seizures), rows["end_s"].to_numpy()
    from_s, to_s = ends_s[0] - window_s, ends_s[-1]
    recorded = [(max(start_s, from_s), min(stop_s, to_s)) for start_s, stop_s in seizures if start_s < stop_s]
    added_s = np.diff(ends_s, prepend=from_s).clip(max=window_s)  # What each window adds to the one before.
    hours = added_s[~touched(doubtful, ends_s - 0.5, ends_s - 0.5)].sum() / 3600
    return *count_events(recorded, alarms.T.tolist(), doubtful), hours


def _with_rates(counts: pd.DataFrame) -> pd.DataFrame:
    seizures, detected, false_alarms, all_hours = (counts[name] for name in _SZCORE_COUNTS)
    return counts.drop(columns=["alarm_hours", *_SZCORE_COUNTS]).assign(
        sensitivity=_ratio(counts["detected"], counts["seizures"]),
        false_alarms_per_hour=_ratio(counts["false_alarms"], counts["hours"]),
        alarm_share=_ratio(counts["alarm_hours"], counts["hours"]),
        szcore_sensitivity=_ratio(detected, seizures),
        szcore_precision=_ratio(detected, detected + false_alarms),
        szcore_f1=_ratio(2 * detected, detected + false_alarms + seizures),
        szcore_false_alarms_per_day=_ratio(24 * false_alarms, all_hours),
        **counts[_SZCORE_COUNTS],
    )


def _ratio(counts: pd.Series, totals: pd.Series) -> pd.Series:
    return counts / totals.replace(0, math.nan)
