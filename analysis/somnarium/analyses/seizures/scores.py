"""The two scores that can raise a candidate, for each fitted window: 1/ν′ in one band, and the joined one."""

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


def scored_windows(job: Job[SeizureParameters], index: pd.DataFrame, waveforms: pd.DataFrame) -> pd.DataFrame:
    """The background reaches across parts, so the joined score is made here, from whole recordings."""
    scored = []
    for name, rows in _deciding_rows(job, index).items():
        own = waveforms[waveforms["recording"] == name].set_index("end_s").loc[rows["end_s"]]
        own = own.dropna(axis=1, how="all")  # The columns of other recordings' further channels.
        lengths, rhythms = (own.filter(like=kind).to_numpy(float) for kind in ("length", "rhythm"))
        joined = joined_scores(own.index.to_numpy(), rows["tail_weight"].to_numpy(float), lengths, rhythms)
        scored.append(rows.assign(joined=joined))
    return pd.concat(scored, ignore_index=True) if scored else index[_COLUMNS].head(0).assign(joined=0.0)


def _deciding_rows(job: Job[SeizureParameters], index: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each recording, the fitted windows of its band for candidates."""
    edges, wanted = job.parameters.edges_hz, job.parameters.candidate_band
    found: dict[str, pd.DataFrame] = {}
    fitted = (index["region"] == "all") & index["index"].notna()
    for band in [wanted] if wanted else sorted(edges, key=lambda band: edges[band][::-1], reverse=True):
        left = fitted & (index["band"] == band) & ~index["recording"].isin(list(found))
        found |= dict(list(index.loc[left, _COLUMNS].groupby("recording")))
    for name in job.sources:
        if name not in found:
            job.note(f"There is no index in {wanted or 'any band'}, and so no candidates.", "warning", name)
    return {name: found[name].sort_values("end_s") for name in job.sources if name in found}
