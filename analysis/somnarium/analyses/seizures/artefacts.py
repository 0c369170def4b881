"""How much the index's result depends on the epochs in which artefacts were found."""

import numpy as np
import pandas as pd

from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.basics.arrays import Booleans
from somnarium.basics.words import counted
from somnarium.framework.analysis import Job
from somnarium.framework.night import USUAL_EPOCH_S
from somnarium.methods.statistics.roc import auc


def note_dependence(
    job: Job[SeizureParameters], index: pd.DataFrame, candidates: pd.DataFrame, found: pd.DataFrame
) -> None:
    """A seizure stands out from its recording as an artefact does, so only the background is left out."""
    edges = job.parameters.edges_hz
    fitted = (index["region"] == "all") & index["index"].notna()
    if found.empty or not fitted.any():
        return
    band = max(index.loc[fitted, "band"].unique(), key=lambda name: edges[name][::-1])
    rows = index.loc[fitted & (index["band"] == band), ["recording", "end_s", "label", "index"]]
    window_s = job.parameters.window_s
    ends = [
        _lie_in(found, rows["recording"], rows["end_s"] - before_s)
        for before_s in (window_s, window_s / 2, 0.5)
    ]
    is_background, is_marked = (rows["label"] == "non-seizure").to_numpy(), np.any(ends, axis=0)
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
    values, is_seizure = rows["index"].to_numpy(float), (rows["label"] == "seizure").to_numpy()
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
