"""The two scores that can raise a candidate, for each fitted window: 1/ν′ in one band, and the joined one."""

from collections.abc import Collection, Mapping

import pandas as pd

from somnarium.analyses.seizures.parameters import SeizureParameters
from somnarium.basics.arrays import Floats, Integers
from somnarium.framework.analysis import Job
from somnarium.methods.seizures.joined import joined_scores

_COLUMNS = ["recording", "band", "end_s", "label", "tail_weight", "flagged"]


def waveform_table(ends_s: Integers, line_lengths: Floats, rhythmicities: Floats) -> pd.DataFrame:
    """A row for each window, and two columns for each channel."""
    columns = [
        pd.DataFrame(values, dtype="float32").add_prefix(prefix)
        for prefix, values in (("length ", line_lengths), ("rhythm ", rhythmicities))
    ]
    return pd.concat(columns, axis=1).assign(end_s=ends_s)


def scored_windows(job: Job[SeizureParameters], name: str, index: pd.DataFrame) -> pd.DataFrame:
    """One recording's fitted windows in its band for candidates.

    The background reaches across parts, so the joined score is made here.
    """
    edges, wanted = job.parameters.edges_hz, job.parameters.candidate_band
    fitted = index[(index["region"] == "all") & index["index"].notna()] if len(index) else index
    bands = (
        {band for band in fitted["band"].unique() if not wanted or band == wanted} if len(fitted) else set()
    )
    if not bands:
        job.add_note("no_index_for_candidates", name, band=wanted)
        return pd.DataFrame(columns=[*_COLUMNS, "joined"])
    rows = fitted.loc[fitted["band"] == highest_band(edges, bands), _COLUMNS].reset_index(drop=True)
    own = job.detail("_waveforms", name).set_index("end_s").loc[rows["end_s"]].dropna(axis=1, how="all")
    lengths, rhythms = (own.filter(like=kind).to_numpy(float) for kind in ("length", "rhythm"))
    weights = rows["tail_weight"].to_numpy(float)
    return rows.assign(joined=joined_scores(own.index.to_numpy(), weights, lengths, rhythms))


def highest_band(edges_hz: Mapping[str, tuple[float, float]], among: Collection[str]) -> str:
    return max((band for band in edges_hz if band in among), key=lambda band: edges_hz[band][::-1])
