"""The measures of eye-movements."""

import pandas as pd

from somnarium.analyses.eye_movements.figures import MOVEMENT_TITLES
from somnarium.basics.long_tables import concatenate_tables
from somnarium.framework.analysis import Tables
from somnarium.framework.measures.table import Measure, long_rows

_OF_REM = {"per_min": "rem_density_per_min", "mini_epoch_share": "rem_mini_epoch_share"}
MEASURES = {
    "rem_density_per_min": Measure("REM density", "per min"),
    "rem_mini_epoch_share": Measure("Share of REM mini-epochs with a movement"),
    **{
        f"eye_{kind}_per_min": Measure(f"{title} rate", "per min", compared=False)
        for kind, title in MOVEMENT_TITLES.items()
    },
}


def measure_values(tables: Tables) -> pd.DataFrame:
    """Return the measures. Those from one EOG channel or without µV get units that keep them apart."""
    density = tables["rem_density"][["recording", *_OF_REM]].rename(columns=_OF_REM)
    rates = tables["rates"].assign(
        measure="eye_" + tables["rates"]["kind"] + "_per_min", value=lambda own: own["per_min"]
    )
    rows = concatenate_tables(
        [long_rows(density, _OF_REM.values()), rates[["recording", "stage", "measure", "value"]]]
    )
    recordings = tables["recordings"]
    has_one_channel = rows["recording"].isin(recordings.loc[recordings["second_eog"] == "", "recording"])
    units = rows["measure"].map({name: measure.unit for name, measure in MEASURES.items()})
    lacks_unit = rows["recording"].isin(recordings.loc[recordings["unit"] != "µV", "recording"])
    units = units.mask(
        lacks_unit & rows["measure"].isin(_OF_REM.values()), (units + " above the noise").str.strip()
    )
    return rows.assign(unit=units.mask(has_one_channel, (units + " in one EOG channel").str.strip()))
