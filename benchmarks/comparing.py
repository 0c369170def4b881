"""The steps of a run from epochs to its comparison, for tables that no analysis has made."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from somnarium.framework.measures.table import Measure
from somnarium.measuring.averaging import Averaging
from somnarium.measuring.comparisons import compare_recordings
from somnarium.measuring.parameters import ComparisonParameters
from somnarium.questions.answer import Answer


def stage_means(epochs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Return each recording's robust means. `epochs` has recording, stage and a column for each name."""
    averaging, tables = Averaging({name: Measure(name) for name in names}, robust=True), []
    for recording, rows in epochs.groupby("recording"):
        log = rows[["stage"]].assign(artefact="")
        by_epoch = rows[list(names)].assign(epoch=np.arange(len(rows)))
        tables += [means.assign(recording=recording) for means in averaging.means(by_epoch, log, "stage")]
    return pd.concat(tables, ignore_index=True)


def compare_as_a_run(
    rows: pd.DataFrame,
    *,
    groups: bool = True,
    stages: bool = False,
    controls: Mapping[str, str] | None = None,
) -> Answer:
    """Return what a run finds in these rows of measures. `controls` names some measures' controls."""
    declared = {name: Measure(name, control=control) for name, control in (controls or {}).items()}
    answer = compare_recordings(
        rows, declared, ComparisonParameters(compare_groups=groups), stages_too=stages
    )
    assert answer, "The rows have nothing to compare."
    return answer
