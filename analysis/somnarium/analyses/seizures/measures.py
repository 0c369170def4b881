"""The measures of seizures: each recording's median index over all channels, outside and inside seizures."""

import pandas as pd

from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.framework.measures.table import Measure

_KINDS = {"non-seizure": ("seizure_index", "Background"), "seizure": ("ictal_index", "Ictal")}


def measures_of(parameters: SeizureParameters) -> dict[str, Measure]:
    return {
        f"{name}_{band}": Measure(f"{word} {band} index", "", "log", compared=label == "non-seizure")
        for label, (name, word) in _KINDS.items()
        for band in parameters.edges_hz
    }


def measure_rows(index: pd.DataFrame, windows: pd.DataFrame, rank: int) -> pd.DataFrame:
    """Of one recording. The index falls with its number of channels, so the unit names that."""
    labelled = windows.loc[
        windows["label"].isin(list(_KINDS)) & ~windows["flat"] & ~windows["marked"],
        ["recording", "end_s", "label"],
    ]
    values = index.loc[index["region"] == "all", ["recording", "end_s", "band", "index"]].merge(labelled)
    medians = values.groupby(["recording", "label", "band"], observed=True, sort=False)["index"].median()
    rows = [
        (name, f"{_KINDS[label][0]}_{band}", value, f"1/ν of {rank} channels")
        for (name, label, band), value in medians.items()
    ]
    return pd.DataFrame(rows, columns=["recording", "measure", "value", "unit"])
