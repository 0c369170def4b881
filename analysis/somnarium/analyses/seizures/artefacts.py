"""How much the index's result depends on the epochs in which artefacts were found."""

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.basics.arrays import Booleans
from somnarium.basics.spool import Rows
from somnarium.framework.analysis import Job
from somnarium.framework.inputs.night import USUAL_EPOCH_S
from somnarium.methods.statistics.roc import auc


def windows_in_artefacts(windows: pd.DataFrame, found: pd.DataFrame, window_s: int) -> Booleans:
    """Of one recording: those that begin, end or have their middle in an epoch with an artefact."""
    moments_s = windows["end_s"].to_numpy()[:, None] - np.array([window_s, window_s / 2, 0.5])
    return np.asarray(np.isin(moments_s // USUAL_EPOCH_S, found["epoch"].to_numpy(float)).any(axis=1))


def note_dependence(
    job: Job[SeizureParameters], band: str, rows: Rows, candidates: pd.DataFrame, found: pd.DataFrame
) -> None:
    """A seizure stands out from its recording as an artefact does, so only the background is left out."""
    is_seizure, is_marked = rows["seizure"], rows["in_artefact"]
    is_background = rows["labelled"] & ~is_seizure
    if not (is_background & is_marked).any():
        return
    alarms = candidates[~candidates["meets_seizure"].astype(bool)]
    n_alarms_there = _lie_in(found, alarms["recording"], alarms["peak_s"]).sum() if len(alarms) else 0
    is_clean, values = is_background & ~is_marked, rows["index"]
    auc_with = auc_without = None
    if is_seizure.any() and is_clean.any():
        auc_with, auc_without = (
            auc(is_seizure[is_compared], values[is_compared])
            for is_compared in (is_seizure | is_background, is_seizure | is_clean)
        )
    job.add_note(
        "artefacts_in_background",
        share=is_marked[is_background].mean(),
        n_alarms=len(alarms),
        n_alarms_there=n_alarms_there,
        band=band,
        auc_with=auc_with,
        auc_without=auc_without,
    )


def _lie_in(found: pd.DataFrame, recordings: pd.Series, times_s: pd.Series) -> Booleans:
    epochs = pd.MultiIndex.from_arrays([recordings, (times_s // USUAL_EPOCH_S).astype(int)])
    return np.asarray(epochs.isin(pd.MultiIndex.from_frame(found[["recording", "epoch"]])))
