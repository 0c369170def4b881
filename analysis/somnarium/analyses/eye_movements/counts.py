"""What needs no model: movements by stage, REM density, and the spread of the signals in each stage."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from somnarium.analyses.eye_movements.model_inputs import Night
from somnarium.framework.analysis import Tables
from somnarium.methods.eye_movements.detection import KINDS
from somnarium.methods.eye_movements.signals import SIGNALS

MINI_EPOCH_S = {30: 3, 20: 2}
_DENSITY = ["recording", "rem_min", "n_rapid", "per_min", "mini_epoch_share"]
_LEVELS = np.linspace(0, 1, 201)


def count_tables(tables: Tables, nights: Sequence[Night], epoch_s: int) -> Tables:
    """A movement belongs to the epoch in which it begins. Only usable epochs count as time."""
    epochs = pd.concat([night.epochs for night in nights]).rename(columns={"scored": "stage"})
    epochs = epochs.loc[epochs["left_out"] == "", ["recording", "epoch", "stage"]]
    movements, rapid = (
        own.assign(epoch=(own["onset_s"] // epoch_s).astype(int)).merge(epochs, how="left")
        for own in (tables["movements"], tables["rem_movements"])
    )
    minutes = (epochs.groupby(["recording", "stage"], sort=False).size() * epoch_s / 60).rename("minutes")
    rates = minutes.reset_index().merge(pd.DataFrame({"kind": KINDS}), how="cross")
    sizes = movements.groupby(["recording", "stage", "kind"]).size().to_dict()
    rates["n_movements"] = [
        sizes.get(key, 0) for key in zip(*(rates[c] for c in ("recording", "stage", "kind")), strict=True)
    ]
    rows = []
    for (name, stage), rem_min in minutes.items():
        if stage == "R":
            onsets_s, length_s = rapid.loc[rapid["recording"] == name, "onset_s"], MINI_EPOCH_S[epoch_s]
            share = (onsets_s // length_s).nunique() * length_s / 60 / rem_min
            rows.append((name, rem_min, len(onsets_s), len(onsets_s) / rem_min, share))
    return {
        "movements": movements,
        "rem_movements": rapid.drop(columns="stage"),
        "rates": rates.assign(per_min=rates["n_movements"] / rates["minutes"]),
        "rem_density": pd.DataFrame(rows, columns=_DENSITY),
    }


def signal_quantiles(depth: pd.DataFrame) -> pd.DataFrame:
    """Evenly spaced quantiles of each signal in each stage, which stand in for its seconds in a figure."""
    rows = [
        (stage, signal, np.quantile(values, _LEVELS))
        for stage, own in depth.groupby("scored")
        for signal in SIGNALS
        if len(values := own[signal].dropna())
    ]
    return pd.DataFrame(rows, columns=["stage", "signal", "quantiles"])
