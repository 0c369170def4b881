"""How much the index's result depends on the epochs in which artefacts were found."""

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.basics.arrays import Booleans
from somnarium.basics.spool import Rows
from somnarium.basics.words import counted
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
    text = (
        f"Artefacts were found in {is_marked[is_background].mean():.0%} of the background's windows, which "
        f"are kept."
    )
    alarms = candidates[~candidates["meets_seizure"].astype(bool)]
    if len(alarms):
        n_there = _lie_in(found, alarms["recording"], alarms["peak_s"]).sum()
        text += f" Of {counted(len(alarms), 'candidate')} outside marked seizures, {n_there:,} peak there."
    values = rows["index"]
    if is_seizure.any() and (is_background & ~is_marked).any():
        with_them, without = (
            auc(is_seizure[own], values[own])
            for own in (is_seizure | is_background, is_seizure | (is_background & ~is_marked))
        )
        text += (
            f" Against all the background the index's AUC in {band} is {with_them:.3f}, and without those "
            f"windows {without:.3f}."
        )
    job.note(text)


def _lie_in(found: pd.DataFrame, recordings: pd.Series, times_s: pd.Series) -> Booleans:
    epochs = pd.MultiIndex.from_arrays([recordings, (times_s // USUAL_EPOCH_S).astype(int)])
    return np.asarray(epochs.isin(pd.MultiIndex.from_frame(found[["recording", "epoch"]])))
