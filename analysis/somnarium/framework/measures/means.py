"""Average the values of single epochs by stage, and by sleep cycle and hour."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from somnarium.basics.arrays import Floats
from somnarium.framework.measures.table import WITHOUT_ARTEFACTS
from somnarium.methods.sleep.course import period_means
from somnarium.methods.statistics.influence import drawn_in
from somnarium.reading.scorings.stages import STAGES


def with_far_epochs_drawn_in(epochs: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """Return the epochs with far values limited within each stage, and recording if they have several."""
    columns = {name: epochs[name].to_numpy(float, copy=True) for name in names}
    keys = [key for key in ("recording", "stage") if key in epochs]
    for rows in epochs.groupby(keys).indices.values():
        for values in columns.values():
            values[rows] = drawn_in(values[rows])
    return epochs.assign(**columns)


def means_by_stage(
    epochs: pd.DataFrame, names: Sequence[str], *, also_without_artefacts: bool
) -> pd.DataFrame:
    """Return measure, stage, value and n_epochs, from one channel's epochs with a column for each measure."""
    stages, is_clean = epochs["stage"].to_numpy(), epochs["artefact"].to_numpy() == ""
    in_stages = {stage: stages == stage for stage in STAGES if stage in stages}
    rows = []
    for name in names:
        values = epochs[name].to_numpy(float)
        for stage, in_stage in in_stages.items():
            is_known = in_stage & ~np.isnan(values)
            rows.append(
                (name, stage, _mean(values[is_known]), is_known.sum(), _mean(values[is_known & is_clean]))
            )
    means = pd.DataFrame(rows, columns=["measure", "stage", "value", "n_epochs", WITHOUT_ARTEFACTS])
    return means if also_without_artefacts else means.drop(columns=WITHOUT_ARTEFACTS)


def means_by_period(
    epochs: pd.DataFrame, names: Sequence[str], *, also_without_artefacts: bool
) -> pd.DataFrame:
    """Return the rows of the table `course`, from such epochs with their cycle and hour."""
    means = period_means(epochs, names)
    if not also_without_artefacts:
        return means
    clean = period_means(epochs[epochs["artefact"] == ""], names)
    clean = clean[["measure", "by", "period"]].assign(**{WITHOUT_ARTEFACTS: clean["value"]})
    return means.merge(clean, how="left")


def _mean(values: Floats) -> float:
    return float(values.mean()) if len(values) else np.nan
