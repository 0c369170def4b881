"""How much a result depends on the epochs with found artefacts, where its analysis keeps them."""

import numpy as np
import pandas as pd

from somnarium.framework.measures.table import CELL, WITHOUT_ARTEFACTS
from somnarium.framework.notes import Note, make_note
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.questions.cells import cell_name


def without_artefacts(measures: pd.DataFrame) -> pd.DataFrame | None:
    """The same table with the values from clean epochs alone. None where that changes nothing."""
    if WITHOUT_ARTEFACTS not in measures:
        return None
    concerned = measures["measure"].isin(measures.loc[measures[WITHOUT_ARTEFACTS].notna(), "measure"])
    values = measures[WITHOUT_ARTEFACTS].where(concerned, measures["value"])
    return (
        None
        if np.allclose(values, measures["value"], atol=0, equal_nan=True)
        else measures.assign(value=values)
    )


def largest_shift(measures: pd.DataFrame) -> Note | None:
    """Return a note on the mean over nights that moves most, against the size of its measure's values."""
    if (clean := without_artefacts(measures)) is None:
        return None
    rows = measures.assign(clean=clean["value"]).dropna(subset=["value", "clean"])
    rows = rows[rows["stage"] != ""]  # A single hour or cycle would always move most.
    means = rows.groupby(["measure_title", "stage", "channel", "unit"], as_index=False)[
        ["value", "clean"]
    ].mean()
    sizes = means["value"].abs().groupby(means["measure_title"]).transform("mean")
    if (shifts := ((means["clean"] - means["value"]).abs() / sizes).dropna()).empty:
        return None
    most = means.loc[shifts.idxmax()]
    name = cell_name(most["measure_title"], most["stage"], most["channel"])
    return make_note("artefacts_kept", measure=name, with_them=most["value"], without_them=most["clean"])


def changed_claims(estimates: pd.DataFrame, without: pd.DataFrame) -> Note:
    """Return a note on which cells are significant one way and not the other."""

    def claimed(table: pd.DataFrame) -> set[tuple[str, ...]]:
        rows = table.loc[
            table["p_adjusted"] < SIGNIFICANCE, ["title", *CELL[1:], "effect", "first", "second"]
        ]
        return set(rows.astype(str).itertuples(index=False, name=None))

    if not (changed := sorted(claimed(estimates) ^ claimed(without))):
        return make_note("artefacts_change_no_claim")
    names = dict.fromkeys(cell_name(*cell[:3]) for cell in changed)
    return make_note("artefacts_change_claims", measures=list(names), n_differences=len(changed))
