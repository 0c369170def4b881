"""Scripts may read columns by position, so a column that a release had keeps its place."""

from collections.abc import Mapping

import pandas as pd

from somnarium.framework.analysis import Tables

# By analysis and table, the columns that today's code puts earlier than the releases did.
_LAST_COLUMNS = {
    "sleep-summary": {"nights": ["persistent_sleep_latency_min"]},
    "sleep-events": {"course": ["unit", "main_channel", "not_comparable"]},
    "distributions": {"course": ["unit", "main_channel", "not_comparable", "channel"]},
}


def in_released_order(analysis_name: str, tables: Mapping[str, pd.DataFrame]) -> Tables:
    """Return those of the tables whose columns had another order, in that order."""
    ordered = {}
    for name, last in _LAST_COLUMNS.get(analysis_name, {}).items():
        if name in tables:
            ordered[name] = tables[name][[*tables[name].columns.difference(last, sort=False), *last]]
    return ordered
